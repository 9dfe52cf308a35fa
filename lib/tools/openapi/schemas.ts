import { isList, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import { mapSubschemas } from '../schema/walk';
import type { Budget } from './budget';
import { nameGiver, toName } from './names';
import type { References } from './references';

const UNUSED =
	/^(x-.*|xml|externalDocs|discriminator|readOnly|writeOnly|deprecated|\$(id|schema|anchor|comment|defs|(recursive|dynamic)(Anchor|Ref))|definitions)$/;

const NUMERIC = /^((min|max)(imum|Length|Items|Properties)|exclusiveM(in|ax)imum|multipleOf)$/;

/** Fields that the server sets, and that a request must not hold. */
function readOnlyFields(references: References, { properties, allOf }: JsonRecord): Set<unknown> {
	const parts = recordsIn(allOf).map((part) => references.follow(part).properties);
	const fields = [properties, ...parts].flatMap((each) => references.entriesOf(each));
	const marked = fields.filter(([, field]) => references.follow(field).readOnly === true);
	return new Set(marked.map(([name]) => name));
}

function forRequest(references: References, written: JsonRecord): JsonRecord {
	const schema = Object.fromEntries(Object.entries(written).filter(([key]) => !UNUSED.test(key)));
	const readOnly = readOnlyFields(references, written);
	if (readOnly.size > 0 && schema.properties !== undefined) {
		const fields = Object.entries(recordOr(schema.properties));
		schema.properties = Object.fromEntries(fields.filter(([name]) => !readOnly.has(name)));
	}
	if (isList(schema.required)) schema.required = schema.required.filter((n) => !readOnly.has(n));
	for (const [key, value] of Object.entries(schema))
		if (NUMERIC.test(key) && typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value))
			schema[key] = Number(value);
	if (written['x-nullable'] === true) schema.nullable = true;
	if (schema.anyOf !== undefined || schema.oneOf === undefined) return schema;
	// Real documents list choices that overlap, and 'exactly one' would refuse what the server takes.
	const { oneOf, ...rest } = schema;
	return { ...rest, anyOf: oneOf };
}

/**
 * Makes a schema stand alone: what it refers to in the document moves into its own `$defs`, once each.
 * Nothing is written out in place, so circles stay circles and the size cannot explode.
 */
export function detachSchema(references: References, root: JsonRecord, budget: Budget): JsonRecord {
	const giveName = nameGiver();
	const names = new Map<string, string>();
	const convert = (written: JsonRecord): JsonRecord => {
		budget.countSchema();
		const schema = mapSubschemas(forRequest(references, written), convert);
		const { $ref } = written;
		if (typeof $ref !== 'string') return schema;
		references.follow(written);
		const name = names.get($ref) ?? giveName(toName($ref.split('/').at(-1) ?? '') || 'schema');
		names.set($ref, name);
		return { ...schema, $ref: `#/$defs/${name}` };
	};
	budget.spend(root);
	const detached = convert(root);
	const definitions: Array<[string, JsonRecord]> = [];
	// The map grows while it is read, until every reference has been met.
	for (const [reference, name] of names) {
		const target = references.targetOf(reference);
		budget.spend(target);
		definitions.push([name, convert(target)]);
	}
	return names.size > 0 ? { ...detached, $defs: Object.fromEntries(definitions) } : detached;
}
