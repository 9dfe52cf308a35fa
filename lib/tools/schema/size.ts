import sumBy from 'lodash/sumBy';

import { LIMITS } from '../../input/limits';
import { Problem } from '../../input/problem';
import { recordsIn, type JsonRecord } from '../../input/values';
import { resolveReference, subschemasOf } from './walk';

export const tooDeep = (label: string): Problem =>
	new Problem(
		`The schema of '${label}' is nested more than ${LIMITS.schemaDepth} levels deep`,
		'Flatten it. Models follow about ten levels.',
	);

/** Refuses JSON that would overflow the stack of whatever reads it next. */
export function assertShallow(value: unknown, label: string, depth = 0): void {
	if (typeof value !== 'object' || value === null) return;
	// A level of a schema takes two levels of JSON: `properties`, then the name.
	if (depth > 2 * LIMITS.schemaDepth) throw tooDeep(label);
	for (const inner of Object.values(value)) assertShallow(inner, label, depth + 1);
}

/** Counts a schema and, each time that they occur, its `partsOf`. A cycle counts once. */
function createCounter(label: string, partsOf: (schema: JsonRecord) => unknown[]) {
	const counts = new Map<JsonRecord, number>();
	const countOf = (schema: JsonRecord, depth: number): number => {
		const known = counts.get(schema);
		if (known !== undefined) return known;
		if (depth > 8 * LIMITS.schemaDepth) throw tooDeep(label);
		counts.set(schema, 1);
		const count = 1 + sumBy(recordsIn(partsOf(schema)), (part) => countOf(part, depth + 1));
		counts.set(schema, count);
		return count;
	};
	return { counts, countOf };
}

/**
 * A few lines of references can stand for billions of schemas. That matters where they are written
 * out, as under `allOf`, and where they are all alternatives for one value.
 */
export function assertSmall(root: JsonRecord, label: string): void {
	const target = ({ $ref }: JsonRecord) => resolveReference(root, $ref);
	const size = createCounter(label, (each) => [
		...subschemasOf(each),
		...recordsIn(each.allOf).map(target),
	]);
	const width = createCounter(label, (each) =>
		[target(each), each.anyOf, each.oneOf, each.allOf].flat(),
	);
	const isSmall = (count: number) => count <= LIMITS.schemaNodes;
	if (
		isSmall(size.countOf(root, 0)) &&
		size.counts.keys().every((each) => isSmall(width.countOf(each, 0)))
	)
		return;
	throw new Problem(
		`The schema of '${label}' has more than ${LIMITS.schemaNodes} parts once its references are followed`,
		'Remove the fields that the model does not need, or split the function.',
	);
}
