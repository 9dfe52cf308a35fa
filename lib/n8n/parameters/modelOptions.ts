import type { IDisplayOptions, INodeProperties } from 'n8n-workflow';

import { maxRetriesOption, timeoutOption } from './connection';
import { costBudgetOption, includeCostOption, pricesOption } from './cost';
import { choiceField, numberField, switchField, textField } from './fields';
import { inputOptions } from './inputOptions';
import { observeOptions, outputOptions } from './outputOptions';
import { responsesOptions } from './requestOptions';
import { structuredOutputProperty } from './structuredOutput';
import {
	forResponsesOnly,
	listedOnlyIf,
	optionIsSet,
	onlyWithCredential,
	USES_MODEL_SUB_NODE,
} from './visibility';

/** These have nothing to act on under a model sub-node. */
const credentialOnlyOptions = [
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

const backupConnectorOption = switchField(
	'Fallback Model',
	'fallbackModel',
	true,
	"Whether to show the connector 'Backup' for a second chat model, which takes over when the first fails",
	{ displayOptions: { show: USES_MODEL_SUB_NODE } },
);

const toolChoiceOptions = [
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
];

const structuredOutputRetriesOption = numberField(
	'Structured Output Retries',
	'shapeRetries',
	2,
	"How often the model is asked again when its answer does not match 'Structured Output'.",
	{ minValue: 0, maxValue: 10 },
);

const concurrencyOption = numberField(
	'Concurrency',
	'concurrency',
	10,
	'How many requests to the model may be under way at once',
	{ minValue: 1 },
);

/** The options that most people need, and what each is for. */
export const FIRST_OPTIONS = {
	structuredOutput: 'Answer as Data',
	includeCost: 'In US Dollars',
	runReport: 'See Each Step',
	fallbackModel: 'If the First Fails',
};

/** The options that are of use only beside another, or in the oldest version. */
const LISTED_ONLY_IF: Record<string, IDisplayOptions['show']> = {
	addOutput: { '@version': [1] },
	instructionsEachTurn: { '@version': [1] },
	storeBackground: optionIsSet('background'),
	backgroundDeadline: optionIsSet('background'),
	shapeRetries: optionIsSet('structuredOutput'),
	toolName: optionIsSet('toolChoice'),
};

const allOptions = (canReturnAtOnce: boolean): INodeProperties[] => [
	...responsesOptions(canReturnAtOnce).flatMap(forResponsesOnly),
	...credentialOnlyOptions.map((option) => ({ ...option, ...onlyWithCredential })),
	backupConnectorOption,
	...toolChoiceOptions,
	...inputOptions,
	...outputOptions,
	...observeOptions,
	structuredOutputProperty,
	structuredOutputRetriesOption,
	includeCostOption,
	costBudgetOption,
	pricesOption,
	timeoutOption,
	maxRetriesOption,
	concurrencyOption,
];

/** The options that both model nodes have. `optionsField` sorts them. */
export const modelOptions = (canReturnAtOnce: boolean): INodeProperties[] =>
	allOptions(canReturnAtOnce).flatMap((option) => {
		const condition = LISTED_ONLY_IF[option.name];
		return condition ? listedOnlyIf(option, condition) : [option];
	});
