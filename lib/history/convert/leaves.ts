// Every text in a source, with the way to it. Chats can nest one level for each message, so nothing here recurses.
import { isList, isRecord } from '../../input/values';
import { looksLikeJson, parseText } from './parseText';

export interface Spot {
	value: unknown;
	key?: string | number;
	outer?: Spot;
}

function parsedOrNot(text: string): unknown {
	try {
		return /^\s*([[{"“`]|\/[/*])/.test(text) && looksLikeJson(text) ? parseText(text, '') : text;
	} catch {
		return text;
	}
}

/** Calls `visit` for each value, outermost first, and goes into it, JSON text too, unless that gives `false`. */
export function eachSpot(value: unknown, visit: (spot: Spot) => boolean | void): void {
	const stack: Spot[] = [{ value }];
	for (let spot = stack.pop(); spot; spot = stack.pop()) {
		if (visit(spot) === false) continue;
		const inner = typeof spot.value === 'string' ? parsedOrNot(spot.value) : spot.value;
		if (inner !== spot.value) stack.push({ ...spot, value: inner });
		else if (isList(inner))
			for (let key = inner.length - 1; key >= 0; key--)
				stack.push({ value: inner[key], key, outer: spot });
		else if (isRecord(inner))
			for (const key of Object.keys(inner).reverse())
				stack.push({ value: inner[key], key, outer: spot });
	}
}

export const isJsonText = (text: string): boolean => parsedOrNot(text) !== text;

const MAX_STEPS = 12;

/** The spots from this one outwards. */
export function* around(spot: Spot): Generator<Spot> {
	for (let at: Spot | undefined = spot; at; at = at.outer) yield at;
}

/** As in `messages[3].note`. Without `positions`, as in `messages.note`. */
export function pathOf(spot: Spot, positions = true): string {
	const keys = around(spot)
		.map(({ key }) => key)
		.filter((key) => key !== undefined && (positions || typeof key === 'string'))
		.take(MAX_STEPS + 1)
		.toArray();
	const steps = keys
		.slice(0, MAX_STEPS)
		.reverse()
		.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key?.slice(0, 40)}`));
	return (keys.length > MAX_STEPS ? '…' : '') + steps.join('').replace(/^\./, '');
}

export const nameOf = (spot: Spot): string =>
	String(around(spot).find(({ key }) => typeof key === 'string')?.key ?? '');

const MAX_FIELDS = 30;
const MAX_SPOTS = 5000;

/** The fields at the start of a source, for a user who is to name some of them. */
export function fieldsIn(value: unknown): string {
	const paths = new Set<string>();
	let spotCount = 0;
	eachSpot(value, (spot) => {
		if (typeof spot.value !== 'object' && nameOf(spot)) paths.add(pathOf(spot, false));
		spotCount += 1;
		return spotCount <= MAX_SPOTS;
	});
	const plainFirst = [...paths].sort((a, b) => a.split('.').length - b.split('.').length);
	const shown = plainFirst.slice(0, MAX_FIELDS).join(', ');
	return paths.size > MAX_FIELDS ? `${shown}, …` : shown;
}
