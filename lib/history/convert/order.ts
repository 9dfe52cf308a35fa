import { isClockOnly, readTime, type Time } from '../../input/times';
import { readId } from '../../input/values';
import { callIdOf, isToolOutput, isCall, type HistoryItem } from '../items';
import { CLOCK_COLUMNS, DATE_COLUMNS, NUMBER_COLUMNS, TIME_COLUMNS } from './columns';
import { quoted, type Fields } from './entry';

/** What moves as one: an entry, or a row with several messages. */
export interface Unit {
	items: HistoryItem[];
	/** Where its time and its number may stand. */
	rows: Fields[];
}

/**
 * How the source runs, as far as its form tells: `either` is for forms whose chats begin with the
 * user, and `doubtful` for saved lists of any other form.
 */
export type Habit = 'newestFirst' | 'either' | 'doubtful' | 'oldestFirst';

export interface Ordered<T> {
	units: T[];
	/** Sentences that go on from the history's name. */
	warnings: string[];
}

const valueIn = ({ rows }: Unit, names: string[]) =>
	rows.map((field) => field(...names)).find((value) => value !== undefined);

function timeValueOf(unit: Unit): unknown {
	const date = valueIn(unit, DATE_COLUMNS);
	const clock = valueIn(unit, CLOCK_COLUMNS);
	const joined = date !== undefined && clock !== undefined && `${readId(date)} ${readId(clock)}`;
	return valueIn(unit, TIME_COLUMNS) ?? (joined && readTime(joined) ? joined : (date ?? clock));
}

/** 1 if the keys never fall, -1 if they never rise, 0 if they are all equal, else `undefined`. */
function trendOf(keys: Array<number | undefined>): number | undefined {
	const given = keys.filter((key) => key !== undefined);
	const steps = new Set(given.slice(1).map((key, at) => Math.sign(key - (given[at] ?? key))));
	steps.delete(0);
	return steps.size > 1 ? undefined : ([...steps][0] ?? 0);
}

/** The units' times under the one reading of their dates that fits, or why there is none. */
function timesOf(units: Unit[]): { keys?: Array<number | undefined>; doubt?: string } {
	const values = units.map(timeValueOf);
	const times = values.map((value) => (value === undefined ? undefined : readTime(value)));
	const unread = values.find((value, at) => value !== undefined && !times[at]);
	if (unread !== undefined) return { doubt: `the time ${quoted(unread)} cannot be read` };
	const readings = (['monthFirst', 'dayFirst'] satisfies Array<keyof Time>)
		.map((reading) => times.map((time) => time?.[reading]))
		.filter((keys) => !keys.some((key) => Number.isNaN(key)));
	const [first, second = first] = readings;
	if (!first || !second) return { doubt: 'some dates have the day first and some the month' };
	// A chat that runs past midnight looks out of order.
	if (
		trendOf(first) === undefined &&
		times.some((time, at) => time && isClockOnly(time, values[at]))
	)
		return { doubt: 'its times have no date' };
	const rankOf = (keys: typeof first) =>
		[...keys.keys()].sort((a, b) => (keys[a] ?? 0) - (keys[b] ?? 0)).join();
	if (first.every((key, at) => key === second[at]) || rankOf(first) === rankOf(second))
		return { keys: first };
	const steady = readings.filter((keys) => trendOf(keys) !== undefined);
	if (steady.length === 1) return { keys: steady[0] };
	return {
		doubt: `dates such as ${quoted(values.find(Boolean))} can have the day or the month first`,
	};
}

/** Row IDs or sequence numbers, also with the same letters before each. Long ones are compared exactly. */
function numbersOf(units: Unit[]): number[] | undefined {
	for (const name of NUMBER_COLUMNS) {
		const read = (unit?: Unit) =>
			unit && /^(\D{0,12})(\d{1,24})(?:[.,]0+)?$/.exec(readId(valueIn(unit, [name])));
		const [, prefix, start] = read(units[0]) ?? [];
		if (start === undefined) continue;
		const matches = units.map(read);
		if (!matches.every((match) => match?.[1] === prefix)) continue;
		const numbers = matches.map((match) => Number(BigInt(match?.[2] ?? 0) - BigInt(start)));
		if (trendOf(numbers) !== 0) return numbers;
	}
	return undefined;
}

/** How many results come without a call before them. */
function strayResults(units: Unit[]): number {
	const open = new Map<string, number>();
	let strays = 0;
	for (const item of units.flatMap(({ items }) => items)) {
		if (!isCall(item) && !isToolOutput(item)) continue;
		const id = callIdOf(item);
		const count = open.get(id) ?? 0;
		if (isToolOutput(item) && count === 0) strays++;
		else open.set(id, count + (isCall(item) ? 1 : -1));
	}
	return strays;
}

/** How often one side speaks twice in a row. */
function repeats(units: Unit[]): number {
	const roles = units.flatMap(({ items }) => items.flatMap(({ role }) => role ?? []));
	return roles.filter((role, at) => role === roles[at - 1]).length;
}

/** A chat is opened by the user or the developer, and usually closed by the model. */
function readsBackwards(units: Unit[]): boolean {
	const spoken = units.filter(({ items }) => items.length > 0);
	const opens = (unit?: Unit) => (unit?.items[0]?.role ?? 'assistant') !== 'assistant';
	return !opens(spoken[0]) && opens(spoken.at(-1));
}

/** Sorts by `keys`. A unit without one stays behind its neighbour, and equal ones keep their order. */
function sortBy<T>(units: T[], keys: Map<T, number | undefined>): T[] {
	let last = -Infinity;
	const keyed = units.map((unit) => ({ unit, key: (last = keys.get(unit) ?? last) }));
	return keyed.sort((a, b) => (a.key === b.key ? 0 : a.key - b.key)).map(({ unit }) => unit);
}

const slopeOf = (keys: Array<number | undefined>) =>
	keys
		.filter((key) => key !== undefined)
		.reduce((sum, key, at, all) => sum + Math.sign(key - (all[at - 1] ?? key)), 0);

/** The units oldest first, by their times, else their numbers, else their calls, else their form. */
export function oldestFirst<T extends Unit>(given: T[], habit: Habit): Ordered<T> {
	if (given.length < 2) return { units: given, warnings: [] };
	const { keys: times = [], doubt } = timesOf(given);
	const numbers = numbersOf(given);
	const reversed = given.toReversed();
	const byCalls = Math.sign(strayResults(reversed) - strayResults(given));
	const byNumbers = (numbers && trendOf(numbers)) ?? 0;
	const byHabit = {
		newestFirst: readsBackwards(reversed) ? 1 : -1,
		either: readsBackwards(given) ? -1 : 0,
		doubtful: 0,
		oldestFirst: 0,
	}[habit];
	const direction = trendOf(times) || byCalls || byNumbers || slopeOf(times) || byHabit;
	let units = direction < 0 ? reversed : given;
	const warnings: string[] = [];
	const keysOf = (keys: Array<number | undefined>) => new Map(given.map((u, at) => [u, keys[at]]));

	// Numbers in no order may be random IDs, so they count only where they give a likelier chat.
	const byNumber = numbers && sortBy(units, keysOf(numbers));
	const faults = (each: T[]) =>
		2 * (strayResults(each) + repeats(each)) + Number(readsBackwards(each));
	const hasTimes = trendOf(times) !== 0;
	const ties = new Set(times).size < times.length || !hasTimes;
	if (byNumber && ties && byNumber.some((unit, at) => unit !== units[at])) {
		const candidate = sortBy(byNumber, keysOf(times));
		const current = sortBy(units, keysOf(times));
		const gain = faults(current) - faults(candidate);
		const isDense = numbers.every((each) => Math.abs(each) < 1000 * numbers.length);
		if (gain > 0 || (gain === 0 && isDense)) units = byNumber;
		else if (!hasTimes && isDense)
			warnings.push('has IDs that do not count up. Check the order of its messages.');
	}
	if (hasTimes) {
		const byTime = sortBy(units, keysOf(times));
		if (strayResults(byTime) <= strayResults(units)) units = byTime;
		else {
			units = byCalls < 0 ? reversed : given;
			warnings.push('has times that put a result before its call, so they were not followed.');
		}
	}

	const isSame = (other: T[]) => units.every((unit, at) => unit === other[at]);
	const isCertain = hasTimes || byCalls !== 0 || byNumbers !== 0;
	if (isSame(reversed)) {
		const guess = isCertain ? 'had' : 'seems to have';
		warnings.push(`${guess} its newest message first, so it was turned around.`);
	} else if (!isSame(given)) {
		warnings.push(`was out of order, so it was sorted by its ${hasTimes ? 'times' : 'IDs'}.`);
	} else if (!isCertain && habit === 'doubtful' && readsBackwards(given)) {
		warnings.push(
			'starts with an answer and ends with a question, and was kept in that order. If it has its newest message first, sort it before this node.',
		);
	}
	if (doubt && !isCertain)
		warnings.push(`may be out of order, because ${doubt}. Write times as 2026-01-31 14:05.`);
	return { units, warnings };
}
