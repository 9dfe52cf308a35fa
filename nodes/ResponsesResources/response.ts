import type OpenAI from 'openai';
import type { InputTokenCountParams } from 'openai/resources/responses/input-tokens';

import { readJson } from '../../lib/input/json';
import { Problem } from '../../lib/input/problem';
import { isBlank, readId, readText, recordOr, recordsIn } from '../../lib/input/values';
import type { HistoryItem } from '../../lib/history/items';
import {
	deleteOperation,
	listFields,
	orderOption,
	type Operation,
	type Task,
} from '../../lib/n8n/operations';
import { modelProperty } from '../../lib/n8n/parameters/connection';
import { jsonField, textField } from '../../lib/n8n/parameters/fields';
import {
	includeOption,
	readInclude,
	storedItems,
	withFilesAsBinary,
} from '../../lib/n8n/storedItems';
import { toSdkItems } from '../../lib/providers/responses/conversationItems';
import { parseResponse } from '../../lib/providers/responses/parseResponse';

const responseId = textField(
	'Response ID',
	'responseId',
	"The 'response_id' of a response that the server stored",
	{
		required: true,
		placeholder: 'e.g. resp_123',
	},
);
const history = textField(
	'History',
	'history',
	'Messages in any form that the Message Builder reads, as a list or JSON text',
	{
		placeholder: 'e.g. {{ $json.messages }}',
	},
);
const contextOptions = [
	textField('Instructions', 'instructions', 'The instructions that go with these messages', {
		typeOptions: { rows: 3 },
	}),
	textField(
		'Previous Response ID',
		'previousResponseId',
		'A stored response whose history comes first',
	),
];

/** The response with its answer as `text`, as the model nodes give it. */
async function fetchResponseItem(task: Task, call: (client: OpenAI) => PromiseLike<object>) {
	const reply = await task.connection.send(call);
	// Retry On Fail takes any item with an `error` field for a failure, even where it is null.
	const { output_text, error, text: text_settings, ...stored } = recordOr(reply);
	const output = recordsIn(stored.output).filter(({ type }) => type === 'message');
	const { text, refusal } = parseResponse({ output, status: stored.status });
	const json = {
		text,
		...(refusal && { refusal }),
		...stored,
		text_settings,
		...(error ? { error } : {}),
	};
	return await withFilesAsBinary(task.context, json, stored.output ?? []);
}

function buildRequestBody(task: Task, items: HistoryItem[], conversation?: string) {
	const previous_response_id = readId(task.options.previousResponseId) || undefined;
	if (items.length === 0 && !previous_response_id && !conversation) {
		throw new Problem(
			'There are no messages to work on',
			"Fill in 'History' or the option 'Previous Response ID', or check their expressions.",
		);
	}
	return {
		model: task.id(modelProperty),
		input: items.length > 0 ? toSdkItems(items) : undefined,
		instructions: readText(task.options.instructions) || undefined,
		previous_response_id,
	};
}

const getResponse: Operation = {
	name: 'Get',
	action: 'Get a response',
	fields: [responseId],
	options: [includeOption],
	async run(task) {
		const id = task.id(responseId);
		const include = readInclude(task.options);
		return await fetchResponseItem(task, (client) => client.responses.retrieve(id, { include }));
	},
};

const cancelResponse: Operation = {
	name: 'Cancel',
	action: 'Cancel a background response',
	fields: [responseId],
	async run(task) {
		const id = task.id(responseId);
		return await fetchResponseItem(task, (client) => client.responses.cancel(id));
	},
};

const deleteResponse = deleteOperation('Delete a response', responseId, (client, id) =>
	client.responses.delete(id),
);

const getInputItems: Operation = {
	name: 'Get Input Items',
	action: "Get a response's input items",
	fields: [responseId, ...listFields],
	options: [includeOption, orderOption],
	async run(task) {
		const id = task.id(responseId);
		const query = { order: task.order(), include: readInclude(task.options) };
		const items = await task.list((client, page) =>
			client.responses.inputItems.list(id, { ...query, ...page }),
		);
		return await storedItems(task.context, items);
	},
};

const countTokens: Operation = {
	name: 'Count Input Tokens',
	action: 'Count input tokens',
	fields: [
		modelProperty,
		history,
		textField('Message', 'message', "A user's text to count after the history", {
			typeOptions: { rows: 3 },
		}),
	],
	options: [
		...contextOptions,
		textField('Conversation ID', 'conversationId', 'A conversation whose items come first'),
		jsonField('Tools', 'tools', 'Tool definitions in the form of the Responses API', {
			default: '[]',
		}),
	],
	async run(task) {
		const message = task.get('message');
		const items = [...(await task.history(history))];
		if (!isBlank(message)) items.push({ role: 'user', content: readText(message) });
		const conversation = readId(task.options.conversationId) || undefined;
		const tools = [readJson(task.options.tools, 'Tools') ?? []].flat();
		const body = {
			...buildRequestBody(task, items, conversation),
			conversation,
			...(tools.length > 0 && { tools }),
		} as InputTokenCountParams;
		const { input_tokens } = await task.connection.send((client) =>
			client.responses.inputTokens.count(body),
		);
		return task.output({ input_tokens });
	},
};

const compactHistory: Operation = {
	name: 'Compact',
	action: 'Compact a history',
	fields: [modelProperty, history],
	options: contextOptions,
	async run(task) {
		const body = buildRequestBody(task, await task.history(history));
		const { id, output, usage } = await task.connection.send((client) =>
			client.responses.compact(body),
		);
		const { readHistory } = await import('../../lib/history/readHistory');
		const { items: messages, warnings } = readHistory(output, 'The compacted history');
		task.warn(warnings);
		const { json } = task.output({ id, messages, usage });
		return await withFilesAsBinary(task.context, json, messages);
	},
};

export const response = {
	name: 'Response',
	operations: {
		get: getResponse,
		cancel: cancelResponse,
		delete: deleteResponse,
		getInputItems,
		countTokens,
		compact: compactHistory,
	},
};
