import { messageOf } from '../../input/problem';
import { isList, isRecord, recordOr, withoutUnset, type JsonRecord } from '../../input/values';
import { orNull } from './tidy';
import { mapEntries, mapSubschemas, subschemasOf } from './walk';

const KEPT =
	/^(type|properties|required|additionalProperties|items|(any|all)Of|enum|const|\$ref|\$defs|definitions|description|title|pattern|format|(min|max)(imum|Items|Length)|exclusiveM(in|ax)imum|multipleOf)$/;
/** Strict mode refuses these. The model reads them in the description, and our own check holds it to them. */
const DESCRIBED = /^(default|examples?|uniqueItems|format|pattern)$/;
const FORMATS = /^(date-time|time|date|duration|email|hostname|ipv4|ipv6|uuid)$/;
const LOOKAROUND = /\(\?<?[=!]|\\[1-9]/;

/** The API's limits on a strict schema. */
const MAX = { levels: 10, properties: 5000, choices: 1000 };

const isKept = ([keyword, value]: [string, unknown]) =>
	KEPT.test(keyword) &&
	(keyword !== 'format' || FORMATS.test(String(value))) &&
	(keyword !== 'pattern' || !LOOKAROUND.test(String(value)));

function obstacleIn(schema: JsonRecord, isRoot: boolean): string | undefined {
	const has = (...keywords: string[]) => keywords.some((keyword) => keyword in schema);
	if (has('prefixItems')) return 'it has a list with a type for each position';
	const isEmpty = Object.keys(recordOr(schema.properties)).length === 0;
	const isBare =
		[schema.type].flat().includes('object') && isEmpty && !has('anyOf', 'oneOf', 'allOf');
	const isOpen = schema.additionalProperties ?? (isBare && !isRoot);
	if (isOpen || has('patternProperties')) return 'it has an object that takes any fields';
	if (!has('type', 'anyOf', 'oneOf', 'allOf', '$ref', 'enum', 'const'))
		return 'it has a value without a type';
	return undefined;
}

function closed(written: JsonRecord, isRoot = false): JsonRecord {
	const obstacle = obstacleIn(written, isRoot);
	if (obstacle) throw new Error(obstacle);
	const { oneOf, ...others } = written;
	const entries = Object.entries(oneOf ? { anyOf: oneOf, ...others } : others);
	const notes = entries
		.filter((entry) => !isKept(entry) && DESCRIBED.test(entry[0]) && entry[1] !== null)
		.map(([keyword, value]) => `(${keyword}: ${JSON.stringify(value)})`);
	const schema = mapSubschemas(Object.fromEntries(entries.filter(isKept)), (each) => closed(each));
	if (notes.length > 0) schema.description = [schema.description ?? [], notes].flat().join(' ');

	const { $ref, description, properties, required } = schema;
	// The API takes nothing beside a reference.
	if ($ref !== undefined && !isRoot)
		return description === undefined ? { $ref } : { description, anyOf: [{ $ref }] };
	if (!isRecord(properties)) return schema;
	return withoutUnset({
		...schema,
		properties: mapEntries(properties, (property, name) =>
			isList(required) && required.includes(name) ? property : orNull(recordOr(property)),
		),
		required: [...new Set([...Object.keys(properties), ...(isList(required) ? required : [])])],
	});
}

function assertWithinLimits(root: JsonRecord): void {
	const count = { properties: 0, choices: 0 };
	const visit = (schema: JsonRecord, levels: number) => {
		count.properties += Object.keys(recordOr(schema.properties)).length;
		count.choices += isList(schema.enum) ? schema.enum.length : 0;
		if (levels > MAX.levels || count.properties > MAX.properties || count.choices > MAX.choices)
			throw new Error('it is larger or deeper than strict mode allows');
		for (const each of subschemasOf(schema)) visit(each, levels + Number('properties' in each));
	};
	visit(root, 1);
}

/** The schema as strict mode takes it: objects closed, and optional fields required but nullable. */
export async function toStrict(
	schema: JsonRecord,
): Promise<{ schema: JsonRecord } | { obstacle: string }> {
	const { toStrictJsonSchema } = await import('openai/lib/transform');
	try {
		const strict = recordOr(toStrictJsonSchema(closed(schema, true)));
		assertWithinLimits(strict);
		return { schema: strict };
	} catch (error) {
		return { obstacle: messageOf(error).replace(/\.$/, '') };
	}
}
