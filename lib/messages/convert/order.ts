import uniqBy from 'lodash/uniqBy';

import { readId, recordOr } from '../../input/values';
import { fieldsOf } from './entry';

/** An entry, and its place in the input, from 1, by which warnings name it. */
export interface Numbered {
	entry: unknown;
	position: number;
}

/** Only numbers and ISO dates: 01/02/2026 could be either of two days. */
function timeOf({ entry }: Numbered): number {
	const time = fieldsOf(recordOr(entry))('created_at', 'timestamp');
	if (time instanceof Date) return time.getTime();
	const text = readId(time);
	return /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Number(text || NaN);
}

const roleIn = (numbered?: Numbered) => recordOr(numbered?.entry).role;

function isFromThread({ entry }: Numbered): boolean {
	const { object, thread_id, id, created_at } = recordOr(entry);
	const hasThreadFields = thread_id && typeof created_at === 'number' && /^msg_/.test(readId(id));
	return object === 'thread.message' || Boolean(hasThreadFields);
}

/** A chat is opened by the user or the developer, and usually closed by the model. */
function readsBackwards(list: Numbered[]): boolean {
	const opens = (role: unknown) => role !== undefined && role !== 'assistant';
	return !opens(roleIn(list[0])) && opens(roleIn(list.at(-1)));
}

/** Times are whole seconds, so messages of the same second keep the direction of the export. */
function sortThread(messages: Numbered[]): Numbered[] {
	const timed = uniqBy(messages, (each) => recordOr(each.entry).id ?? each).map((each) => ({
		...each,
		time: timeOf(each) || 0,
	}));
	const steps = timed
		.slice(1)
		.map(({ time }, index) => Math.sign(time - (timed[index]?.time ?? 0)));
	const trend = steps.reduce((sum, step) => sum + step, 0);
	const isOldestFirst = trend === 0 ? readsBackwards(timed.toReversed()) : trend > 0;
	return (isOldestFirst ? timed : timed.toReversed()).toSorted((a, b) => a.time - b.time);
}

function countsDown(list: Numbered[]): boolean {
	const [first] = list;
	if (!first || Number.isNaN(timeOf(first))) return false;
	const times = list.map(timeOf);
	const neverRises = times.every((time, index) => time <= (times[index - 1] ?? time));
	return neverRises && times[0] !== times.at(-1);
}

/** The entries, oldest first. `turned` says that they were taken to be newest first, and reversed. */
export function oldestFirst(
	entries: unknown[],
	cameInPages: boolean,
): { ordered: Numbered[]; turned: boolean } {
	const list = entries.map((entry, index) => ({ entry, position: index + 1 }));
	const thread = list.filter(isFromThread);
	if (thread.length > 0) {
		const sorted = sortThread(thread).values();
		const ordered = list.flatMap((each) =>
			isFromThread(each) ? (sorted.next().value ?? []) : each,
		);
		return { ordered, turned: false };
	}
	const turned = countsDown(list) || (cameInPages && readsBackwards(list));
	return { ordered: turned ? list.toReversed() : list, turned };
}
