import { isList, recordOr, withoutUnset, type JsonRecord } from '../../input/values';
import { mapSubschemas } from './walk';

/** The schema, taking null as well. */
export function orNull(schema: JsonRecord): JsonRecord {
	const { type, anyOf, description, ...rest } = schema;
	const isNull = (option: unknown) => recordOr(option).type === 'null';
	if (isList(anyOf) && type === undefined)
		return anyOf.some(isNull) ? schema : { ...schema, anyOf: [...anyOf, { type: 'null' }] };
	if (type === undefined || anyOf !== undefined || 'const' in schema || 'allOf' in schema)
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

const lowered = (type: unknown): unknown =>
	isList(type) ? type.map(lowered) : typeof type === 'string' ? type.trim().toLowerCase() : type;

/** Draft 4 wrote `minimum: 1, exclusiveMinimum: true`. */
function bound(schema: JsonRecord, inclusive: string, exclusive: string): JsonRecord {
	if (typeof schema[exclusive] !== 'boolean') return {};
	return schema[exclusive]
		? { [inclusive]: undefined, [exclusive]: schema[inclusive] }
		: { [exclusive]: undefined };
}

/** Draft 3, and many people, put `required: true` on the property itself. */
function requiredOf({ required, properties }: JsonRecord): unknown {
	const marked = Object.entries(recordOr(properties))
		.filter(([, property]) => recordOr(property).required === true)
		.map(([name]) => name);
	const listed = typeof required === 'boolean' ? undefined : required;
	return marked.length > 0 ? [...new Set([listed ?? [], marked].flat())] : listed;
}

/** Rewrites the spellings of older drafts, OpenAPI and other providers as current JSON Schema. */
export function tidySchema(written: JsonRecord): JsonRecord {
	const { $schema, $id, id, $async, nullable, ...schema } = mapSubschemas(written, tidySchema);
	const tidy = withoutUnset({
		...schema,
		type: lowered(schema.type) ?? ('properties' in schema ? 'object' : undefined),
		required: requiredOf(written),
		...bound(schema, 'minimum', 'exclusiveMinimum'),
		...bound(schema, 'maximum', 'exclusiveMaximum'),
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
