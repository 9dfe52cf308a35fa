import type { INodeProperties } from 'n8n-workflow';

import { builtInToolsProperties } from '../../lib/n8n/parameters/builtInTools';
import {
	choiceField,
	numberField,
	optionsField,
	switchField,
	textField,
} from '../../lib/n8n/parameters/fields';
import { callsOption, functionsProperty } from '../../lib/n8n/parameters/functions';
import { memoryProperties } from '../../lib/n8n/parameters/memory';
import { FIRST_OPTIONS, modelOptions } from '../../lib/n8n/parameters/modelOptions';
import { promptProperties } from '../../lib/n8n/parameters/prompt';

const routing: INodeProperties = {
	displayName: 'Routing',
	name: 'routing',
	type: 'options',
	noDataExpression: true,
	default: 'perFunction',
	description: 'How calls leave this node',
	options: [
		{ name: 'One Output per Function', value: 'perFunction', description: 'Needs no If or Switch' },
		{
			name: 'One Output for All Calls',
			value: 'single',
			description: "Branch on 'has_tool_call' with If, and on 'name' with Switch",
		},
	],
};

const progressOption = (when: string, example: string) =>
	textField(
		'Progress Line',
		'progress',
		`What a streaming chat shows ${when}. It is no part of the answer or the memory.`,
		{
			placeholder: `e.g. ${example}`,
		},
	);

const loopOptions = [
	progressOption('when a tool without a line of its own starts', 'One moment…'),
	numberField('Max Turns', 'maxTurns', 10, 'The most times that the model is asked for one item', {
		minValue: 1,
	}),
	numberField(
		'Token Budget',
		'tokenBudget',
		100_000,
		'Ends the loop once an item has used this many tokens',
		{ minValue: 1 },
	),
	choiceField(
		'At the Limit',
		'onLimit',
		'answer',
		{ answer: 'Answer Without Tools', error: 'Raise an Error' },
		'What happens when the turns or the token budget run out',
	),
	switchField(
		'Tools From Input',
		'toolsFromInput',
		true,
		"Whether to also offer the input item's 'tools', as a Function Generator makes them. Their calls leave on 'Other Calls'.",
		{ noDataExpression: true },
	),
	switchField(
		'Load Tools on Demand',
		'toolsOnDemand',
		true,
		"Whether the model looks a tool's arguments up only when it needs that tool. With dozens of tools this costs far fewer tokens.",
	),
	switchField(
		'Allow Multi-Input Nodes',
		'allowMultiInput',
		true,
		'Whether to allow a Merge on the way back from the Appender, or one that joins a branch with data from outside it. A Merge within a branch needs no option.',
	),
	callsOption("the calls on 'Other Calls' or 'Tool Calls'"),
];

/**
 * The editor takes any node with 'tool' in its type for an AI Agent's tool, and after each run tells
 * the user to set up $fromAI unless that word is somewhere in its parameters.
 */
const editorNote: INodeProperties = {
	displayName: 'Editor Note',
	name: 'editorNote',
	type: 'hidden',
	default: 'This node needs no $fromAI',
};

const functions = functionsProperty([
	callsOption("this function's calls"),
	progressOption('when this function starts', 'Looking up your order…'),
]);

export const properties: INodeProperties[] = [
	...promptProperties,
	// Wires keep their place when entries move, so dragging would send calls down the wrong branch.
	{ ...functions, typeOptions: { ...functions.typeOptions, sortable: false } },
	...builtInToolsProperties,
	...memoryProperties,
	routing,
	optionsField([...modelOptions(false), ...loopOptions], {
		maxTurns: 'Limit the Loop',
		...FIRST_OPTIONS,
	}),
	editorNote,
];
