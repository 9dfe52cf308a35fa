import { outputNames } from '../../lib/wiring/outputs';

export { outputNames };

export const outputsExpression =
	`={{ (${outputNames.toString()})($parameter).map((name) => ({ type: 'main', displayName: name })) }}` as const;
