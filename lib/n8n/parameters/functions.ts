import type { INodeProperties } from 'n8n-workflow';

import {
	alwaysShown,
	compactList,
	listField,
	optionsField,
	switchField,
	textField,
} from './fields';
import { shapeProperties, strictSwitch } from './shape';

/** `whose` says which calls the option is for. */
export const callsOption = (whose: string): INodeProperties => ({
	displayName: 'Calls',
	name: 'calls',
	type: 'options',
	noDataExpression: true,
	default: 'auto',
	description: `How ${whose} go through their branch`,
	options: [
		{
			name: 'Automatic',
			value: 'auto',
			description: 'Together where every node is known to keep items apart, else one at a time',
		},
		{
			name: 'One at a Time',
			value: 'oneAtATime',
			description: 'Each call gets a run of its own',
		},
		{
			name: 'Together',
			value: 'together',
			description: "Faster, but a node that looks across items can mix the calls' results",
		},
	],
});

export const progressOption = (when: string, example: string): INodeProperties =>
	textField(
		'Progress Line',
		'progress',
		`What a streaming chat shows ${when}. It is no part of the answer or the memory.`,
		{ placeholder: `e.g. ${example}` },
	);

export const nameAndDescription = [
	textField('Function Name', 'name', 'Letters, digits, _ and - only', {
		placeholder: 'e.g. get_weather',
		noDataExpression: true,
	}),
	textField(
		'Description',
		'description',
		'Tells the model what the function does and when to use it',
		{
			placeholder: "e.g. Gets today's weather in a city",
		},
	),
];

export const endsLoopOption = switchField(
	'Ends the Loop',
	'endsLoop',
	true,
	"Whether a call ends the loop. It runs no branch: its arguments leave on Done as 'json_output'.",
	{ noDataExpression: true },
);

const functionFields = (extraOptions: INodeProperties[]) => [
	...nameAndDescription.map(alwaysShown),
	...shapeProperties,
	optionsField([endsLoopOption, strictSwitch, ...extraOptions]),
];

export const functionsProperty = (extraOptions: INodeProperties[] = []): INodeProperties =>
	listField('Functions', 'functions', 'Function', functionFields(extraOptions), {
		typeOptions: compactList('More Settings'),
		description: 'What the model can ask the workflow to do',
	});
