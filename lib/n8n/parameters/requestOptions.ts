import type { INodeProperties } from 'n8n-workflow';

import { choiceField, jsonField, numberField, switchField, textField } from './fields';

const LEVELS = { low: 'Low', medium: 'Medium', high: 'High' };

/** Each of these is sent only once the user has added it. */
const requestOptions = [
	numberField(
		'Temperature',
		'temperature',
		1,
		'Higher values give more varied answers. Many reasoning models refuse it.',
		{ minValue: 0, maxValue: 2, numberPrecision: 2 },
	),
	numberField('Top P', 'topP', 1, 'Lower values keep to the likeliest words', {
		minValue: 0,
		maxValue: 1,
		numberPrecision: 2,
	}),
	numberField(
		'Max Output Tokens',
		'maxOutputTokens',
		4096,
		'The longest that one response may be, reasoning included',
		{ minValue: 16 },
	),
	choiceField(
		'Reasoning Effort',
		'reasoningEffort',
		'medium',
		{ none: 'None', minimal: 'Minimal', ...LEVELS, xhigh: 'Extra High', max: 'Max' },
		'How long the model thinks. Not every model has every level.',
	),
	choiceField(
		'Reasoning Summary',
		'reasoningSummary',
		'auto',
		{ auto: 'Auto', concise: 'Concise', detailed: 'Detailed' },
		"Asks for summaries of the model's reasoning, which come out as 'reasoning_summaries'",
	),
	choiceField('Verbosity', 'verbosity', 'medium', LEVELS, 'How wordy the answer is'),
	switchField(
		'Parallel Calls',
		'parallelToolCalls',
		true,
		'Whether the model may call several tools in one turn',
	),
	choiceField(
		'Truncation',
		'truncation',
		'auto',
		{ auto: 'Drop Oldest Messages', disabled: 'Fail' },
		'What the server does with a history that is too long',
	),
	jsonField('Metadata', 'metadata', 'Up to 16 names and values to store with the response'),
	choiceField(
		'Service Tier',
		'serviceTier',
		'auto',
		{ auto: 'Auto', default: 'Default', flex: 'Flex', priority: 'Priority' },
		'Trades price against speed',
	),
	textField(
		'Prompt Cache Key',
		'promptCacheKey',
		"Requests with the same key and the same start share the server's cache",
	),
	textField(
		'Safety Identifier',
		'safetyIdentifier',
		"A stable, anonymous ID of the end user, for the provider's abuse checks",
	),
	jsonField(
		'Extra Body',
		'extraBody',
		'More fields for the request, for whatever has no option here',
	),
	numberField(
		'Compact After (Tokens)',
		'compactThreshold',
		100_000,
		'Has the server condense the history once it is this long',
		{ minValue: 1000 },
	),
];

/** The options that shape a request to the Responses API. Only Generation can give a running response back. */
export const responsesOptions = (canReturnAtOnce: boolean): INodeProperties[] => [
	...requestOptions,
	choiceField(
		'Background',
		'background',
		'wait',
		{
			off: 'Off',
			wait: 'Wait for the Result',
			...(canReturnAtOnce && { return: 'Return the ID at Once' }),
		},
		'Runs the response at the provider and polls for it, for answers that take minutes.',
	),
];
