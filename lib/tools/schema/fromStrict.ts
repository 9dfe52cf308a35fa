import { isList, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import { listOf, typeOfValue } from './intersect';
import { resolveReference } from './walk';

/** Whether a value fits the part of the plain schema at a JSON pointer. */
export type Fits = (pointer: string, value: unknown) => boolean;

const escapePointerSegment = (name: string) =>
	encodeURIComponent(name.replaceAll('~', '~0').replaceAll('/', '~1'));

export const holdsNull = (value: unknown): boolean =>
	value === null || (typeof value === 'object' && Object.values(value).some(holdsNull));

/**
 * Makes optional fields absent again in what a model wrote under strict mode. In a union, a null can
 * mean "absent" for one choice and a value for another, so the first choice that fits the result decides.
 * Gives `undefined` for a value that fits no choice, which strict mode would not have let through.
 */
export function fromStrict(plain: JsonRecord, whole: unknown, fits: Fits): unknown {
	// Unions within unions would otherwise take exponential time.
	const known = new Map<object, Map<string, unknown>>();
	let isInDoubt = false;

	const choicesAt = (
		schema: JsonRecord,
		pointer: string,
		seen: Set<string>,
	): Array<{ choice: JsonRecord; at: string }> => {
		if (seen.has(pointer)) return [];
		seen.add(pointer);
		const { $ref, anyOf } = schema;
		if (typeof $ref === 'string')
			return choicesAt(recordOr(resolveReference(plain, $ref)), $ref, seen);
		if (!isList(anyOf)) return [{ choice: schema, at: pointer }];
		return recordsIn(anyOf).flatMap((each, at) => choicesAt(each, `${pointer}/anyOf/${at}`, seen));
	};

	const restore = (value: object, { properties, required, items }: JsonRecord, pointer: string) => {
		if (isList(value)) return value.map((entry) => visit(entry, items, `${pointer}/items`));
		const fields = recordOr(properties);
		const entries = Object.entries(value).flatMap(([name, field]): Array<[string, unknown]> => {
			if (!Object.hasOwn(fields, name)) return [[name, field]];
			if (field === null) return listOf(required).includes(name) ? [[name, null]] : [];
			return [
				[name, visit(field, fields[name], `${pointer}/properties/${escapePointerSegment(name)}`)],
			];
		});
		return Object.fromEntries(entries);
	};

	const visit = (value: unknown, schema: unknown, pointer: string): unknown => {
		if (typeof value !== 'object' || value === null) return value;
		const results = known.get(value) ?? new Map<string, unknown>();
		if (results.has(pointer)) return results.get(pointer);
		const choices = choicesAt(recordOr(schema), pointer, new Set()).filter(({ choice }) =>
			listOf(choice.type).includes(typeOfValue(value)),
		);
		const result = choices
			.values()
			.map(({ choice, at }) => ({ at, restored: restore(value, choice, at) }))
			.find(({ at, restored }) => choices.length === 1 || fits(at, restored));
		isInDoubt ||= !result;
		const restoredValue = result?.restored ?? value;
		results.set(pointer, restoredValue);
		known.set(value, results);
		return restoredValue;
	};
	const restored = visit(whole, plain, '#');
	return isInDoubt && !fits('#', restored) ? undefined : restored;
}
