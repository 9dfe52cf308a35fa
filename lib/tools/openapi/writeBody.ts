import { parseExact } from '../../input/exactJson';
import { Problem } from '../../input/problem';
import { isList, isRecord, readText, recordOr, type JsonRecord } from '../../input/values';
import { rawNumber } from './exactNumbers';
import { FORM_TYPE, isJsonType, MULTIPART_TYPE, type RouteBody } from './route';
import { assertEncodable, isSameName, toPairs } from './serialize';

interface Part {
	name: string;
	text: string;
	isJson?: boolean;
}

/** The model's fields without any that the user fixed or hid, and then the user's. */
function withFixed({ arg, fixed = {} }: RouteBody, value: unknown, isExact: boolean): unknown {
	const own = Object.entries(fixed);
	const set = own.flatMap(([name, json]): Array<[string, unknown]> => {
		if (json === null) return [];
		return [[name, isExact && /^-?\d/.test(json) ? rawNumber(json) : parseExact(json)]];
	});
	if (own.length === 0 || (value === undefined && set.length === 0)) return value;
	if (value !== undefined && !isRecord(value))
		throw new Problem(`'${arg}' must be an object`, 'Call the function again with its fields.');
	const given = Object.entries(recordOr(value));
	const isTaken = (name: string) => own.some(([taken]) => isSameName(taken, name));
	return Object.fromEntries([...given.filter(([name]) => !isTaken(name)), ...set]);
}

function toBodyParts(
	{ arg, type, fields = [], fixed = {} }: RouteBody,
	value: JsonRecord,
	exact: JsonRecord,
): Part[] {
	const parts = Object.entries(value).flatMap(([name, field]): Part[] => {
		if (field === null) return [];
		const stated = fields.find((each) => each.name === name);
		const isNested = isRecord(field) || (isList(field) && field.some(isRecord));
		if (stated?.style === 'json' || (!stated && isNested && type === MULTIPART_TYPE)) {
			const text = typeof field === 'string' ? field : JSON.stringify(exact[name]);
			return [{ name, text, isJson: true }];
		}
		const style = isNested ? 'deepObject' : 'form';
		// An object's fields become names of their own, which must not pose as one of the user's.
		return toPairs(stated ?? { arg, name, in: 'query', style, explode: true }, field)
			.filter(
				([key]) =>
					Object.hasOwn(fixed, name) || !Object.keys(fixed).some((own) => isSameName(own, key)),
			)
			.map(([key, text]) => ({ name: key, text }));
	});
	assertEncodable(
		parts.flatMap(({ name, text }) => [name, text]),
		arg,
	);
	return parts;
}

/**
 * The HTTP Request node writes a multipart body itself, and would take text for a list of letters. So
 * this one body is its fields, in the form that the node passes on to its form library.
 */
function multipart(parts: Part[]): JsonRecord {
	const byName = Map.groupBy(parts, ({ name }) => name.replace(/["\\\r\n]/g, encodeURIComponent));
	const fields = [...byName].map(([name, group]): [string, unknown] => {
		const values = group.map(({ text, isJson }) =>
			isJson ? { value: text, options: { contentType: 'application/json' } } : text,
		);
		return [name, values.length > 1 ? values : values[0]];
	});
	return Object.fromEntries(fields);
}

/** A request's body, if it has one. `exact` is the value as JSON takes it. */
export function writeBody(
	body: RouteBody,
	given: unknown,
	exact: unknown,
): string | JsonRecord | undefined {
	const { type } = body;
	const value = withFixed(body, given, false);
	const json = withFixed(body, exact, true);
	if (value === undefined) return undefined;
	if (isJsonType(type)) return JSON.stringify(json);
	if ((type !== FORM_TYPE && type !== MULTIPART_TYPE) || !isRecord(value)) return readText(value);
	const parts = toBodyParts(body, value, recordOr(json));
	if (type === MULTIPART_TYPE) return multipart(parts);
	return new URLSearchParams(
		parts.map(({ name, text }): [string, string] => [name, text]),
	).toString();
}
