import memoize from 'lodash/memoize';

import { parseExact } from '../../input/exactJson';
import { isBlank, readId, type JsonRecord } from '../../input/values';

/** Tells the user about something in the current entry that was changed or left out. */
export type Report = (reason: string) => void;

/** Reads the first of these fields that is filled in. */
export type Fields = (...names: string[]) => unknown;

/** A name without its case, separators and any remark in brackets, as in `Created At (UTC)`. */
export const plainName = (name: string): string =>
	name
		.normalize('NFKC')
		.toLowerCase()
		.replace(/\([^()]*\)\s*$|[^\p{L}\p{N}]/gu, '');

/** Only for names in this code, of which there are few. */
const plainConstant = memoize(plainName);

/** The fields of a row, whether its columns are spelled `tool_call_id`, `toolCallId` or `Tool Call ID`. */
export function fieldsOf(row: JsonRecord): Fields {
	const values = new Map<string, unknown>();
	for (const [name, value] of Object.entries(row)) {
		const plain = /^[a-z]*$/.test(name) ? name : plainName(name);
		if (!isBlank(value) && (plain === name || !values.has(plain))) values.set(plain, value);
	}
	return (...names) => {
		for (const name of names) {
			const value = values.get(plainConstant(name));
			if (value !== undefined) return value;
		}
		return undefined;
	};
}

export const isOneOf = (name: string, names: readonly string[]): boolean =>
	names.map((each) => plainConstant(each)).includes(plainName(name));

export const hasColumn = (row: JsonRecord, names: readonly string[]): boolean =>
	Object.keys(row).some((name) => isOneOf(name, names));

/** A table holds lists and objects as JSON text. */
export const parsed = (cell: unknown): unknown =>
	typeof cell === 'string' ? parseExact(cell) : cell;

export const words = (text: string): string[] => text.trim().split(/\s+/);

/** A user's value, short enough to be shown in a message. */
export const quoted = (value: unknown): string => `'${readId(value).slice(0, 40)}'`;
