import { isList, isRecord, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import type { References } from './references';

const PARTS = ['allOf', 'anyOf', 'oneOf'];

/** A schema and those that it is composed of, each once. */
function composedSchemas(references: References, schema: JsonRecord): JsonRecord[] {
	const found = new Set([schema]);
	for (const each of found) {
		if (typeof each.$ref === 'string') found.add(references.targetOf(each.$ref));
		for (const part of PARTS.flatMap((keyword) => recordsIn(each[keyword]))) found.add(part);
	}
	return [...found];
}

export interface Field {
	name: string;
	isRequired: boolean;
	/** Its schema, and those that it is composed of. */
	schemas: JsonRecord[];
}

/** The fields at the top of a body. */
export function listBodyFields(references: References, schema: JsonRecord): Field[] {
	const parts = composedSchemas(references, schema);
	const required = new Set(parts.flatMap((each) => each.required));
	return parts
		.flatMap(({ properties }) => references.entriesOf(properties))
		.map(([name, field]) => ({
			name,
			isRequired: required.has(name),
			schemas: composedSchemas(references, recordOr(field)),
		}));
}

/** A copy of a body's schema without these fields at its top. What else uses the schema keeps them. */
export function withoutFields(
	references: References,
	given: JsonRecord,
	names: Set<unknown>,
	within = new Set<unknown>(),
): JsonRecord {
	// A subtype names the base that lists it, and the base's fields are there already.
	if (given.$ref !== undefined && within.has(given.$ref)) return {};
	const schema = { ...references.follow(given) };
	const inner = new Set([...within, given.$ref]);
	if (isRecord(schema.properties)) {
		const kept = references.entriesOf(schema.properties).filter(([name]) => !names.has(name));
		schema.properties = Object.fromEntries(kept);
		if (kept.length === 0) schema.additionalProperties ??= false;
	}
	if (isList(schema.required)) schema.required = schema.required.filter((name) => !names.has(name));
	for (const keyword of PARTS.filter((each) => isList(schema[each])))
		schema[keyword] = recordsIn(schema[keyword]).map((p) =>
			withoutFields(references, p, names, inner),
		);
	// An example would show the model what is meant to be hidden.
	const { example, examples, default: usual, ...rest } = schema;
	return rest;
}
