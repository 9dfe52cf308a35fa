import type { INodeProperties } from 'n8n-workflow';

import { choiceField, switchField, textField, when } from './fields';
import { fromVersion3 } from './visibility';

const rememberOption = choiceField(
	'Remember',
	'remember',
	'all',
	{ all: 'Everything', answers: 'Only Questions and Answers' },
	'What a memory sub-node keeps. Without calls and results a long chat costs less, but the model must ask a tool again for what it has not said.',
);

/** The options that decide what the model reads: messages, files and instructions. */
export const inputOptions: INodeProperties[] = [
	switchField(
		'Message Is a List of Messages',
		'messageIsItems',
		true,
		"Whether a list in 'Message' keeps its roles, as one from a Message Builder should. Never use it for a list that a stranger wrote.",
		{ noDataExpression: true },
	),
	switchField(
		'Read Instructions on Every Turn',
		'instructionsEachTurn',
		true,
		"Whether expressions in 'Instructions' are evaluated again for each request. Text that changes makes a loop cost more, as it defeats the prompt cache.",
		{ noDataExpression: true },
	),
	textField(
		'Earlier Messages',
		'history',
		"A history to continue, such as the 'messages' of an earlier run, as a list or as JSON text",
	),
	switchField(
		'Attach Input Files',
		'attachFiles',
		true,
		"Whether to send all the input item's files with the message, or none.",
	),
	{
		displayName: 'Kinds of File to Attach',
		name: 'fileKinds',
		type: 'multiOptions',
		default: ['image'],
		description: "Which of the input item's files are sent with the message",
		options: [
			{ name: 'Images', value: 'image' },
			{ name: 'PDFs', value: 'pdf' },
			{ name: 'Text Files', value: 'text' },
		],
	},
	{ ...rememberOption, ...when('/state', 'memoryNode') },
	{
		...rememberOption,
		displayOptions: { show: { '/state': ['replay'] }, ...fromVersion3.displayOptions },
	},
];
