export { tokensOf } from './usage';
