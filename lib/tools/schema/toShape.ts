import { isList, isRecord, recordOr, type JsonRecord } from '../../input/values';
import { alternatives } from './dropNulls';
import { listOf } from './intersect';

const OPEN_OBJECT_KEYWORDS = [
	'additionalProperties',
	'patternProperties',
	'dependentSchemas',
	'if',
];
const COMPOSITION_KEYWORDS = ['$ref', 'anyOf', 'oneOf', 'allOf'];
const CONSTRAINING_KEYWORDS = ['type', 'properties', 'enum', 'const', ...COMPOSITION_KEYWORDS];

function isOpen(schema: JsonRecord): boolean {
	const isObject = [schema.type].flat().includes('object');
	const isComposed = COMPOSITION_KEYWORDS.some((keyword) => keyword in schema);
	return (
		OPEN_OBJECT_KEYWORDS.some((keyword) => schema[keyword]) ||
		!CONSTRAINING_KEYWORDS.some((keyword) => keyword in schema) ||
		(isObject && !isComposed && Object.keys(recordOr(schema.properties)).length === 0)
	);
}

/** The fields that an object may have under these schemas, or `undefined` where it may have any. */
export function namesIn(root: JsonRecord, given: unknown[]): Set<unknown> | undefined {
	const schemas = alternatives(root, given);
	const names = schemas.flatMap(({ properties, required }) => [
		...Object.keys(recordOr(properties)),
		...listOf(required),
	]);
	return names.length === 0 || schemas.some(isOpen) ? undefined : new Set(names);
}

/** A value as n8n's output parser leaves it: in the schema's order, without unknown fields, and with defaults. */
export function toShape(root: JsonRecord, value: unknown, given: unknown[] = [root]): unknown {
	const schemas = alternatives(root, given);
	if (isList(value)) {
		const items = schemas.some((schema) => 'prefixItems' in schema)
			? []
			: schemas.flatMap((schema) => schema.items ?? []);
		return value.map((element) => toShape(root, element, items));
	}
	if (!isRecord(value)) return value;

	const names = namesIn(root, given);
	const lists = schemas.map(({ properties }) => properties).filter(isRecord);
	const own = (name: string) => lists.flatMap((all) => (Object.hasOwn(all, name) ? all[name] : []));
	const kept = Object.entries(value)
		.filter(([name]) => names?.has(name) ?? true)
		.map(([name, field]) => [name, toShape(root, field, own(name))]);
	// Among several kinds of object, one's default may not belong to another.
	const defaults = Object.entries(lists.length === 1 ? recordOr(lists[0]) : {})
		.filter(([name, field]) => !Object.hasOwn(value, name) && 'default' in recordOr(field))
		.map(([name, field]) => [name, structuredClone(recordOr(field).default)]);
	const order = [...(names ?? [])];
	const fields = [...kept, ...defaults].sort(([a], [b]) => order.indexOf(a) - order.indexOf(b));
	return Object.fromEntries(fields) as JsonRecord;
}
