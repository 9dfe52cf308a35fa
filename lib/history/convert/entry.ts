import { LRUCache } from 'lru-cache';

import { parseExact } from '../../input/exactJson';
import { isBlank, readId, type JsonRecord } from '../../input/values';

/** Tells the user about something in the current entry that was changed or left out. */
export type Report = (reason: string, leftOut?: unknown) => void;

export const DISCARDED = 'messages that were edited or answered again were left out';

export const LACKS_PAGE = "lacks its last page ('has_more' is true), so messages are missing.";

/** Reads the first of these fields that is filled in. */
export type Fields = (...names: string[]) => unknown;

/** Every row of a table asks about the same few names. */
export function perName<T>(read: (name: string) => T): (name: string) => T {
	const known = new LRUCache<string, [T]>({ max: 2000, memoMethod: (name) => [read(name)] });
	return (name) => (name.length > 100 ? read(name) : known.memo(name)[0]);
}

/** A name without its case, separators and any remark in brackets, as in `Created At (UTC)`. */
export const plainName = perName((name) =>
	name
		.normalize('NFKC')
		.toLowerCase()
		.replace(/\([^()]*\)\s*$|[^\p{L}\p{N}]/gu, ''),
);

/** The fields of a row, whether its columns are spelled `tool_call_id`, `toolCallId` or `Tool Call ID`. */
export function fieldsOf(row: JsonRecord): Fields {
	const values = new Map<string, unknown>();
	for (const [name, value] of Object.entries(row)) {
		const plain = /^[a-z]*$/.test(name) ? name : plainName(name);
		if (!isBlank(value) && (plain === name || !values.has(plain))) values.set(plain, value);
	}
	return (...names) => {
		for (const name of names) {
			const value = values.get(plainName(name));
			if (value !== undefined) return value;
		}
		return undefined;
	};
}

export function isOneOf(name: string, names: readonly string[]): boolean {
	const plain = plainName(name);
	return names.some((each) => plainName(each) === plain);
}

/** The words of `senderName`, `sender_name` or `Sender Name (full)`. */
export const wordsOfName = (name: string): string[] =>
	name
		.replace(/\([^()]*\)\s*$/, '')
		.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2')
		.toLowerCase()
		.match(/\p{L}+/gu) ?? [];

export const hasColumn = (row: JsonRecord, names: readonly string[]): boolean =>
	Object.keys(row).some((name) => isOneOf(name, names));

/** A table holds lists and objects as JSON text. */
export const parsed = (cell: unknown): unknown =>
	typeof cell === 'string' ? parseExact(cell) : cell;

export const words = (text: string): string[] => text.trim().split(/\s+/);

/** A user's value, short enough to be shown in a message. */
export const quoted = (value: unknown): string => `'${readId(value).slice(0, 40)}'`;

export const MAX_NAMED = 5;

/** As in `entries 2, 3 and 4 more`. */
export function entriesAt(positions: number[]): string {
	const more = positions.length > MAX_NAMED ? ` and ${positions.length - MAX_NAMED} more` : '';
	return `${positions.length > 1 ? 'entries' : 'entry'} ${positions.slice(0, MAX_NAMED).join(', ')}${more}`;
}
