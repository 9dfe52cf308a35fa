import { LIMITS } from '../../input/limits';
import { Problem } from '../../input/problem';
import type { JsonRecord } from '../../input/values';
import { resolveReference, subschemasOf } from './walk';

const tooDeep = (label: string) =>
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

/** Counts what references point at each time, as a few lines of them can stand for billions of schemas. */
export function assertSmall(root: JsonRecord, label: string): void {
	const sizes = new Map<JsonRecord, number>();
	const sizeOf = (schema: JsonRecord, depth: number): number => {
		const known = sizes.get(schema);
		if (known !== undefined) return known;
		if (depth > 8 * LIMITS.schemaDepth) throw tooDeep(label);
		sizes.set(schema, 1);
		const { $defs, definitions, ...own } = schema;
		const parts = [...subschemasOf(own), resolveReference(root, schema.$ref) ?? []].flat();
		const size = parts.reduce((sum, part) => sum + sizeOf(part, depth + 1), 1);
		sizes.set(schema, size);
		return size;
	};
	if (sizeOf(root, 0) <= LIMITS.schemaNodes) return;
	throw new Problem(
		`The schema of '${label}' has more than ${LIMITS.schemaNodes} parts once its references are followed`,
		'Remove the fields that the model does not need, or split the function.',
	);
}
