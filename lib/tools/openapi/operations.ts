import { Problem } from '../../input/problem';
import { isRecord, readId, readIdList, type JsonRecord } from '../../input/values';
import { toName } from '../names';
import { leftOutWarning } from '../toolList';
import { Unconvertible, type References } from './references';
import { METHODS } from './route';

export interface OpenApiOperation {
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

/** An operation that cannot be followed keeps its reference, and is reported only if it is chosen. */
function followed(references: References, fields: JsonRecord): JsonRecord {
	try {
		return references.follow(fields);
	} catch (error) {
		if (error instanceof Unconvertible) return fields;
		throw error;
	}
}

function operationsAt(
	references: References,
	path: string,
	shared: JsonRecord,
): OpenApiOperation[] {
	return Object.entries(shared).flatMap(([key, given]) => {
		const method = key.toUpperCase();
		if (!isRecord(given) || ![...METHODS, 'TRACE', 'QUERY'].includes(method)) return [];
		const fields = followed(references, given);
		const id = readId(fields.operationId);
		const name = toName(id) || toName(`${method.toLowerCase()} ${path}`);
		const tags = readIdList([fields.tags].flat());
		return { title: `${method} ${path}`, method, path, id, name, tags, fields, shared };
	});
}

export function listOperations(references: References, warnings: string[]): OpenApiOperation[] {
	return Object.entries(references.follow(references.document.paths)).flatMap(([path, item]) => {
		try {
			return path.startsWith('x-') ? [] : operationsAt(references, path, references.follow(item));
		} catch (error) {
			if (!(error instanceof Unconvertible)) throw error;
			warnings.push(leftOutWarning(path, error));
			return [];
		}
	});
}

const folded = (text: string) => text.toLowerCase().replace(/\s+/g, ' ');

function matching(
	all: OpenApiOperation[],
	wanted: string[],
	kind: 'tag' | 'operation',
	keysOf: (operation: OpenApiOperation) => string[],
): OpenApiOperation[] {
	const fits = (pattern: string, key: string) =>
		pattern.endsWith('*') ? key.startsWith(pattern.slice(0, -1)) : key === pattern;
	const known = [...new Set(all.flatMap(keysOf).map(folded))];
	const unknown = wanted.find((each) => !known.some((key) => fits(folded(each), key)));
	if (unknown !== undefined) {
		const choices = [...new Set(all.flatMap((each) => (kind === 'tag' ? each.tags : each.name)))];
		throw new Problem(
			`The document has no ${kind} '${unknown}'`,
			choices.length === 0
				? "It has no tags. Use the option 'Operations' instead."
				: `Use one of: ${choices.slice(0, 40).join(', ')}${choices.length > 40 ? ', …' : '.'}`,
		);
	}
	const patterns = wanted.map(folded);
	return all.filter((each) =>
		keysOf(each)
			.map(folded)
			.some((key) => patterns.some((pattern) => fits(pattern, key))),
	);
}

/** The operations that either filter names, in the document's order. Without a filter, all. */
export function selectOperations(
	all: OpenApiOperation[],
	{ tags = [], operations = [] }: Filter,
): OpenApiOperation[] {
	if (tags.length + operations.length === 0) return all;
	const chosen = new Set([
		...matching(all, tags, 'tag', (each) => each.tags),
		...matching(all, operations, 'operation', ({ id, name, title, path }) => [
			id,
			name,
			title,
			path,
		]),
	]);
	return all.filter((each) => chosen.has(each));
}

/** How to take fewer of these operations, with names that the document really has. */
export function howToNarrow(operations: OpenApiOperation[]): string {
	if (operations.length === 1)
		return "Name the fields of its body that the model does not need in the option 'Hidden Parameters'.";
	const counted = (names: string[]) => {
		const groups = [...Map.groupBy(names, (name) => name)];
		const listed = groups.slice(0, 12).map(([name, { length }]) => `${name} (${length})`);
		return groups.length > 1 ? listed.join(', ') + (groups.length > 12 ? ', …' : '') : '';
	};
	const tags = counted(operations.flatMap((each) => each.tags));
	if (tags) return `Choose fewer with the option 'Tags' or 'Operations'. The tags are: ${tags}`;
	const starts = [2, 3, 4, 5].map((length) =>
		counted(operations.map(({ path }) => `${path.split('/', length).join('/')}*`)),
	);
	const examples = starts.find(Boolean) ?? operations[0]?.title;
	return `Choose fewer with the option 'Operations', which takes names and paths such as: ${examples}`;
}
