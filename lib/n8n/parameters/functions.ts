import type { INodeProperties } from 'n8n-workflow';

import { optionsField, switchField, textField } from './fields';
import { shapeProperties, strictSwitch } from './shape';

const values = [
	textField('Name', 'name', 'Letters, digits, _ and - only', {
		placeholder: 'e.g. get_weather',
		noDataExpression: true,
	}),
	textField(
		'Description',
		'description',
		'Tells the model what the function does and when to use it',
		{
			placeholder: "e.g. Gets today's weather in a city",
			typeOptions: { rows: 2 },
		},
	),
	...shapeProperties,
	optionsField([
		switchField(
			'Ends the Loop',
			'endsLoop',
			true,
			"Whether a call ends the loop. It runs no branch: its arguments leave on Done as 'json_output'.",
			{ noDataExpression: true },
		),
		strictSwitch,
	]),
];

export const functionsProperty: INodeProperties = {
	displayName: 'Functions',
	name: 'functions',
	type: 'fixedCollection',
	typeOptions: {
		multipleValues: true,
		sortable: true,
		fixedCollection: { itemTitle: '={{ $collection.item.value.name }}' },
	},
	placeholder: 'Add Function',
	default: {},
	description: 'What the model can ask the workflow to do',
	options: [{ displayName: 'Function', name: 'values', values }],
};
