import { Problem } from '../../input/problem';
import { isList, isRecord, readText, type JsonRecord } from '../../input/values';
import { fillPath } from './path';
import { FORM_TYPE, isJsonType, readRoute } from './route';
import type { Place, Route, RouteBody, RouteParameter } from './route';
import { assertEncodable, textsOf, toPairs, toText, type Pair } from './serialize';

/** What one HTTP Request node needs. */
export interface ReadyRequest {
	method: string;
	url: string;
	/** A list stands for a name that is repeated. */
	query: Record<string, string | string[]>;
	/** Names are in lower case. */
	headers: Record<string, string>;
	/** The text to send, so that one node serves JSON, forms and plain text. Empty if there is none. */
	body: string;
}

type Given = Array<[RouteParameter, unknown]>;

function queryOf(route: Route, given: Given): ReadyRequest['query'] {
	const fixed = [...new URLSearchParams(/\?.*/.exec(route.path)?.[0])];
	const declared = route.parameters.filter((each) => each.in === 'query').map(({ name }) => name);
	const taken = new Set([...declared, ...fixed.map(([name]) => name), '_method']);
	const pairs = given.flatMap(([parameter, value]) => {
		const made = toPairs(parameter, value);
		assertEncodable(made.flat(), parameter.arg);
		// An object's fields become names of their own, which must not pose as another parameter.
		const clash = made.find(([name]) => name !== parameter.name && taken.has(name));
		if (!clash) return made;
		throw new Problem(
			`'${parameter.arg}' cannot have a field named '${clash[0]}'`,
			'Call the function again without that field.',
		);
	});
	const groups = Map.groupBy([...fixed, ...pairs], ([name]) => name);
	return Object.fromEntries(
		[...groups].map(([name, group]) => {
			const values = group.map(([, value]) => value);
			return [name, values.length > 1 ? values : values.join('')];
		}),
	);
}

function headerOf([parameter, value]: Given[number]): Pair {
	const text = toText(parameter, value, String);
	if (/^[ -~]*$/.test(text)) return [parameter.name.toLowerCase(), text];
	throw new Problem(
		`'${parameter.arg}' is sent as a header, so it can hold only ASCII text on one line`,
		'Call the function again without line breaks, accents or symbols in it.',
	);
}

function cookieOf([parameter, value]: Given[number]): string {
	assertEncodable(textsOf(value), parameter.arg);
	return `${parameter.name}=${toText({ ...parameter, explode: false }, value, encodeURIComponent)}`;
}

function bodyOf({ arg, type, fields = [] }: RouteBody, value: unknown): string {
	if (isJsonType(type)) return JSON.stringify(value);
	if (type !== FORM_TYPE || !isRecord(value)) return readText(value);
	const pairs = Object.entries(value).flatMap(([name, field]) => {
		const isNested = isRecord(field) || (isList(field) && field.some(isRecord));
		const style = isNested ? 'deepObject' : 'form';
		const stated = fields.find((each) => each.name === name);
		if (field === null) return [];
		return toPairs(stated ?? { arg, name, in: 'query', style, explode: true }, field);
	});
	assertEncodable(pairs.flat(), arg);
	return new URLSearchParams(pairs).toString();
}

/** The request for one call. A `Problem` from here goes back to the model. */
export function buildRequest(saved: JsonRecord, args: JsonRecord): ReadyRequest {
	const route = readRoute(saved);
	const valueOf = (arg: string) => (Object.hasOwn(args, arg) ? args[arg] : undefined) ?? undefined;
	const given = (place: Place): Given =>
		route.parameters
			.filter((each) => each.in === place && valueOf(each.arg) !== undefined)
			.map((each) => [each, valueOf(each.arg)]);

	const body = route.body && valueOf(route.body.arg) !== undefined ? route.body : undefined;
	const headers = given('header').map(headerOf);
	const cookies = given('cookie').map(cookieOf);
	if (cookies.length > 0) headers.push(['cookie', cookies.join('; ')]);
	if (body) headers.push(['content-type', body.type]);
	return {
		method: route.method,
		url: new URL(route.server + fillPath(route, valueOf)).href,
		query: queryOf(route, given('query')),
		headers: Object.fromEntries(headers),
		body: body ? bodyOf(body, valueOf(body.arg)) : '',
	};
}
