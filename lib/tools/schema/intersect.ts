import isEqual from 'lodash/isEqual';

import { isList, recordOr, withoutUnset, type JsonRecord } from '../../input/values';

/** Why a schema cannot be made strict without changing what it takes. */
export class StrictModeObstacle extends Error {}

export const typeOfValue = (value: unknown): string => {
	if (value === null) return 'null';
	if (typeof value === 'number') return Number.isInteger(value) ? 'integer' : 'number';
	return isList(value) ? 'array' : typeof value;
};

export const listOf = (value: unknown): unknown[] => (value === undefined ? [] : [value].flat());

export function choicesOf(schema: JsonRecord): unknown[] | undefined {
	if ('const' in schema) return [schema.const];
	return isList(schema.enum) ? schema.enum : undefined;
}

/** The types in both lists. Every integer is a number. */
export function commonTypes(first: unknown[], second: unknown[]): unknown[] {
	const within = (types: unknown[]) => (type: unknown) =>
		types.includes(type) || (type === 'integer' && types.includes('number'));
	return [...new Set([...first.filter(within(second)), ...second.filter(within(first))])];
}

const allOfBoth = (a: unknown, b: unknown) => (isEqual(a, b) ? a : { allOf: [a, b] });

function commonFields(first: JsonRecord, second: JsonRecord): JsonRecord {
	const a = recordOr(first.properties);
	const b = recordOr(second.properties);
	const forbids = (schema: JsonRecord, own: JsonRecord, other: JsonRecord) =>
		schema.additionalProperties === false &&
		Object.keys(other).some((name) => !Object.hasOwn(own, name));
	if (forbids(first, a, b) || forbids(second, b, a))
		throw new StrictModeObstacle("one of its parts forbids another's fields");
	const shared = Object.keys(b).filter((name) => Object.hasOwn(a, name));
	return {
		...a,
		...b,
		...Object.fromEntries(shared.map((name) => [name, allOfBoth(a[name], b[name])])),
	};
}

function intersectKeyword(keyword: string, a: unknown, b: unknown): unknown {
	if (keyword === 'type') return commonTypes(listOf(a), listOf(b));
	if (keyword === 'required') return [...new Set([a, b].flat())];
	if (keyword === 'enum') return listOf(a).filter((one) => listOf(b).some((o) => isEqual(one, o)));
	if (keyword === 'items') return allOfBoth(a, b);
	if (keyword === 'additionalProperties')
		return a === false || b === false ? false : allOfBoth(a, b);
	if (keyword === 'uniqueItems') return a === true || b === true;
	if (/^(min|exclusiveMin)/.test(keyword)) return Math.max(Number(a), Number(b));
	if (/^(max|exclusiveMax)/.test(keyword)) return Math.min(Number(a), Number(b));
	if (/^(pattern|format|multipleOf)$/.test(keyword) && a !== b)
		throw new StrictModeObstacle(`it gives a value more than one '${keyword}'`);
	// For annotations such as `description`, the outer schema wins.
	return a;
}

/** The schema for what fits both, or `undefined` where nothing can. Neither has a union at its top. */
export function intersect(first: JsonRecord, second: JsonRecord): JsonRecord | undefined {
	const merged = { ...second, ...first };
	for (const keyword of Object.keys(first))
		if (Object.hasOwn(second, keyword))
			merged[keyword] = intersectKeyword(keyword, first[keyword], second[keyword]);
	if ('const' in first && 'const' in second && !isEqual(first.const, second.const))
		return undefined;
	if (isList(merged.type) && merged.type.length === 0) return undefined;
	const hasFields = 'properties' in first || 'properties' in second;
	return withoutUnset({
		...merged,
		properties: hasFields ? commonFields(first, second) : undefined,
	});
}
