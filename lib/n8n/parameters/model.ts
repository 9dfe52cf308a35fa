import type { DisplayCondition, INodeCredentialDescription, INodeProperties } from 'n8n-workflow';

import { listFiles, listVectorStores, searchModels } from '../lists';
import { builtInToolsProperty } from './builtInTools';
import {
	apiCredentials,
	authenticationProperty,
	maxRetriesOption,
	modelProperty,
	timeoutOption,
} from './connection';
import { costBudgetOption, includeCostOption, pricesOption } from './cost';
import { choiceField, numberField, switchField, textField, when } from './fields';
import { responsesOptions } from './requestOptions';
import { structuredOutputProperty } from './structuredOutput';

export const modelCredentials: INodeCredentialDescription[] = [
	// Under the plain name, the editor would fold 'Authentication' into the credential picker, where a
	// choice that has no credential cannot be made.
	...apiCredentials.map((credential) => ({
		...credential,
		displayOptions: { show: { '/authentication': [credential.name] } },
	})),
	{
		name: 'responsesMcpApi',
		displayName: 'MCP Tokens',
		required: false,
		displayOptions: { show: { 'builtInTools.mcp[0].source': ['url', 'connector', 'tunnel'] } },
	},
	{
		name: 'responsesTracingApi',
		displayName: 'Trace Back End',
		required: true,
		displayOptions: { show: { '/options.exportTraces': [true] } },
	},
];

export const modelMethods = {
	listSearch: { searchModels },
	loadOptions: { listFiles, listVectorStores },
};

export const modelSubtitle =
	'={{ $parameter.authentication === "modelNode" ? "" : $parameter.model || "no model yet" }}';

const UNDER_MODEL_NODE = { '/authentication': ['modelNode'] };
const withCredential = { displayOptions: { hide: UNDER_MODEL_NODE } };
/** n8n gives a node no connectors when it makes an agent's tool of it. */
const withConnectors = { displayOptions: { hide: { '@tool': [true] } } };

/**
 * n8n drops the value of a hidden field without a word. So under a model sub-node a field of the
 * Responses API still shows for as long as it is set, where it can be refused by name and removed.
 */
export const builtInToolsProperties: INodeProperties[] = [
	{ ...builtInToolsProperty, ...withCredential },
	{
		...builtInToolsProperty,
		displayOptions: {
			show: { ...UNDER_MODEL_NODE, '/builtInTools': [{ _cnd: { not: {} } } as DisplayCondition] },
		},
	},
];

/** The same for an option. When n8n picks the values to keep, it sees no collections: hence the third. */
function forResponsesOnly(option: INodeProperties): INodeProperties[] {
	const exists = [{ _cnd: { exists: true as const } }];
	return [
		withCredential.displayOptions,
		{ show: { ...UNDER_MODEL_NODE, [`/options.${option.name}`]: exists } },
		{ show: UNDER_MODEL_NODE, hide: { '/options': exists } },
	].map((displayOptions) => ({ ...option, displayOptions }));
}

export const promptProperties: INodeProperties[] = [
	{
		...authenticationProperty,
		options: [
			...(authenticationProperty.options ?? []),
			{
				name: 'Chat Model Sub-Node',
				value: 'modelNode',
				description: "Anthropic, Gemini, Ollama or any other of n8n's chat models",
				...withConnectors,
			},
		],
	},
	{ ...modelProperty, ...withCredential },
	textField(
		'Message',
		'message',
		"What to ask. For a Message Builder's list, add the option 'Message Is a List of Messages'.",
		{
			default: '={{ $json.chatInput }}',
			typeOptions: { rows: 2 },
		},
	),
	textField(
		'Instructions',
		'instructions',
		'How the model should behave. They are sent with every request.',
		{
			placeholder: 'e.g. You are a friendly support agent. Keep your answers short.',
			typeOptions: { rows: 3 },
		},
	),
];

export const stateProperties: INodeProperties[] = [
	{
		displayName: 'Memory',
		name: 'state',
		type: 'options',
		noDataExpression: true,
		default: 'replay',
		description: 'Where the history is kept',
		options: [
			{
				name: 'In the Workflow',
				value: 'replay',
				description:
					"Nothing is stored at the provider. The option 'Include Messages' gives the history.",
			},
			{
				name: 'Memory Sub-Node',
				value: 'memoryNode',
				description: "One of n8n's chat memories stores it for each session",
				...withConnectors,
			},
			{
				name: 'Previous Response',
				value: 'previousResponse',
				description: "The provider stores it. Pass on 'response_id' to continue.",
				...withCredential,
			},
			{
				name: 'Conversation',
				value: 'conversation',
				description: "The provider stores it. Reuse 'conversation_id' to continue.",
				...withCredential,
			},
		],
	},
	textField(
		'Previous Response ID',
		'previousResponseId',
		'The response to continue from. Leave empty to start afresh.',
		{ placeholder: 'e.g. resp_abc123', ...when('state', 'previousResponse') },
	),
	textField(
		'Conversation ID',
		'conversationId',
		"An ID that the provider gave out, not a chat's session ID",
		{ placeholder: 'e.g. conv_abc123', ...when('state', 'conversation') },
	),
	switchField(
		'Create If Empty',
		'createConversation',
		true,
		'Whether to start a new conversation when there is no ID',
		when('state', 'conversation'),
	),
];

/** These have nothing to act on under a model sub-node. */
const deliveryOptions = [
	switchField(
		'Store Background Response',
		'storeBackground',
		true,
		"Whether the provider stores a background response when 'Memory' is 'In the Workflow'. If not, it keeps it for about ten minutes.",
	),
	numberField(
		'Background Deadline',
		'backgroundDeadline',
		1800,
		'How many seconds to wait before a background response is cancelled',
		{ minValue: 1 },
	),
	switchField(
		'Keep Encrypted Reasoning',
		'keepReasoning',
		true,
		"Whether to carry the model's reasoning between turns. Turn it off for a server that refuses 'include'.",
	),
	switchField(
		'Repair Unanswered Calls',
		'repairOpenCalls',
		true,
		'Whether to answer calls that an aborted run left open, which would block the history for good',
	),
	textField(
		'Fallback Model',
		'fallbackModel',
		'The ID of a model on the same server, which takes over when the first fails',
		{ placeholder: 'e.g. gpt-5.4-nano' },
	),
];

/** The options that most people need, and what each is for. */
export const FIRST_OPTIONS = {
	structuredOutput: 'Answer as Data',
	includeCost: 'In US Dollars',
	runReport: 'See Each Step',
	fallbackModel: 'If the First Fails',
};

/** The options that both model nodes have. */
export const modelOptions = (canReturnAtOnce: boolean): INodeProperties[] => [
	...responsesOptions(canReturnAtOnce).flatMap(forResponsesOnly),
	...deliveryOptions.map((option) => ({ ...option, ...withCredential })),
	switchField(
		'Fallback Model',
		'fallbackModel',
		true,
		"Whether to show the connector 'Backup' for a second chat model, which takes over when the first fails",
		{ displayOptions: { show: UNDER_MODEL_NODE } },
	),
	choiceField(
		'Tool Choice',
		'toolChoice',
		'auto',
		{ auto: 'Let the Model Choose', none: 'No Tools', required: 'Any Tool', named: 'A Named Tool' },
		"A forced choice applies to the first turn only. Name the tool in 'Tool to Call'.",
	),
	textField(
		'Tool to Call',
		'toolName',
		"A function's name, an MCP server's label, or web_search, file_search, code_interpreter or image_generation",
	),
	switchField(
		'Add Output Field',
		'addOutput',
		true,
		"Whether to also give the answer as 'output', as n8n's AI Agent does. Node version 2 does so by itself.",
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
		"Whether to add 'messages': the history, with every tool's result. A chat's visitor can read it if this node gives the reply. Node version 1 adds it by itself.",
		{ noDataExpression: true },
	),
	switchField(
		'Message Is a List of Messages',
		'messageIsItems',
		true,
		"Whether a list in 'Message' keeps its roles, as one from a Message Builder should. Never use it for a list that a stranger wrote. Node version 1 keeps them by itself.",
		{ noDataExpression: true },
	),
	switchField(
		'Read Instructions on Every Turn',
		'instructionsEachTurn',
		true,
		"Whether expressions in 'Instructions' are evaluated again for each request. Text that changes makes a loop cost more, as it defeats the prompt cache. Node version 1 does so by itself.",
		{ noDataExpression: true },
	),
	numberField(
		'Structured Output Retries',
		'shapeRetries',
		2,
		"How often the model is asked again when its answer does not match 'Structured Output'. Without this option, node version 1 never asks again.",
		{ minValue: 0, maxValue: 10 },
	),
	includeCostOption,
	costBudgetOption,
	pricesOption,
	structuredOutputProperty,
	timeoutOption,
	maxRetriesOption,
	textField(
		'Earlier Messages',
		'history',
		"A history to continue, such as the 'messages' of an earlier run, as a list or as JSON text",
	),
	switchField(
		'Attach Input Files',
		'attachFiles',
		true,
		"Whether to send all the input item's files with the message, or none. Without this option, node version 2 sends its images.",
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
	switchField(
		'Stream to Chat',
		'stream',
		true,
		'Whether to show text as it is written, where the chat or webhook trigger streams. Without this option, a node that serves a tool call shows nothing.',
	),
	numberField(
		'Concurrency',
		'concurrency',
		10,
		'How many requests to the model may be under way at once',
		{ minValue: 1 },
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
	choiceField(
		'Remember',
		'remember',
		'all',
		{ all: 'Everything', answers: 'Only Questions and Answers' },
		'What a memory sub-node keeps. Without calls and results a long chat costs less, but the model must ask a tool again for what it has not said.',
		when('/state', 'memoryNode'),
	),
	switchField(
		'Show Tokens in Logs',
		'showTokens',
		true,
		"Whether to add 'tokenUsage', which the editor's Logs panel adds up. It counts again at each later node that passes the field on.",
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
