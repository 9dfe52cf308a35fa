import mapValues from 'lodash/mapValues';

import { fitsNumber, isNumeral, parseModelJson, type ModelJson } from '../input/exactJson';
import { isList, isRecord, recordOr, recordsIn, type JsonRecord } from '../input/values';
import type { Checked, PreparedSchema } from './definition';
import { alternatives } from './schema/dropNulls';
import { choicesOf } from './schema/intersect';

type Path = Array<string | number>;

function jsonTypeOf(value: unknown): string {
	if (value === null) return 'null';
	return isList(value) ? 'array' : typeof value;
}

/** The types that a place takes, or `undefined` where it takes any. */
export function typesOf(schemas: JsonRecord[]): Set<unknown> | undefined {
	const types = new Set<unknown>();
	for (const schema of schemas) {
		const own = schema.type ?? choicesOf(schema)?.map(jsonTypeOf);
		const isComposed = ['$ref', 'anyOf', 'oneOf', 'allOf'].some((keyword) => keyword in schema);
		if (own === undefined && !isComposed) return undefined;
		for (const type of [own ?? []].flat()) types.add(type === 'integer' ? 'number' : type);
	}
	return types.size > 0 ? types : undefined;
}

/** The one choice that differs from `text` only in letter case or outer spaces. */
function matchEnumValue(text: string, schemas: JsonRecord[]): string {
	const isFree = (schema: JsonRecord) =>
		[schema.type].flat().includes('string') && !choicesOf(schema);
	const choices = new Set(schemas.flatMap((schema) => choicesOf(schema) ?? []));
	if (choices.has(text) || schemas.some(isFree)) return text;
	const wanted = text.trim().toLowerCase();
	const [only, ...others] = [...choices].filter(
		(choice) => typeof choice === 'string' && choice.toLowerCase() === wanted,
	);
	return typeof only === 'string' && others.length === 0 ? only : text;
}

export function schemasAt(schemas: JsonRecord[], key: string | number): JsonRecord[] {
	return recordsIn(
		schemas.map(({ properties, additionalProperties, prefixItems, items }) => {
			if (typeof key === 'number') return (isList(prefixItems) && prefixItems[key]) || items;
			const named = recordOr(properties);
			return Object.hasOwn(named, key) ? named[key] : additionalProperties;
		}),
	);
}

/**
 * The value in the types that the schema asks for, and the numerals that a JavaScript number
 * would round.
 */
function coerceToSchema(root: JsonRecord, written: ModelJson) {
	const digits: Array<{ path: Path; text: string }> = [];
	const visit = (
		value: unknown,
		withNumbersAsText: unknown,
		given: JsonRecord[],
		path: Path,
	): unknown => {
		if (given.length === 0) return value;
		const schemas = alternatives(root, given);
		const below = (field: unknown, key: string | number) =>
			visit(field, Reflect.get(Object(withNumbersAsText), key), schemasAt(schemas, key), [
				...path,
				key,
			]);
		if (isList(value)) return value.map(below);
		if (isRecord(value)) return mapValues(value, below);

		const types = typesOf(schemas);
		if (!types) return value;
		if (types.has(jsonTypeOf(value)))
			return typeof value === 'string' ? matchEnumValue(value, schemas) : value;
		if (typeof value === 'number') return types.has('string') ? withNumbersAsText : value;
		if (typeof value !== 'string') return value;

		const text = value.trim();
		if (isNumeral(text) && types.has('number')) {
			if (fitsNumber(text)) return Number(text);
			digits.push({ path, text });
			return Math.max(-Number.MAX_VALUE, Math.min(Number(text), Number.MAX_VALUE));
		}
		const inner = parseModelJson(/^(true|false|null)$/i.test(text) ? text.toLowerCase() : text);
		const type = jsonTypeOf(inner?.value);
		if (!inner || type === 'number' || !types.has(type)) return value;
		return visit(inner.value, inner.withNumbersAsText(), given, path);
	};
	return { value: visit(written.value, written.withNumbersAsText(), [root], []), digits };
}

/** Puts digits back in place of the number that stood in for them. */
function restoreDigits(whole: unknown, path: Path, text: string): boolean {
	const at = (holder: unknown, key: Path[number]): unknown => Reflect.get(Object(holder), key);
	const holder = path.slice(0, -1).reduce(at, whole);
	const key = path.at(-1) ?? '';
	return typeof at(holder, key) === 'number' && Reflect.set(Object(holder), key, text);
}

/**
 * Checks what a model wrote. A value of the wrong type is coerced where it has one meaning, such as
 * "3" for an integer. A number that JavaScript would round passes as one, and stays text.
 */
export function checkWithCoercion(schema: PreparedSchema, written: ModelJson): Checked {
	const asWritten = schema.check(written.value);
	if (asWritten.ok) return asWritten;
	try {
		const { value, digits } = coerceToSchema(schema.schema, written);
		const checked = schema.check(value);
		const isExact =
			!checked.ok || digits.every(({ path, text }) => restoreDigits(checked.value, path, text));
		return isExact ? checked : asWritten;
	} catch (error) {
		// Too deep a value overflows the stack, and the first check has said what is wrong with it.
		if (recordOr(error).name === 'RangeError') return asWritten;
		throw error;
	}
}
