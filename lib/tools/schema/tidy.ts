import { isList, readText, recordOr, withoutUnset, type JsonRecord } from '../../input/values';
import { normalizeKeywords } from './spellings';
import { mapSubschemas } from './walk';

/** The schema, taking null as well. */
export function orNull(schema: JsonRecord): JsonRecord {
	const { type, anyOf, description, ...rest } = schema;
	const isNull = (option: unknown) => recordOr(option).type === 'null';
	const isNarrowed = ['const', 'allOf', 'oneOf', '$ref'].some((keyword) => keyword in schema);
	if (isList(anyOf) && type === undefined && !isNarrowed && !('enum' in schema))
		return anyOf.some(isNull) ? schema : { ...schema, anyOf: [...anyOf, { type: 'null' }] };
	if (type === undefined || anyOf !== undefined || isNarrowed)
		return withoutUnset({
			description,
			anyOf: [withoutUnset({ type, anyOf, ...rest }), { type: 'null' }],
		});
	return {
		...schema,
		type: [...new Set([type, 'null'].flat())],
		...(isList(schema.enum) && { enum: [...new Set([...schema.enum, null])] }),
	};
}

/** Draft 4 wrote `minimum: 1, exclusiveMinimum: true`. */
function convertDraft4Bound(schema: JsonRecord, inclusive: string, exclusive: string): JsonRecord {
	if (typeof schema[exclusive] !== 'boolean') return {};
	return schema[exclusive]
		? { [inclusive]: undefined, [exclusive]: schema[inclusive] }
		: { [exclusive]: undefined };
}

/** Draft 3, and many people, put `required: true` on the property itself. */
function requiredOf({ required, properties }: JsonRecord): unknown {
	const marked = Object.entries(recordOr(properties))
		.filter(([, property]) => /^true$/i.test(readText(recordOr(property).required)))
		.map(([name]) => name);
	const listed = typeof required === 'boolean' ? undefined : required;
	return marked.length > 0 ? [...new Set([listed ?? [], marked].flat())] : listed;
}

/** Rewrites the spellings of older drafts, OpenAPI and other providers as current JSON Schema. */
export function tidySchema(given: JsonRecord): JsonRecord {
	const written = normalizeKeywords(given);
	const { $schema, $id, id, $async, nullable, ...schema } = mapSubschemas(written, tidySchema);
	const tidy = withoutUnset({
		...schema,
		type: schema.type ?? ('properties' in schema ? 'object' : undefined),
		required: requiredOf(written),
		...convertDraft4Bound(schema, 'minimum', 'exclusiveMinimum'),
		...convertDraft4Bound(schema, 'maximum', 'exclusiveMaximum'),
		...(isList(schema.items) && {
			prefixItems: schema.items,
			items: schema.additionalItems,
			additionalItems: undefined,
		}),
	});
	// The API refuses a list without `items` even where the schema is not strict.
	if ([tidy.type].flat().includes('array')) tidy.items ??= {};
	return nullable === true ? orNull(tidy) : tidy;
}
