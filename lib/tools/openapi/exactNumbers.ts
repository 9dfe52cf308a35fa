import mapValues from 'lodash/mapValues';

import { fitsNumber, isNumeral } from '../../input/exactJson';
import { isList, isRecord, recordOr, type JsonRecord } from '../../input/values';
import { schemasAt, typesOf } from '../coerceValues';
import { alternatives } from '../schema/dropNulls';

/** A value that `JSON.stringify` writes as exactly these digits. TypeScript has no type for it yet. */
export const rawNumber = (digits: string): unknown =>
	(JSON as JSON & { rawJSON(text: string): unknown }).rawJSON(digits);

/**
 * A number that JavaScript would round reaches a branch as text, but an API must get it as a number.
 * Where the schema takes either, `written`, the model's own JSON, says which it is.
 */
export function withExactNumbers(args: JsonRecord, root: JsonRecord, written: string): JsonRecord {
	if (!/[\d.]{16}|\d[eE][+-]?\d{3}/.test(written)) return args;
	const unquoted = new Set(written.replace(/"[^"\\]*(?:\\[^][^"\\]*)*"/g, '').match(/[\w.+-]+/g));
	const visit = (value: unknown, given: JsonRecord[]): unknown => {
		const schemas = alternatives(root, given);
		const below = (field: unknown, key: string | number) => visit(field, schemasAt(schemas, key));
		if (isList(value)) return value.map(below);
		if (isRecord(value)) return mapValues(value, below);
		if (typeof value !== 'string' || !isNumeral(value) || fitsNumber(value)) return value;
		const types = typesOf(schemas) ?? new Set(['number', 'string']);
		const isNumber = types.has('number') && (!types.has('string') || unquoted.has(value));
		return isNumber ? rawNumber(value) : value;
	};
	return recordOr(visit(args, [root]));
}
