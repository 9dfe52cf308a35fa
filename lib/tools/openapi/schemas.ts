import { LIMITS } from '../../input/limits';
import { isList, readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import { mapSubschemas } from '../schema/walk';
import type { Budget } from './budget';
import { createUniqueNamer, toName } from '../names';
import { Unconvertible, type References } from './references';

const UNUSED =
	/^(x-.*|xml|externalDocs|discriminator|readOnly|writeOnly|deprecated|\$(id|schema|anchor|comment|defs|(recursive|dynamic)(Anchor|Ref))|definitions)$/;

/** Fields that the server sets, and that a request must not hold. */
function readOnlyFields(references: References, { properties, allOf }: JsonRecord): Set<unknown> {
	const parts = recordsIn(allOf).map((part) => references.follow(part).properties);
	const fields = [properties, ...parts].flatMap((each) => references.entriesOf(each));
	const marked = fields.filter(([, field]) => references.follow(field).readOnly === true);
	return new Set(marked.map(([name]) => name));
}

/** Whether a schema lists the subtypes that extend it. Following both ways would never end. */
function listsSubtypes(references: References, $ref: string): boolean {
	const { oneOf, anyOf } = references.targetOf($ref);
	return recordsIn(oneOf ?? anyOf).some((choice) =>
		recordsIn(references.follow(choice).allOf).some((part) => part.$ref === $ref),
	);
}

/** Documents mean `allOf` as inheritance: a closed part does not forbid what the other parts add. */
function asPart(references: References, part: JsonRecord): JsonRecord {
	const { additionalProperties, ...open } = part;
	if (typeof part.$ref !== 'string') return additionalProperties === false ? open : part;
	const { oneOf, anyOf, ...base } = references.follow(part);
	if (listsSubtypes(references, part.$ref)) return asPart(references, base);
	return base.additionalProperties === false ? asPart(references, references.follow(part)) : part;
}

function withOpenParts(references: References, written: JsonRecord): JsonRecord {
	const keywords = ['allOf', 'oneOf', 'anyOf'].filter((keyword) => isList(written[keyword]));
	if (keywords.length === 0) return written;
	const sources =
		keywords.length + Number('properties' in written) + Number(recordsIn(written.allOf).length > 1);
	const { additionalProperties, ...open } = written;
	const opened = keywords.map((keyword): [string, unknown] => [
		keyword,
		recordsIn(written[keyword]).map((part) => {
			const isBase =
				keyword === 'allOf' &&
				typeof part.$ref === 'string' &&
				listsSubtypes(references, part.$ref);
			return sources > 1 || isBase ? asPart(references, part) : part;
		}),
	]);
	return { ...(additionalProperties === false ? open : written), ...Object.fromEntries(opened) };
}

function forRequest(references: References, given: JsonRecord, isInBody: boolean): JsonRecord {
	const written = withOpenParts(references, given);
	// Some documents refer to a whole list of fields.
	const { $ref: fieldsAt } = recordOr(written.properties);
	const schema = Object.fromEntries(Object.entries(written).filter(([key]) => !UNUSED.test(key)));
	if (typeof fieldsAt === 'string') schema.properties = references.follow(written.properties);
	const readOnly = isInBody ? readOnlyFields(references, schema) : new Set();
	if (readOnly.size > 0 && schema.properties !== undefined) {
		const fields = Object.entries(recordOr(schema.properties));
		schema.properties = Object.fromEntries(fields.filter(([name]) => !readOnly.has(name)));
	}
	// A closed object that requires a field which it lacks could never be written.
	const isPossible = (name: unknown) =>
		schema.additionalProperties !== false ||
		Object.hasOwn(recordOr(schema.properties), readText(name));
	if (isList(schema.required))
		schema.required = schema.required.filter((name) => !readOnly.has(name) && isPossible(name));
	if (written['x-nullable'] === true) schema.nullable = true;
	if (schema.anyOf !== undefined || schema.oneOf === undefined) return schema;
	// Real documents list choices that overlap, and 'exactly one' would refuse what the server takes.
	const { oneOf, ...rest } = schema;
	return { ...rest, anyOf: oneOf };
}

/**
 * Makes a schema stand alone: what it refers to in the document moves into its own `$defs`, once each.
 * Nothing is written out in place, so circles stay circles and the size cannot explode.
 * `body` is the schema of the request's body in `root`. Only in there is a read-only field left out.
 */
export function detachSchema(
	references: References,
	root: JsonRecord,
	budget: Budget,
	body?: JsonRecord,
): JsonRecord {
	const giveName = createUniqueNamer();
	const names = new Map<string, string>();
	const pending: Array<[reference: string, name: string, isInBody: boolean]> = [];
	const convert = (written: JsonRecord, isInBody: boolean, depth = 0): JsonRecord => {
		budget.countSchema();
		if (depth > 4 * LIMITS.schemaDepth)
			throw new Unconvertible('Its schema is made of itself without end');
		const schema = mapSubschemas(forRequest(references, written, isInBody), (each) =>
			convert(each, isInBody || each === body, depth + 1),
		);
		const { $ref } = written;
		if (typeof $ref !== 'string') return schema;
		// A parameter's object is another schema than the same object in the body. Plain values are shared.
		const { properties, allOf, oneOf, anyOf, items } = references.follow(written);
		const key = `${isInBody && Boolean(properties ?? allOf ?? oneOf ?? anyOf ?? items)} ${$ref}`;
		const name = names.get(key) ?? giveName(toName($ref.split('/').at(-1) ?? '') || 'schema');
		if (!names.has(key)) pending.push([$ref, name, isInBody]);
		names.set(key, name);
		return { ...schema, $ref: `#/$defs/${name}` };
	};
	budget.spend(root);
	const detached = convert(root, false);
	const definitions: Array<[string, JsonRecord]> = [];
	// The list grows while it is read, until every reference has been met.
	for (const [reference, name, isInBody] of pending) {
		const target = references.targetOf(reference);
		budget.spend(target);
		definitions.push([name, convert(target, isInBody)]);
	}
	return names.size > 0 ? { ...detached, $defs: Object.fromEntries(definitions) } : detached;
}
