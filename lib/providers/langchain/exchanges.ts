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
	 * The items that the message stands for, where it does not say all that they do. They are JSON
	 * text, since PostgreSQL would reorder their keys and refuse some of their characters.
	 */
	items?: string;
}

export const tagOf = ({ data }: PlainMessage) =>
	recordOr(data.additional_kwargs)[TAG] as Tag | undefined;

const storable = <T>(value: T): T =>
	JSON.parse(JSON.stringify(value), (_key, each: unknown) =>
		typeof each === 'string' ? each.replaceAll('\0', '').toWellFormed() : each,
	) as T;

/** What a user's message or a result says by itself. */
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

/** Other readers fail on a call or a result that stands alone, so only pairs become messages. */
function groupsOf(items: HistoryItem[], unanswered: Set<HistoryItem>): MessageGroup[] {
	const groups: MessageGroup[] = [];
	const waiting = new Set<string>();
	let leading: HistoryItem[] = [];
	for (const item of items) {
		const last = groups.at(-1);
		const isResult = item.type === 'function_call_output' && waiting.delete(callIdOf(item));
		if (item.type === 'function_call' && !unanswered.has(item)) waiting.add(callIdOf(item));
		const isModels = item.role === 'assistant' || (item.role === undefined && !isToolOutput(item));
		const type = item.role === 'user' ? 'human' : isResult ? 'tool' : isModels ? 'ai' : undefined;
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

function dataOf({ type, items }: MessageGroup, calls: HistoryItem[]): JsonRecord {
	const said = (role: string) =>
		items.filter((item) => item.role === role).map(({ content }) => contentText(content));
	if (type === 'human') return { content: said('user').join('\n') };
	if (type === 'ai') {
		const tool_calls = items.filter((item) => calls.includes(item)).map((call) => toolCallOf(call));
		return { content: said('assistant').join('\n\n'), tool_calls };
	}
	const { call_id, output } = items[0] ?? {};
	const name = calls.findLast((call) => call.call_id === call_id)?.name;
	return { content: contentText(output), tool_call_id: call_id, name };
}

/** One exchange as messages. The last one says `answer`, and a chat shows none between it and the user's. */
export function toStored(items: HistoryItem[], answer: string, exchange: string): PlainMessage[] {
	const unanswered = new Set<HistoryItem>(findOpenCalls(items));
	const calls = items.filter((item) => item.type === 'function_call' && !unanswered.has(item));
	const groups = groupsOf(items, unanswered);
	if (groups.at(-1)?.type !== 'ai') groups.push({ type: 'ai', items: [] });

	return groups.map((group, part) => {
		const isLast = part === groups.length - 1;
		const data = storable<JsonRecord>({
			...dataOf(group, calls),
			// Most providers refuse a history with an empty message in it.
			...(isLast && { content: answer || '(No text)' }),
		});
		const { type } = group;
		const saysAll = type !== 'ai' && isDeepStrictEqual(plainItemsOf({ type, data }), group.items);
		const tag: Tag = { version: 1, exchange, part, parts: groups.length };
		if (!saysAll) tag.items = JSON.stringify(group.items);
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
function unitsOf(messages: PlainMessage[]): StoredUnit[] {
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
function windowOf(units: StoredUnit[], exchanges: number): StoredUnit[] {
	let room = 2 * exchanges;
	const start = units.findLastIndex(([first]) => {
		if (first && tagOf(first)) room -= 2;
		else if (first?.type !== 'tool' && recordsIn(first?.data.tool_calls).length === 0) room -= 1;
		return room <= 0;
	});
	return units.slice(Math.max(start, 0));
}

/** Other nodes' messages. They are in order already, and lose only thinking that we cannot send back. */
function readOthers(messages: PlainMessage[]): HistoryItem[] {
	const report = () => {};
	const entries = messages.flatMap(({ type, data }, position) => {
		const entry = { type, data };
		const reading = readEntry(entry, fieldsOf(entry), report);
		return reading ? [{ ...reading, position, report }] : [];
	});
	return pairCalls(entries).map(asHistoryItem);
}

/** The history in a session's messages, or in its last `exchanges` exchanges. */
export function fromStored(messages: PlainMessage[], exchanges = Infinity): HistoryItem[] {
	let items: HistoryItem[] = [];
	let others: PlainMessage[] = [];
	for (const message of windowOf(unitsOf(messages), exchanges).flat()) {
		const tag = tagOf(message);
		if (!tag) {
			others.push(message);
			continue;
		}
		const own = tag.items
			? recordsIn(tryParseJson(tag.items)).map(asHistoryItem)
			: plainItemsOf(message);
		items = extendHistory(items.concat(readOthers(others)), own);
		others = [];
	}
	return withoutOrphans(items.concat(readOthers(others)));
}
