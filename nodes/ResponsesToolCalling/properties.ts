import type { INodeProperties } from 'n8n-workflow';

import { builtInToolsProperties } from '../../lib/n8n/parameters/builtInTools';
import {
	choiceField,
	numberField,
	optionsField,
	switchField,
} from '../../lib/n8n/parameters/fields';
import { callsOption, functionsProperty, progressOption } from '../../lib/n8n/parameters/functions';
import { memoryProperties } from '../../lib/n8n/parameters/memory';
import { FIRST_OPTIONS, modelOptions } from '../../lib/n8n/parameters/modelOptions';
import { promptProperties } from '../../lib/n8n/parameters/prompt';
import { beforeVersion3, fromVersion3 } from '../../lib/n8n/parameters/visibility';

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

/** Both choices keep the outputs in their places, so no wire is lost. */
const routingSetting: INodeProperties = {
	...routing,
	...fromVersion3,
	isNodeSetting: true,
	description: 'Where an item leaves while its calls are worked on',
	options: [
		{ name: 'On Waiting', value: 'perFunction', description: 'Needs no If' },
		{
			name: 'On the First Output Too',
			value: 'single',
			description: "Every turn leaves on 'Response'. Branch on 'has_tool_call' with If.",
		},
	],
};

const toolsNotice: INodeProperties = {
	displayName:
		'Each <b>Function</b> node behind <b>Calls</b> is a tool. So is each node under <b>Tools</b>.',
	name: 'toolsNotice',
	type: 'notice',
	default: '',
	...fromVersion3,
};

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
		"Whether to also offer the input item's 'tools', as a Function Generator makes them.",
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
	callsOption("attached tools' calls, and those without a function of their own,"),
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
	...promptProperties(false),
	// Wires keep their place when entries move, so dragging would send calls down the wrong branch.
	{ ...functions, typeOptions: { ...functions.typeOptions, sortable: false }, ...beforeVersion3 },
	toolsNotice,
	...builtInToolsProperties,
	...memoryProperties,
	{ ...routing, ...beforeVersion3 },
	routingSetting,
	optionsField([...modelOptions(false), ...loopOptions], {
		maxTurns: 'Limit the Loop',
		...FIRST_OPTIONS,
	}),
	editorNote,
];
