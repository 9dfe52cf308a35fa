import { randomUUID } from 'node:crypto';

import { isRecord, readText, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { asHistoryItem, isCall, type HistoryItem } from '../../history/items';

/** What a request offered the model. */
interface OfferedTools {
	names: Set<unknown>;
	/** The model may know further functions, whose names we do not. */
	isOpenEnded: boolean;
	hasHostedTools: boolean;
}

function summarizeTools(tools: JsonRecord[]): OfferedTools {
	const named = tools.filter(({ type }) => type === 'function' || type === 'custom');
	return {
		names: new Set(named.map(({ name }) => name)),
		isOpenEnded: tools.some(({ type }) => type === 'namespace' || type === 'tool_search'),
		hasHostedTools: named.length < tools.length,
	};
}

function normalizeMessage(item: JsonRecord): JsonRecord {
	const parts = recordsIn(item.content);
	const isPlain = (part: JsonRecord) => /^(text|input_text|)$/.test(readText(part.type));
	if (item.type && item.role && !parts.some(isPlain)) return item;
	const content = parts.map((part) =>
		isPlain(part) ? { annotations: [], ...part, type: 'output_text' } : part,
	);
	return { role: 'assistant', ...item, type: 'message', ...(parts.length > 0 && { content }) };
}

function normalizeCall(
	{ function: nested, ...rest }: JsonRecord,
	{ names }: OfferedTools,
): JsonRecord {
	const call = isRecord(nested) ? { ...nested, ...rest } : rest;
	// Open models write the name as their prompt format has it: functions.lookup<|channel|>commentary.
	const name = readText(call.name)
		.replace(/<\|.*/s, '')
		.trim()
		.replace(/^(functions|default_api|tools)[.:]/, '');
	return {
		...call,
		name: !names.has(call.name) && names.has(name) ? name : call.name,
		call_id: readText(call.call_id) || readText(call.id) || `call_${randomUUID()}`,
		arguments: readText(call.arguments),
	};
}

/** A tool that was never offered, and that the server has run by itself, is no call for us. */
function wasRunByServer(
	item: HistoryItem,
	isBeforeMessage: boolean,
	offered: OfferedTools,
): boolean {
	if (offered.isOpenEnded || offered.names.has(item.name)) return false;
	if (item.type === 'custom_tool_call')
		return isBeforeMessage || (offered.hasHostedTools && item.status === 'completed');
	// Otherwise it is a function that the model made up, and the model must be told so.
	return item.type === 'function_call' && isBeforeMessage && offered.hasHostedTools;
}

function itemKeyOf(item: HistoryItem): string | undefined {
	const { id, call_id, name, type } = item;
	if (isCall(item) && call_id) return JSON.stringify([call_id, name, item.arguments ?? item.input]);
	return id ? JSON.stringify([type, id, item.content, item.phase, item.summary]) : undefined;
}

/** A response's items in the API's own form, each once. An item that had that form keeps its bytes. */
export function parseOutputItems(response: JsonRecord, tools: JsonRecord[]): HistoryItem[] {
	const offered = summarizeTools(tools);
	const listed = recordsIn(response.output);
	const text = stringOr(response.output_text);
	if (listed.length === 0 && text) return [{ type: 'message', role: 'assistant', content: text }];

	const lastMessage = listed.findLastIndex(({ type }) => type === 'message');
	const seen = new Set<string | undefined>();
	return listed
		.map((item) => {
			if (item.type === 'function_call') return normalizeCall(item, offered);
			return item.type === 'message' || (!item.type && item.content)
				? normalizeMessage(item)
				: item;
		})
		.map(asHistoryItem)
		.filter((item, index) => {
			const identity = itemKeyOf(item);
			if (identity !== undefined && seen.has(identity)) return false;
			seen.add(identity);
			return !isCall(item) || !wasRunByServer(item, index < lastMessage, offered);
		});
}
