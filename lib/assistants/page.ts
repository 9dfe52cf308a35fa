import type { JsonRecord } from '../input/values';
import { listQuery, parse } from './bodies';
import { notFound } from './refusal';

/** One page of `all`, which is oldest first. */
export function pageOf<T extends { id: string }>(
	kind: string,
	all: readonly T[],
	query: JsonRecord,
	isWanted: (each: T) => boolean = () => true,
): JsonRecord {
	const { limit, order, after, before } = parse(listQuery, query);
	const ordered = order === 'asc' ? all : all.toReversed();
	const positionOf = (id: string) => ordered.indexOf(oneOf(kind, ordered, id));
	const rest = ordered
		.slice(after ? positionOf(after) + 1 : 0, before ? positionOf(before) : undefined)
		.filter(isWanted);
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

export function oneOf<T extends { id: string }>(kind: string, all: readonly T[], id: string): T {
	const found = all.find((each) => each.id === id);
	if (!found) throw notFound(kind, id);
	return found;
}
