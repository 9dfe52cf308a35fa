import { switchField, textField } from './fields';
import { listedOnlyIf, optionIsSet } from './visibility';

export const batchOptions = [
	switchField(
		'Submit as Batch',
		'batch',
		true,
		"Whether to hand all items to the provider's Batch API, which answers within 24 hours at half the price. The node then gives a 'batch_id', and Responses Resources gets the results.",
		{ noDataExpression: true },
	),
	...listedOnlyIf(
		textField(
			'Batch Key',
			'batchKey',
			"With 'Submit as Batch': what each result carries as 'key', to lead back to its item. By default it is the item's position.",
			{ placeholder: 'e.g. {{ $json.id }}' },
		),
		optionIsSet('batch'),
	),
];
