import type { INodeProperties } from 'n8n-workflow';

import { choiceField, switchField } from './fields';

/** The options that decide which fields an output item has. */
export const outputOptions: INodeProperties[] = [
	switchField(
		'Add Output Field',
		'addOutput',
		true,
		"Whether to also give the answer as 'output', as n8n's AI Agent does.",
	),
	choiceField(
		'Result Fields',
		'resultFields',
		'all',
		{ all: 'All', output: 'Only Output', data: "Only Structured Output's Own" },
		"'Only Output' gives later nodes just what n8n's AI Agent gives them. Warnings then show only in the editor.",
	),
	switchField(
		'Include Messages',
		'includeMessages',
		true,
		"Whether to add 'messages': the history, with every tool's result. A chat's visitor can read it if this node gives the reply.",
		{ noDataExpression: true },
	),
	switchField(
		'Include Raw Response',
		'includeResponse',
		true,
		"Whether to add the server's whole 'response'",
	),
	switchField(
		'Include Input Fields',
		'includeInput',
		true,
		"Whether to keep the input item's fields and files",
	),
];

/** The options that show what a run did, while it runs or afterwards. */
export const observeOptions: INodeProperties[] = [
	switchField(
		'Stream to Chat',
		'stream',
		true,
		'Whether to show text as it is written, where the chat or webhook trigger streams. Without this option, a node that serves a tool call shows nothing.',
	),
	switchField(
		'Include Trace',
		'includeTrace',
		true,
		"Whether to add 'trace': each turn's tokens, time, calls and results",
	),
	switchField(
		'Run Report',
		'runReport',
		true,
		"Whether to add the file 'report': a page that shows each turn and call, with their times, results, tokens and cost",
	),
	switchField(
		'Export Traces',
		'exportTraces',
		true,
		'Whether to send each run to Langfuse, LangSmith, Phoenix or another OpenTelemetry back end. A second credential appears at the top of the node.',
		{ noDataExpression: true },
	),
	switchField(
		'Return Intermediate Steps',
		'returnIntermediateSteps',
		true,
		"Whether to add 'intermediateSteps': each call and its result, as n8n's AI Agent gives them. The Evaluation node scores 'Tools Used' from them.",
	),
	switchField(
		'Show Tokens in Logs',
		'showTokens',
		true,
		"Whether to add 'tokenUsage', which the editor's Logs panel adds up. It counts again at each later node that passes the field on.",
	),
];
