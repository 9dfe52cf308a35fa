import difference from 'lodash/difference';
import isEqual from 'lodash/isEqual';
import uniqBy from 'lodash/uniqBy';

import { isRecord, readId, recordOr } from '../../input/values';
import { lastBranch } from './branches';
import { DISCARDED, entriesAt } from './entry';
import { oldestFirst, type Habit, type Ordered } from './order';
import type { SourceMessage } from './source';

export function isFromThread({ value }: SourceMessage): boolean {
	const { object, thread_id, id, created_at } = recordOr(value);
	const hasThreadFields = thread_id && typeof created_at === 'number' && /^msg_/.test(readId(id));
	return object === 'thread.message' || Boolean(hasThreadFields);
}

/** LangChain's stores keep `{ type, data }`. Redis has each as text, in a list that grows at its head. */
const isStored = ({ value }: SourceMessage) =>
	isRecord(recordOr(value).data) && 'type' in recordOr(value);
const isNewestFirst = (entry: SourceMessage) =>
	isFromThread(entry) || (entry.isEncoded && isStored(entry));

function habitOf(entries: SourceMessage[]): Habit {
	// A memory saves a question with its answer, so its chats do not end with the question.
	const isMemory = (entry: SourceMessage) =>
		isStored(entry) || /^(human|ai)$/i.test(readId(entry.rows[0]?.('role', 'type')));
	if (entries.some((entry) => entry.inPage) || entries.every(isMemory)) return 'either';
	return entries.some((entry) => entry.isSaved || !entry.isNative) ? 'doubtful' : 'oldestFirst';
}

/** Orders the entries of one list. Those that an expression put around an export stay where they are. */
function orderList(all: SourceMessage[]): Ordered<SourceMessage> {
	// Pages of a thread can overlap.
	const entries = uniqBy(all, (each) => (isFromThread(each) && recordOr(each.value).id) || each);
	const exported = entries.filter(isNewestFirst);
	if (exported.length === 0) return oldestFirst(entries, habitOf(entries));
	const { units, warnings } = oldestFirst(exported, 'newestFirst');
	const sorted = units.values();
	return {
		units: entries.map((each) => (isNewestFirst(each) ? (sorted.next().value ?? each) : each)),
		// The API lists a thread that way, and each message has its time.
		warnings: exported.every(isFromThread) ? [] : warnings,
	};
}

/** One chat's entries in order: its system prompts, then each of the lists that it came in. */
export function arrange(entries: SourceMessage[]): Ordered<SourceMessage> {
	const prompts = uniqBy(
		entries.filter(({ isPrompt }) => isPrompt),
		({ items }) => JSON.stringify(items),
	);
	const lists: SourceMessage[][] = [];
	for (const entry of entries) {
		if (entry.isPrompt) continue;
		const last = lists.at(-1);
		if (last && last[0]?.holder === entry.holder) last.push(entry);
		else lists.push([entry]);
	}
	const parts = lists.map((list) => {
		const { kept, isOrdered } = lastBranch(list);
		const { units, warnings } = isOrdered
			? { units: kept, warnings: [] as string[] }
			: orderList(kept);
		const discarded = difference(list, kept).map(({ position }) => position);
		if (discarded.length > 0)
			warnings.push(`has several branches, so ${DISCARDED}: ${entriesAt(discarded)}.`);
		const holder = list[0]?.holder;
		const items = units.flatMap((each) => each.items);
		return { entries: units, warnings, items, rows: holder ? [holder.field] : [] };
	});
	const whole = oldestFirst(parts, 'oldestFirst');
	// A table with a row for each turn may hold the whole chat so far in each.
	const kept = whole.units.filter(({ items }, at) => {
		const next = whole.units[at + 1]?.items ?? [];
		const isRepeated = items.length > 0 && next.length > items.length;
		return !(isRepeated && items.every((item, index) => isEqual(item, next[index])));
	});
	const warnings = [...parts, whole].flatMap((each) => each.warnings);
	if (kept.length < parts.length)
		warnings.push('holds earlier copies of the same chat, which were left out.');
	return {
		units: [...prompts, ...kept.flatMap((each) => each.entries)],
		warnings: [...new Set(warnings)],
	};
}
