// The schema that n8n's Structured Output Parser really holds an answer to.
import schemaOf from 'generate-schema/src/schemas/json';
import mapValues from 'lodash/mapValues';
import pick from 'lodash/pick';

import { isList, isRecord, recordOr, withoutUnset, type JsonRecord } from '../lib/input/values';

function requireAllFields(schema: JsonRecord): JsonRecord {
	const { type, properties, items } = schema;
	if (type === 'array' && isRecord(items)) return { ...schema, items: requireAllFields(items) };
	if (type !== 'object' || !isRecord(properties)) return schema;
	const fields = mapValues(properties, (field) => requireAllFields(recordOr(field)));
	return { ...schema, properties: fields, required: Object.keys(properties) };
}

/** The parser makes it with this same library. From version 1.3 it then requires every field. */
export function schemaForExample(example: unknown, version: number): JsonRecord {
	const schema = schemaOf('', example);
	return version >= 1.3 ? requireAllFields(schema) : schema;
}

const UNIONS = ['anyOf', 'allOf', 'oneOf'];
const NUMBER_KEYWORDS = [
	'minimum',
	'maximum',
	'exclusiveMinimum',
	'exclusiveMaximum',
	'multipleOf',
];
const KEYWORDS_BY_TYPE: Record<string, string[]> = {
	string: ['minLength', 'maxLength', 'pattern', 'format'],
	number: NUMBER_KEYWORDS,
	integer: NUMBER_KEYWORDS,
	boolean: [],
	null: [],
};

/** Of a schema that `asEnforced` gave. */
export const acceptsAnything = (schema: JsonRecord): boolean =>
	Object.keys(schema).every((keyword) => keyword === 'description' || keyword === 'default');

function enforcedObject(schema: JsonRecord): JsonRecord {
	const { properties, required, additionalProperties: others, patternProperties } = schema;
	const fields = mapValues(recordOr(properties), asEnforced);
	const requiredFields = Object.entries(recordOr(properties)).filter(([name, field]) => {
		const own = recordOr(field);
		// A field that accepts anything may also be missing.
		if (acceptsAnything(fields[name] ?? {})) return false;
		return (
			!('default' in own) && (isList(required) ? required.includes(name) : own.required === true)
		);
	});
	const unions = UNIONS.filter((keyword) => isList(schema[keyword])).map((keyword) => [
		keyword,
		(schema[keyword] as unknown[]).map((part) =>
			asEnforced(recordOr(part).properties ? { type: 'object', ...recordOr(part) } : part),
		),
	]);
	// An object that names no fields accepts any.
	const othersByDefault = properties ? undefined : true;
	return withoutUnset({
		type: 'object',
		properties: properties && fields,
		required: requiredFields.length > 0 ? requiredFields.map(([name]) => name) : undefined,
		patternProperties: patternProperties && mapValues(recordOr(patternProperties), asEnforced),
		additionalProperties: isRecord(others) ? asEnforced(others) : (others ?? othersByDefault),
		...(Object.fromEntries(unions) as JsonRecord),
	});
}

function enforcedKeywords(schema: JsonRecord): JsonRecord {
	const { type, items, nullable, ...rest } = schema;
	if (nullable === true)
		return { anyOf: [enforcedKeywords({ ...schema, nullable: false }), { type: 'null' }] };
	if (type === 'object') return enforcedObject(schema);
	if (type === 'array') {
		const each = isList(items)
			? { prefixItems: items.map(asEnforced) }
			: { items: asEnforced(items) };
		return { type, ...each, ...pick(rest, ['minItems', 'maxItems', 'uniqueItems']) };
	}
	const union = UNIONS.find((keyword) => isList(rest[keyword]));
	if (union) return { [union]: (rest[union] as unknown[]).map(asEnforced) };
	if (rest.not !== undefined) return { not: asEnforced(rest.not) };
	if (isList(rest.enum)) return { enum: rest.enum };
	if (rest.const !== undefined) return { const: rest.const };
	if (isList(type)) return { anyOf: type.map((one) => enforcedKeywords({ ...schema, type: one })) };
	const isKnown = typeof type === 'string' && Object.hasOwn(KEYWORDS_BY_TYPE, type);
	return isKnown ? { type, ...pick(rest, KEYWORDS_BY_TYPE[type] ?? []) } : {};
}

/** A schema without what the parser overlooks, such as `$ref`, a misspelled type, or `properties` without a type. */
export function asEnforced(given: unknown): JsonRecord {
	const schema = recordOr(given);
	const description = typeof schema.description === 'string' ? schema.description : undefined;
	return withoutUnset({ ...enforcedKeywords(schema), description, default: schema.default });
}
