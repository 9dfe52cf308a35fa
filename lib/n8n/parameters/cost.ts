import type { INodeProperties } from 'n8n-workflow';

import { listField, numberField, switchField, textField } from './fields';

const priceField = (displayName: string, name: string, description: string): INodeProperties => ({
	...numberField(displayName, name, 0, description, { minValue: 0 }),
	// An empty price must not pass for a free one.
	default: null,
});

export const includeCostOption = switchField(
	'Include Cost',
	'includeCost',
	true,
	"Whether to add 'cost': what the tokens cost in US dollars, at list prices or at those in the option 'Prices'",
);

const priceFields = [
	textField('Model', 'model', 'Leave empty for any model', {
		placeholder: 'e.g. my-deployment',
	}),
	priceField('Input Price', 'input', 'US dollars for a million input tokens'),
	priceField('Cached Input Price', 'cachedInput', 'Leave empty if it is the input price'),
	priceField(
		'Cache Write Price',
		'cacheWrite',
		'Leave empty if writing to the cache costs no more than input',
	),
	priceField('Output Price', 'output', 'US dollars for a million output tokens'),
];

export const pricesOption = listField('Prices', 'prices', 'Price', priceFields, {
	description: 'Your own prices, in US dollars for a million tokens. They go before list prices.',
});

export const costBudgetOption = numberField(
	'Cost Budget',
	'costBudget',
	0.5,
	'In US dollars for each item. A loop ends once it is used up, and a single answer that costs more gets a warning.',
	{ minValue: 0 },
);
