// Whatever the forms made of a source, its texts are then looked for in the result.
import memoize from 'lodash/memoize';

import { isRecord, recordOr } from '../../input/values';
import { CONTENT_COLUMNS } from './columns';
import { fieldsOf, quoted } from './entry';
import { around, eachSpot, isJsonText, nameOf, pathOf, type Spot } from './leaves';
import { labelled } from './lists';
import { couldBeMessage, isMetadata, isSealed, standsOut } from './metadata';
import { NO_CONTENT } from './readEntry';
import { roleOf } from './roles';
import type { SourceMessage, Unwrapped } from './source';

const MAX_NAMED = 8;
const MAX_LOOK_BACK = 40;

/** Markup that a form takes apart, so that the text is not in the result as it was written. */
const MARKUP = /<(details type=|think(ing)?>|tool_call>|tool_response>)/;

const linesOf = (text: string) => text.split('\n').map((line) => line.trim());

/** The lines of the result, and of all that a warning of its own already names. */
function accountedLines({ entries, leftOut }: Unwrapped): Set<string> {
	const lines = new Set(['']);
	const addAll = (value: unknown) =>
		eachSpot(value, (spot) => {
			if (typeof spot.value === 'string') for (const line of linesOf(spot.value)) lines.add(line);
		});
	const addNamed = ({ value, reasons }: SourceMessage) => {
		const said = reasons.join();
		eachSpot(value, ({ key, value: inner }) => {
			const { type, content_type, thought } = recordOr(inner);
			const names = said && [key, type, content_type, thought && 'thought'].filter(Boolean);
			const isNamed = names && names.some((name) => said.includes(quoted(name)));
			if (!isNamed && !(typeof inner === 'string' && MARKUP.test(inner))) return true;
			addAll(inner);
			return false;
		});
	};
	for (const entry of entries) {
		addAll(entry.items);
		const isNamed = !entry.isReadable || entry.reasons.some((reason) => reason !== NO_CONTENT);
		if (entry.items.length === 0 && isNamed) addAll(entry.value);
		else if (!entry.isNative || entry.reasons.length > 0) addNamed(entry);
	}
	addAll(leftOut);
	return lines;
}

function holdsMessage({ value }: Spot): boolean {
	const field = isRecord(value) && fieldsOf(value);
	return field && roleOf(field) !== undefined && field(...CONTENT_COLUMNS, 'parts') !== undefined;
}

/** The warning that names each text which could be a message, and is neither in the result nor metadata. */
export function unreadIn(source: unknown, read: Unwrapped): string | undefined {
	const lines = accountedLines(read);
	const isAbout = memoize(isMetadata);
	// A whole message inside a field of metadata is a message all the same.
	const isInMetadata = (spot: Spot, hides: (name: string) => boolean) => {
		const nearest = around(spot)
			.take(MAX_LOOK_BACK)
			.find((each) => holdsMessage(each) || (typeof each.key === 'string' && hides(each.key)));
		return nearest !== undefined && !holdsMessage(nearest);
	};
	const places = new Map<string, { path: string; count: number }>();
	eachSpot(source, (spot) => {
		const text = typeof spot.value === 'string' ? spot.value.trim() : undefined;
		if (text === undefined) return true;
		if (linesOf(text).every((line) => lines.has(line))) return false;
		if (isJsonText(text)) return true;
		if (linesOf(labelled(text)?.text ?? text).every((line) => lines.has(line))) return false;
		const name = nameOf(spot);
		if (isAbout(name) || !couldBeMessage(name, text)) return false;
		if (isInMetadata(spot, standsOut(name, text) ? isSealed : isAbout)) return false;
		const kind = pathOf(spot, false);
		const place = places.get(kind) ?? { path: pathOf(spot), count: 0 };
		places.set(kind, { ...place, count: place.count + 1 });
		return false;
	});
	if (places.size === 0) return undefined;
	const named = [...places.values()]
		.slice(0, MAX_NAMED)
		.map(({ path, count }) => `'${path}'${count > 1 ? ` (and ${count - 1} like it)` : ''}`);
	const more = places.size > MAX_NAMED ? `, and in ${places.size - MAX_NAMED} more fields` : '';
	return `has text that was left out, in ${named.join(', ')}${more}. If that is part of the chat, name its field under 'History Fields' in a Message Builder.`;
}
