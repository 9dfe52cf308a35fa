import type { JsonRecord } from '../input/values';
import { listQuery, parseRequest } from './bodies';
import { notFound } from './refusal';

/** One page of `all`, which is oldest first. */
export function paginate<T extends { id: string }>(
	kind: string,
	all: readonly T[],
	query: JsonRecord,
	isWanted: (each: T) => boolean = () => true,
): JsonRecord {
	const { limit, order, after, before } = parseRequest(listQuery, query);
	const ordered = order === 'asc' ? all : all.toReversed();
	const positionOf = (id: string) => ordered.indexOf(getById(kind, ordered, id));
	const start = after ? positionOf(after) + 1 : 0;
	const end = before ? positionOf(before) : undefined;
	const rest = ordered.slice(start, end).filter(isWanted);
	// Paging backwards gives the objects that lie next to the cursor.
	const data = before && !after ? rest.slice(-limit) : rest.slice(0, limit);
	return {
		object: 'list',
		data,
		first_id: data[0]?.id ?? null,
		last_id: data.at(-1)?.id ?? null,
		has_more: rest.length > limit,
	};
}

export function getById<T extends { id: string }>(kind: string, all: readonly T[], id: string): T {
	const found = all.find((each) => each.id === id);
	if (!found) throw notFound(kind, id);
	return found;
}
