import mapValues from 'lodash/mapValues';

import { isList, isRecord, readText, withoutUnset, type JsonRecord } from '../../input/values';

/** What Python, TypeScript and Swagger call JSON's types. */
const TYPES = new Map(
	Object.entries({
		string: 'string str',
		integer: 'integer int long int32 int64',
		number: 'number float double decimal',
		boolean: 'boolean bool',
		array: 'array list tuple set',
		object: 'object dict map hashmap record',
		null: 'null none',
	}).flatMap(([type, names]) => names.split(' ').map((name) => [name, type] as const)),
);

const NUMERIC =
	/^((min|max)(imum|Length|Items|Properties|Contains)|exclusiveM(in|ax)imum|multipleOf)$/;
const BOOLEAN = /^(required|nullable|uniqueItems|additionalProperties|exclusiveM(in|ax)imum)$/;
/** Gemini's Python library writes these in snake case. */
const SNAKE_CASE = /^((any|one|all)_of|(min|max)_(length|items|properties)|additional_properties)$/;

/** The schema for a type's name, such as `int`, `string[]` or `List[str]`. `{}` is any type. */
export function parseTypeName(name: string): JsonRecord | undefined {
	const word = name.trim().toLowerCase();
	if (word.length > 60) return undefined;
	if (/^(any|type_unspecified|)$/.test(word)) return {};
	const optional = /^optional\[(.+)\]$|^(.+), ?optional$/.exec(word);
	if (optional) return parseTypeName(optional[1] ?? optional[2] ?? '');
	const list = /^(?:list|array)[[<](.+)[\]>]$|^(.+)\[\]$/.exec(word);
	if (list) return { type: 'array', items: parseTypeName(list[1] ?? list[2] ?? '') ?? {} };
	const type = TYPES.get(word.replace(/^dict\[.*/, 'dict'));
	return type ? { type } : undefined;
}

function normalizeType({ type }: JsonRecord): JsonRecord {
	if (typeof type === 'string') return { type: undefined, ...(parseTypeName(type) ?? { type }) };
	if (!isList(type)) return {};
	// YAML reads a bare `null` as the value.
	const types = [
		...new Set(type.map((each) => parseTypeName(readText(each ?? 'null'))?.type ?? each)),
	];
	return { type: types.length > 1 ? types : types[0] };
}

function normalizeKeywordValue(keyword: string, value: unknown): unknown {
	// Libraries that write out every field leave null in those that are not set.
	if (value === null) return keyword === 'const' || keyword === 'default' ? null : undefined;
	if (isList(value) && value.length === 0 && /^(enum|(any|one|all)Of|items)$/.test(keyword))
		return undefined;
	if (keyword === 'properties' && isList(value)) return fieldsOfList(value) ?? value;
	if (keyword === 'description' || keyword === 'title')
		return isList(value) ? value.map(readText).join(' ') : readText(value);
	// YAML can write an infinite bound, which is none.
	if (typeof value === 'number' && !Number.isFinite(value)) return undefined;
	if (typeof value !== 'string') return value;
	if (NUMERIC.test(keyword) && /^\s*-?\d+(\.\d+)?(e[+-]?\d+)?\s*$/i.test(value))
		return Number(value);
	if (BOOLEAN.test(keyword) && /^(true|false)$/i.test(value)) return value.toLowerCase() === 'true';
	if (keyword === 'items' || keyword === 'additionalProperties')
		return parseTypeName(value) ?? value;
	return keyword === 'required' ? [value] : value;
}

/** Fields that are listed, each with its `name`, as fields by name. */
export function fieldsOfList(list: unknown[]): JsonRecord | undefined {
	if (!list.every((field) => isRecord(field) && typeof field.name === 'string')) return undefined;
	return Object.fromEntries(
		list
			.filter(isRecord)
			.map(({ name, schema, ...field }) => [
				String(name),
				{ ...(isRecord(schema) ? schema : { type: 'string' }), ...field },
			]),
	);
}

/** Choices in the type that the schema states, since no value could fit both otherwise. */
function coerceEnum(choices: unknown[], type: unknown): unknown[] {
	const coerce = (choice: unknown) => {
		if (type === 'string')
			return /^(number|boolean)$/.test(typeof choice) ? String(choice) : choice;
		if (typeof choice !== 'string') return choice;
		if (type === 'boolean') return /^(true|false)$/.test(choice) ? choice === 'true' : choice;
		const isNumeric = type === 'integer' || type === 'number';
		return isNumeric && String(Number(choice)) === choice ? Number(choice) : choice;
	};
	return [...new Set(choices.map(coerce))];
}

/** One schema's own keywords, with values that have one meaning spelled as JSON Schema wants them. */
export function normalizeKeywords(written: JsonRecord): JsonRecord {
	const entries = Object.entries(written).map(([given, value]): [string, unknown] => {
		const keyword = SNAKE_CASE.test(given)
			? given.replace(/_(.)/, (_all, letter: string) => letter.toUpperCase())
			: given;
		return [keyword, normalizeKeywordValue(keyword, value)];
	});
	const own = withoutUnset(Object.fromEntries(entries));
	const typed = normalizeType(own);
	const schema = withoutUnset({ ...own, ...typed, items: own.items ?? typed.items });
	if (isRecord(schema.properties)) {
		schema.properties = mapValues(schema.properties, (field) =>
			typeof field === 'string' ? (parseTypeName(field) ?? field) : (field ?? {}),
		);
	}
	if (!isList(schema.enum)) return schema;
	if (schema.type !== 'array' || schema.enum.some(isList))
		return { ...schema, enum: coerceEnum(schema.enum, schema.type) };
	// Choices on a list are meant for its elements.
	const { enum: choices, items, ...list } = schema;
	return { ...list, items: { enum: choices, ...(isRecord(items) && items) } };
}
