import { outputNames } from '../../lib/wiring/outputs';

export { outputNames };

export const outputsExpression =
	`={{ (${outputNames.toString()})($parameter, $nodeVersion).map((name) => ({ type: 'main', displayName: name })) }}` as const;
