import { isDeepStrictEqual } from 'node:util';

import { tryParseJson } from '../../input/json';
import { recordOr, recordsIn, type JsonRecord } from '../../input/values';
import { fieldsOf } from '../../history/convert/entry';
import { pairCalls } from '../../history/convert/pairCalls';
import { readEntry } from '../../history/convert/readEntry';
import {
	asHistoryItem,
	callIdOf,
	isToolOutput,
	findOpenCalls,
	type HistoryItem,
} from '../../history/items';
import { extendHistory } from '../../history/replay';
import { withoutOrphans } from '../../history/repairs';
import { contentText, toolCallOf } from './itemText';
import type { PlainMessage } from './messages';

/**
 * An exchange is one message to the model and all that followed from it. It is stored as ordinary
 * LangChain messages, which any node can read. Each has this tag in `additional_kwargs`.
 */
const TAG = 'responses_loop';

interface Tag {
	version: 1;
	exchange: string;
	part: number;
	parts: number;
	/**
	 * The original items, where they cannot be rebuilt from the message alone. They are JSON
	 * text, since PostgreSQL would reorder their keys and refuse some of their characters.
	 */
	items?: string;
}

export const tagOf = ({ data }: PlainMessage) =>
	recordOr(data.additional_kwargs)[TAG] as Tag | undefined;

const toStorable = <T>(value: T): T =>
	JSON.parse(JSON.stringify(value), (_key, each: unknown) =>
		typeof each === 'string' ? each.replaceAll('\0', '').toWellFormed() : each,
	) as T;

/** The items of a user or tool message whose tag holds none. */
function plainItemsOf({ type, data }: PlainMessage): HistoryItem[] {
	if (type === 'human') return [asHistoryItem({ role: 'user', content: data.content })];
	return [
		asHistoryItem({
			type: 'function_call_output',
			call_id: data.tool_call_id,
			output: data.content,
		}),
	];
}

interface MessageGroup {
	type: 'human' | 'ai' | 'tool';
	items: HistoryItem[];
}

/** The type of the message that an item belongs in, or `undefined` if it only joins a neighbour. */
function messageTypeOf(item: HistoryItem, isResult: boolean): MessageGroup['type'] | undefined {
	if (item.role === 'user') return 'human';
	if (isResult) return 'tool';
	const isFromModel = item.role === 'assistant' || (item.role === undefined && !isToolOutput(item));
	return isFromModel ? 'ai' : undefined;
}

/** Other readers fail on a call or a result that stands alone, so only pairs become messages. */
function groupIntoMessages(items: HistoryItem[], openCalls: Set<HistoryItem>): MessageGroup[] {
	const groups: MessageGroup[] = [];
	const waiting = new Set<string>();
	let leading: HistoryItem[] = [];
	for (const item of items) {
		const last = groups.at(-1);
		const isResult = item.type === 'function_call_output' && waiting.delete(callIdOf(item));
		if (item.type === 'function_call' && !openCalls.has(item)) waiting.add(callIdOf(item));
		const type = messageTypeOf(item, isResult);
		if (last && (type === undefined || (type === 'ai' && last.type === 'ai')))
			last.items.push(item);
		else if (type === undefined) leading.push(item);
		else {
			groups.push({ type, items: [...leading, item] });
			leading = [];
		}
	}
	return groups;
}

function toMessageData({ type, items }: MessageGroup, calls: HistoryItem[]): JsonRecord {
	const textsOfRole = (role: string) =>
		items.filter((item) => item.role === role).map(({ content }) => contentText(content));
	if (type === 'human') return { content: textsOfRole('user').join('\n') };
	if (type === 'ai') {
		const tool_calls = items.filter((item) => calls.includes(item)).map((call) => toolCallOf(call));
		return { content: textsOfRole('assistant').join('\n\n'), tool_calls };
	}
	const { call_id, output } = items[0] ?? {};
	const name = calls.findLast((call) => call.call_id === call_id)?.name;
	return { content: contentText(output), tool_call_id: call_id, name };
}

/** One exchange as messages. The last one says `answer`, and a chat shows none between it and the user's. */
export function toStored(items: HistoryItem[], answer: string, exchange: string): PlainMessage[] {
	const openCalls = new Set<HistoryItem>(findOpenCalls(items));
	const calls = items.filter((item) => item.type === 'function_call' && !openCalls.has(item));
	const groups = groupIntoMessages(items, openCalls);
	if (groups.at(-1)?.type !== 'ai') groups.push({ type: 'ai', items: [] });

	return groups.map((group, part) => {
		const isLast = part === groups.length - 1;
		const data = toStorable<JsonRecord>({
			...toMessageData(group, calls),
			// Most providers refuse a history with an empty message in it.
			...(isLast && { content: answer || '(No text)' }),
		});
		const { type } = group;
		const isLossless =
			type !== 'ai' && isDeepStrictEqual(plainItemsOf({ type, data }), group.items);
		const tag: Tag = { version: 1, exchange, part, parts: groups.length };
		if (!isLossless) tag.items = JSON.stringify(group.items);
		const isStep = type === 'tool' || recordsIn(data.tool_calls).length > 0 || !data.content;
		const additional_kwargs = { [TAG]: tag, ...(isStep && { hideFromUI: true }) };
		return { type, data: { ...data, additional_kwargs } };
	});
}

/** One of our exchanges, or one message that another node stored. */
type StoredUnit = PlainMessage[];

/**
 * Stores take one message at a time, so two executions can interleave theirs and a crash can leave
 * some out. An exchange is put together where it ends, and counts only if it is whole.
 */
function groupIntoExchanges(messages: PlainMessage[]): StoredUnit[] {
	const begun = new Map<string, StoredUnit>();
	return messages.flatMap((message) => {
		const tag = tagOf(message);
		if (!tag) return [[message]];
		const unit = tag.part === 0 ? [] : (begun.get(tag.exchange) ?? []);
		unit.push(message);
		begun.set(tag.exchange, unit);
		return tag.part === tag.parts - 1 && unit.length === tag.parts ? [unit] : [];
	});
}

/** A window holds a question and an answer for each exchange, however many calls lay between them. */
function takeLastExchanges(units: StoredUnit[], exchanges: number): StoredUnit[] {
	let room = 2 * exchanges;
	const start = units.findLastIndex(([first]) => {
		if (first && tagOf(first)) room -= 2;
		else if (first?.type !== 'tool' && recordsIn(first?.data.tool_calls).length === 0) room -= 1;
		return room <= 0;
	});
	return units.slice(Math.max(start, 0));
}

/** Other nodes' messages. They are in order already, and lose only thinking that we cannot send back. */
function readUntaggedMessages(messages: PlainMessage[]): HistoryItem[] {
	const report = () => {};
	const sourceMessages = messages.flatMap(({ type, data }, position) => {
		const entry = { type, data };
		const parsed = readEntry(entry, fieldsOf(entry), report);
		return parsed ? [{ ...parsed, position, report }] : [];
	});
	return pairCalls(sourceMessages).map(asHistoryItem);
}

/** The history in a session's messages, or in its last `exchanges` exchanges. */
export function fromStored(messages: PlainMessage[], exchanges = Infinity): HistoryItem[] {
	let items: HistoryItem[] = [];
	let others: PlainMessage[] = [];
	for (const message of takeLastExchanges(groupIntoExchanges(messages), exchanges).flat()) {
		const tag = tagOf(message);
		if (!tag) {
			others.push(message);
			continue;
		}
		const own = tag.items
			? recordsIn(tryParseJson(tag.items)).map(asHistoryItem)
			: plainItemsOf(message);
		items = extendHistory(items.concat(readUntaggedMessages(others)), own);
		others = [];
	}
	return withoutOrphans(items.concat(readUntaggedMessages(others)));
}
