// The schema that n8n's Structured Output Parser really holds an answer to.
import schemaOf from 'generate-schema/src/schemas/json';
import mapValues from 'lodash/mapValues';
import pick from 'lodash/pick';

import { isList, isRecord, recordOr, withoutUnset, type JsonRecord } from '../lib/input/values';

function allRequired(schema: JsonRecord): JsonRecord {
	const { type, properties, items } = schema;
	if (type === 'array' && isRecord(items)) return { ...schema, items: allRequired(items) };
	if (type !== 'object' || !isRecord(properties)) return schema;
	const fields = mapValues(properties, (field) => allRequired(recordOr(field)));
	return { ...schema, properties: fields, required: Object.keys(properties) };
}

/** The parser makes it with this same library. From version 1.3 it then requires every field. */
export function schemaForExample(example: unknown, version: number): JsonRecord {
	const schema = schemaOf('', example);
	return version >= 1.3 ? allRequired(schema) : schema;
}

const UNIONS = ['anyOf', 'allOf', 'oneOf'];
const NUMBER = ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf'];
const LIMITS: Record<string, string[]> = {
	string: ['minLength', 'maxLength', 'pattern', 'format'],
	number: NUMBER,
	integer: NUMBER,
	boolean: [],
	null: [],
};

/** Of a schema that `asEnforced` gave. */
export const takesAnything = (schema: JsonRecord): boolean =>
	Object.keys(schema).every((keyword) => keyword === 'description' || keyword === 'default');

function objectOf(schema: JsonRecord): JsonRecord {
	const { properties, required, additionalProperties: others, patternProperties } = schema;
	const fields = mapValues(recordOr(properties), asEnforced);
	const needed = Object.entries(recordOr(properties)).filter(([name, field]) => {
		const own = recordOr(field);
		// A field that takes anything also takes nothing.
		if (takesAnything(fields[name] ?? {})) return false;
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
	return withoutUnset({
		type: 'object',
		properties: properties && fields,
		required: needed.length > 0 ? needed.map(([name]) => name) : undefined,
		patternProperties: patternProperties && mapValues(recordOr(patternProperties), asEnforced),
		additionalProperties: isRecord(others)
			? asEnforced(others)
			: (others ?? (properties ? undefined : true)),
		...(Object.fromEntries(unions) as JsonRecord),
	});
}

function ruleOf(schema: JsonRecord): JsonRecord {
	const { type, items, nullable, ...rest } = schema;
	if (nullable === true)
		return { anyOf: [ruleOf({ ...schema, nullable: false }), { type: 'null' }] };
	if (type === 'object') return objectOf(schema);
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
	if (isList(type)) return { anyOf: type.map((one) => ruleOf({ ...schema, type: one })) };
	const isKnown = typeof type === 'string' && Object.hasOwn(LIMITS, type);
	return isKnown ? { type, ...pick(rest, LIMITS[type] ?? []) } : {};
}

/** A schema without what the parser overlooks, such as `$ref`, a misspelled type, or `properties` without a type. */
export function asEnforced(given: unknown): JsonRecord {
	const schema = recordOr(given);
	const description = typeof schema.description === 'string' ? schema.description : undefined;
	return withoutUnset({ ...ruleOf(schema), description, default: schema.default });
}
