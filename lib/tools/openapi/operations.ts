import { Problem } from '../../input/problem';
import { isRecord, readId, readIdList, recordOr, type JsonRecord } from '../../input/values';
import { toName } from './names';
import { Unconvertible, type References } from './references';
import { METHODS } from './route';

export interface Operation {
	/** Such as 'GET /pets/{id}'. */
	title: string;
	method: string;
	path: string;
	/** Its `operationId`, or an empty text. */
	id: string;
	/** What a function would be called, before it is cut to length and made unique. */
	name: string;
	tags: string[];
	fields: JsonRecord;
	/** What all operations of the path share. */
	shared: JsonRecord;
}

export interface Filter {
	tags?: string[];
	operations?: string[];
}

export const leftOut = (title: string, { message, fix }: Problem): string =>
	`${title} was left out. ${message}. ${fix}`.trim();

function operationsAt(path: string, shared: JsonRecord): Operation[] {
	return Object.entries(shared).flatMap(([key, fields]) => {
		const method = key.toUpperCase();
		if (!isRecord(fields) || ![...METHODS, 'TRACE', 'QUERY'].includes(method)) return [];
		const id = readId(fields.operationId);
		const name = toName(id) || toName(`${method.toLowerCase()} ${path}`);
		const tags = readIdList([fields.tags].flat());
		return { title: `${method} ${path}`, method, path, id, name, tags, fields, shared };
	});
}

export function listOperations(references: References, warnings: string[]): Operation[] {
	return Object.entries(recordOr(references.document.paths)).flatMap(([path, item]) => {
		try {
			return path.startsWith('x-') ? [] : operationsAt(path, references.follow(item));
		} catch (error) {
			if (!(error instanceof Unconvertible)) throw error;
			warnings.push(leftOut(path, error));
			return [];
		}
	});
}

const folded = (text: string) => text.toLowerCase().replace(/\s+/g, ' ');

function matching(
	all: Operation[],
	wanted: string[],
	kind: 'tag' | 'operation',
	keysOf: (operation: Operation) => string[],
): Operation[] {
	const known = new Set(all.flatMap(keysOf).map(folded));
	const unknown = wanted.find((each) => !known.has(folded(each)));
	if (unknown !== undefined) {
		const choices = [...new Set(all.flatMap((each) => (kind === 'tag' ? each.tags : each.name)))];
		throw new Problem(
			`The document has no ${kind} '${unknown}'`,
			choices.length === 0
				? "It has no tags. Use the option 'Operations' instead."
				: `Use one of: ${choices.slice(0, 40).join(', ')}${choices.length > 40 ? ', …' : '.'}`,
		);
	}
	const keys = new Set(wanted.map(folded));
	return all.filter((each) => keysOf(each).some((key) => keys.has(folded(key))));
}

/** The operations that either filter names, in the document's order. Without a filter, all. */
export function selectOperations(
	all: Operation[],
	{ tags = [], operations = [] }: Filter,
): Operation[] {
	if (tags.length + operations.length === 0) return all;
	const chosen = new Set([
		...matching(all, tags, 'tag', (each) => each.tags),
		...matching(all, operations, 'operation', ({ id, name, title }) => [id, name, title]),
	]);
	return all.filter((each) => chosen.has(each));
}
