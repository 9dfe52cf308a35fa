import { isList, isRecord, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import { resolveReference } from './walk';

/** The schemas themselves and all that they are composed of, since any of those may describe a value. */
export function alternatives(root: JsonRecord, schemas: unknown[]): JsonRecord[] {
	const found = new Set(recordsIn(schemas));
	for (const { $ref, anyOf, oneOf, allOf } of found) {
		const parts = recordsIn([resolveReference(root, $ref), anyOf, oneOf, allOf].flat());
		parts.forEach((part) => found.add(part));
	}
	return [...found];
}

const takesNull = (schema: JsonRecord) =>
	[schema.type].flat().includes('null') || [schema.enum, schema.const].flat().includes(null);

/**
 * Makes optional fields absent again. Under strict mode null is the only way to leave one out, so
 * there it means that even where the schema would take null as a value.
 */
export function dropNulls(root: JsonRecord, whole: unknown, isStrict: boolean): unknown {
	const visit = (value: unknown, written: unknown[]): unknown => {
		if (typeof value !== 'object' || value === null || written.length === 0) return value;
		const schemas = alternatives(root, written);
		if (!isRecord(value)) {
			const items = schemas.flatMap((schema) => schema.items ?? []);
			return isList(value) ? value.map((element) => visit(element, items)) : value;
		}
		const entries = Object.entries(value).flatMap(([name, field]): Array<[string, unknown]> => {
			const own = schemas
				.map(({ properties }) => recordOr(properties))
				.flatMap((properties) => (Object.hasOwn(properties, name) ? [properties[name]] : []));
			if (field !== null || own.length === 0) return [[name, visit(field, own)]];
			const isRequired = schemas.some(
				({ required }) => isList(required) && required.includes(name),
			);
			const options = alternatives(root, own);
			const isTyped = options.some((option) => 'type' in option || 'enum' in option);
			const isValue = !isTyped || options.some(takesNull);
			return isValue && (isRequired || !isStrict) ? [[name, null]] : [];
		});
		return Object.fromEntries(entries);
	};
	return visit(whole, [root]);
}
