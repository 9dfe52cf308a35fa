import { tryParseJson } from '../../input/json';
import { readText, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { contentPartsOf } from './answerText';

const joinedTextOf = (item: JsonRecord) =>
	contentPartsOf(item)
		.map((part) => stringOr(part.text ?? part.refusal))
		.join('');

/** What an item says, without the spacing that a server changes when it encodes arguments again. */
function comparableContent(item: JsonRecord): string {
	if (item.type === 'message') return joinedTextOf(item);
	const text = readText(item.arguments ?? item.input);
	const normalized = readText(tryParseJson(text) ?? text);
	return normalized === '{}' ? '' : normalized;
}

const countCitations = ({ content }: JsonRecord) =>
	recordsIn(content).flatMap((part) => recordsIn(part.annotations)).length;

const isEmptyField = (value: unknown) => !value || (Array.isArray(value) && value.length === 0);

const FILLABLE_FIELDS = 'id call_id name namespace phase encrypted_content summary result'.split(
	' ',
);

/** The later version of an item, with its missing or truncated fields taken from the earlier one. */
export function withGapsFilled(later: JsonRecord, earlier: JsonRecord): JsonRecord {
	const fields = FILLABLE_FIELDS.filter(
		(field) => isEmptyField(later[field]) && !isEmptyField(earlier[field]),
	);
	if (later.type === 'message') {
		const now = joinedTextOf(later);
		const before = joinedTextOf(earlier);
		const isFuller = now === before && countCitations(earlier) > countCitations(later);
		if (isFuller || (now !== before && before.startsWith(now))) fields.push('content');
	} else {
		const field = 'input' in earlier ? 'input' : 'arguments';
		const now = readText(later[field]);
		const before = readText(earlier[field]);
		const isCut = before.startsWith(now) && tryParseJson(now) === undefined;
		if (now !== before && comparableContent(earlier) && (isCut || !comparableContent(later)))
			fields.push(field);
	}
	return { ...later, ...Object.fromEntries(fields.map((field) => [field, earlier[field]])) };
}

type ItemMatcher = (streamed: JsonRecord, listed: JsonRecord) => boolean;

const shareFields =
	(...fields: string[]): ItemMatcher =>
	(streamed, listed) =>
		fields.every((field) => Boolean(streamed[field]) && streamed[field] === listed[field]);

const hasSameContent: ItemMatcher = (streamed, listed) =>
	streamed.name === listed.name && comparableContent(streamed) === comparableContent(listed);

/** Two calls with different arguments are two calls. Any other item is known by its place. */
const mayBeTheSame: ItemMatcher = (streamed, listed) => {
	if (!('call_id' in streamed || 'arguments' in streamed)) return true;
	const one = comparableContent(streamed);
	const other = comparableContent(listed);
	const hasName = !streamed.name || !listed.name || streamed.name === listed.name;
	return hasName && (one.startsWith(other) || other.startsWith(one));
};

/** From the surest sign to the weakest, since gateways make up new IDs for the last event. */
const MATCHERS: ItemMatcher[] = [
	(streamed, listed) => shareFields('id')(streamed, listed) && hasSameContent(streamed, listed),
	shareFields('call_id'),
	(streamed, listed) =>
		shareFields('id')(streamed, listed) && !(streamed.call_id && listed.call_id),
	hasSameContent,
	shareFields('id', 'name'),
	mayBeTheSame,
];

/** For each streamed item that the last event lists too, its index in that list. */
function matchItems(streamed: JsonRecord[], listed: JsonRecord[]): Map<JsonRecord, number> {
	const places = new Map<JsonRecord, number>();
	const taken = new Set<number>();
	for (const matches of MATCHERS) {
		for (const item of streamed.filter((each) => !places.has(each))) {
			const place = listed.findIndex(
				(other, at) => !taken.has(at) && other.type === item.type && matches(item, other),
			);
			if (place === -1) continue;
			places.set(item, place);
			taken.add(place);
		}
	}

	return places;
}

/** Merges the items of a stream's events with those of its last event. Either may be incomplete. */
export function reconcile(streamed: JsonRecord[], listed: JsonRecord[]): JsonRecord[] {
	const places = matchItems(streamed, listed);
	// Row 0 holds what precedes the first listed item, and each other row a listed item and what follows it.
	const rows = [[], ...listed.map((item) => [item])];
	const joined = listed.map(joinedTextOf).join('');
	const isMerged = listed.length > 0 && joined === streamed.map(joinedTextOf).join('');
	let row = 0;
	for (const item of streamed) {
		const place = places.get(item);
		if (place !== undefined) {
			row = place + 1;
			rows[row]?.splice(0, 1, withGapsFilled(listed[place] ?? {}, item));
		} else if (item.type !== 'message' || !(isMerged || joinedTextOf(item) === ''))
			rows[row]?.push(item);
	}
	return rows.flat();
}
