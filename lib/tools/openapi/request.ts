import { Problem } from '../../input/problem';
import { valuesByName, type JsonRecord } from '../../input/values';
import { writeBody } from './writeBody';
import { fillPath } from './path';
import { readRoute, type ParameterLocation, type Route, type RouteParameter } from './route';
import { assertEncodable, isSameName, textsOf, toPairs, toText, type Pair } from './serialize';

/** What one HTTP Request node needs. */
export interface ReadyRequest {
	method: string;
	url: string;
	/** A list stands for a name that is repeated. */
	query: Record<string, string | string[]>;
	/** Names are in lower case. */
	headers: Record<string, string>;
	/** The text to send, or a multipart body's fields, so that one node serves all. Empty if there is none. */
	body: string | JsonRecord;
}

type Given = Array<[RouteParameter, unknown]>;

function queryOf(route: Route, given: Given): ReadyRequest['query'] {
	const fixed = [...new URLSearchParams(/\?.*/.exec(route.path)?.[0])];
	const declared = route.parameters.filter((each) => each.in === 'query').map(({ name }) => name);
	const taken = new Set([...declared, ...fixed.map(([name]) => name), '_method']);
	const users = route.parameters.filter((each) => each.in === 'query' && each.fixed !== undefined);
	// Servers also read `Tenant` and `tenant[]` as `tenant`.
	const isTaken = (name: string) =>
		taken.has(name) || users.some((each) => isSameName(each.name, name));
	const pairs = given.flatMap(([parameter, value]) => {
		const made = toPairs(parameter, value);
		assertEncodable(made.flat(), parameter.arg);
		// An object's fields become names of their own, which must not pose as another parameter.
		const clash = made.find(([name]) => name !== parameter.name && isTaken(name));
		if (!clash) return made;
		throw new Problem(
			`'${parameter.arg}' cannot have a field named '${clash[0]}'`,
			'Call the function again without that field.',
		);
	});
	const groups = valuesByName([...fixed, ...pairs]);
	return Object.fromEntries(
		groups.map(([name, all]) => [name, all.length > 1 ? all : all.join('')]),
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

/**
 * The request for one call. `exact` is the arguments as they are written into JSON, where a number
 * that came as text is a number again. A `Problem` from here goes back to the model.
 */
export function buildRequest(saved: JsonRecord, args: JsonRecord, exact = args): ReadyRequest {
	const route = readRoute(saved);
	const own = (from: JsonRecord, arg: string) =>
		(Object.hasOwn(from, arg) ? from[arg] : undefined) ?? undefined;
	const valueOf = ({ arg, fixed, style }: RouteParameter) =>
		fixed === undefined ? own(style === 'json' ? exact : args, arg) : (fixed ?? undefined);
	const given = (place: ParameterLocation): Given =>
		route.parameters
			.filter((each) => each.in === place && valueOf(each) !== undefined)
			.map((each) => [each, valueOf(each)]);

	const body =
		route.body && writeBody(route.body, own(args, route.body.arg), own(exact, route.body.arg));
	const headers = given('header').map(headerOf);
	const cookies = given('cookie').map(cookieOf);
	if (cookies.length > 0) headers.push(['cookie', cookies.join('; ')]);
	if (route.body && body !== undefined) headers.push(['content-type', route.body.type]);
	return {
		method: route.method,
		url: new URL(route.server + fillPath(route, valueOf)).href,
		query: queryOf(route, given('query')),
		headers: Object.fromEntries(headers),
		body: body ?? '',
	};
}
