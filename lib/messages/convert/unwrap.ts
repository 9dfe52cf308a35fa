import { readJson, stripCodeFence } from '../../input/json';
import { inMegabytes, LIMITS } from '../../input/limits';
import { Problem } from '../../input/problem';
import {
	isBlank,
	isList,
	isRecord,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../../input/values';
import { fieldsOf, hasColumn, roleOf } from './entry';
import { isOtherItem } from './fromResponses';

const MAX_DEPTH = 12;
const LIST_COLUMNS = ['messages', 'history', 'chathistory'];
const WRAPPERS = [...LIST_COLUMNS, 'data', 'items', 'rows', 'pages', 'thread', 'input', 'output'];
const ENVELOPES = ['message', 'item', 'json', 'body'];

export interface Unwrapped {
	entries: unknown[];
	/** The `{ object: 'list' }` replies that the entries came in. */
	pages: JsonRecord[];
}

const looksLikeJson = (text: string) => /^["[{]/.test(stripCodeFence(text));

const readLine = (line: string, label: string) => readJson(line.trim().replace(/,$/, ''), label);

/** Only in JSON Lines is the first line a record by itself. */
function isWholeRecord(line: string): boolean {
	try {
		return isRecord(readLine(line, ''));
	} catch {
		return false;
	}
}

function parse(text: string, label: string): unknown {
	if (text.length > LIMITS.documentBytes) {
		throw new Problem(
			`'${label}' has ${inMegabytes(text.length)}, and the limit is ${inMegabytes(LIMITS.documentBytes)}`,
			'Load only the newest messages, or one chat at a time.',
		);
	}
	const lines = stripCodeFence(text).split(/[\r\n](?=\{)/);
	const [first = ''] = lines;
	if (lines.length === 1 || !isWholeRecord(first)) return readJson(text, label);
	return lines.map((line, index) => readLine(line, `${label}, record ${index + 1}`));
}

/** What a record wraps, if it is a page, a saved row or a reply rather than a message. */
function contentsOf(record: JsonRecord): unknown {
	if (typeof record.role === 'string' && 'content' in record) return undefined;
	const field = fieldsOf(record);
	// n8n's Redis and MongoDB chat memories save `{ type: 'human', data: { content } }`.
	if (isRecord(record.data) && roleOf(field)) return { ...record.data, type: record.type };
	if (roleOf(field) || isOtherItem(record)) return undefined;
	const holdsEntries = (value: unknown) =>
		typeof value === 'string' ? /^[[{]/.test(stripCodeFence(value)) : typeof value === 'object';
	const inner = [...WRAPPERS, ...ENVELOPES].map((name) => field(name)).find(holdsEntries);
	if (inner !== undefined) return inner;
	if (isList(record.choices)) return recordOr(recordsIn(record.choices)[0]).message;
	// The row of a chat that has not begun.
	return hasColumn(record, LIST_COLUMNS) && !field(...LIST_COLUMNS) ? [] : undefined;
}

/** The entries of a history, out of whatever lists, pages, rows and JSON text hold them. */
export function unwrap(value: unknown, label: string): Unwrapped {
	const found: Unwrapped = { entries: [], pages: [] };
	const visit = (inner: unknown, depth: number): void => {
		if (isBlank(inner)) return;
		if (depth > MAX_DEPTH) {
			throw new Problem(`'${label}' is nested too deeply`, 'Pass the list of messages itself.');
		}
		if (isList(inner)) return inner.forEach((each) => visit(each, depth + 1));
		if (typeof inner === 'string' && looksLikeJson(inner)) {
			return visit(parse(inner, label), depth + 1);
		}
		if (isRecord(inner)) {
			if (Object.values(inner).every(isBlank)) return;
			if (isList(inner.data) && 'has_more' in inner) found.pages.push(inner);
			const contents = contentsOf(inner);
			if (contents !== undefined) return visit(contents, depth + 1);
		}
		found.entries.push(inner);
	};
	visit(value, 0);
	return found;
}
