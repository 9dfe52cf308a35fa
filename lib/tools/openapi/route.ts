import { tryParseJson } from '../../input/json';
import { Problem } from '../../input/problem';
import { isList, recordOr, type JsonRecord } from '../../input/values';

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'];

/** How each place can write a value, the default first. `json` stands for OpenAPI's `content`. */
export const STYLES = {
	path: ['simple', 'label', 'matrix', 'json'],
	query: ['form', 'spaceDelimited', 'pipeDelimited', 'tabDelimited', 'deepObject', 'json'],
	header: ['simple', 'json'],
	cookie: ['form', 'json'],
};

export type ParameterLocation = keyof typeof STYLES;

export type RouteParameter = {
	/** The function's argument that holds the value. */
	arg: string;
	name: string;
	in: ParameterLocation;
	style: string;
	explode: boolean;
	/** The user's value, in place of an argument. `null` keeps the parameter out of the request. */
	fixed?: unknown;
	/**
	 * Present where a path value may span several segments. It lists how the paths of other operations
	 * go on from the same place, since the value must not spell one of those.
	 */
	other_paths?: string[];
};

export type RouteBody = {
	arg: string;
	type: string;
	/** Fields of a form that are not written in the usual way. */
	fields?: RouteParameter[];
	/** The user's fields, each as JSON text. `null` keeps one out of the body. */
	fixed?: Record<string, string | null>;
};

/** How a function's arguments become a request. */
export type Route = {
	method: string;
	server: string;
	/** With a `{name}` for each path parameter, and sometimes a fixed query. */
	path: string;
	parameters: RouteParameter[];
	body?: RouteBody;
	allow_slashes?: boolean;
};

export const PLACEHOLDER = /\{([^{}/]+)\}/g;
export const FORM_TYPE = 'application/x-www-form-urlencoded';

export const MULTIPART_TYPE = 'multipart/form-data';

export const isPlace = (value: unknown): value is ParameterLocation =>
	typeof value === 'string' && Object.hasOwn(STYLES, value);

export const isJsonType = (type: string): boolean => /^[\w.-]+\/([\w.-]+\+)?json$/.test(type);

export const isToken = (name: string): boolean => /^[\w!#$%&'*+.^`|~-]+$/.test(name);

const RESERVED_HEADER =
	/^(host|authorization|cookie|connection|keep-alive|upgrade|expect|te|trailer|transfer-encoding|content-(type|length|encoding)|accept-encoding|forwarded|proxy-.*|x-(forwarded-.*|original-.*|rewrite-url|host|real-ip|http-method.*|method-override))$/;

/** Headers that sign in, frame the message or steer it elsewhere. Some gateways read _ as -. */
export const isReservedHeader = (name: string): boolean =>
	RESERVED_HEADER.test(name.toLowerCase().replaceAll('_', '-'));

/** An address with nothing after its path, in the one spelling that every URL parser agrees on. */
export function isServer(address: string): boolean {
	const url = URL.parse(address);
	if (!url || !/^https?:$/.test(url.protocol) || /[{}]/.test(address)) return false;
	return address === url.origin + url.pathname.replace(/\/$/, '');
}

function isParameter(value: unknown): value is RouteParameter {
	const { arg, name, in: place, style, explode, other_paths = [] } = recordOr(value);
	if (!isList(other_paths) || other_paths.some((path) => typeof path !== 'string')) return false;
	if (typeof arg !== 'string' || typeof name !== 'string' || !isPlace(place)) return false;
	if (!STYLES[place].some((known) => known === style) || typeof explode !== 'boolean') return false;
	if (place === 'header') return isToken(name) && !isReservedHeader(name);
	return place === 'cookie' ? isToken(name) : name !== '';
}

const areParameters = (value: unknown): value is RouteParameter[] =>
	isList(value) && value.every(isParameter);

function isBody(value: unknown): boolean {
	const { arg, type, fields = [], fixed } = recordOr(value);
	const isJson = (text: unknown) => typeof text === 'string' && tryParseJson(text) !== undefined;
	if (!Object.values(recordOr(fixed)).every((text) => text === null || isJson(text))) return false;
	const isType = typeof type === 'string' && /^[\w.+-]+\/[\w.+-]+$/.test(type);
	return typeof arg === 'string' && isType && areParameters(fields);
}

function isPath(path: unknown, parameters: RouteParameter[]): boolean {
	if (typeof path !== 'string' || !path.isWellFormed()) return false;
	const [template = ''] = path.split('?');
	const names = new Set(parameters.filter((each) => each.in === 'path').map(({ name }) => name));
	const fixed = template.replace(PLACEHOLDER, (all, name: string) => (names.has(name) ? 'x' : all));
	// A lone % would make an escape out of the value that follows it.
	return (
		/^\/[^{}#\\\p{Cc}]*$/u.test(fixed) && !/%(?![0-9a-f]{2})|\/(\.|%2e){1,2}(\/|$)/i.test(fixed)
	);
}

/** A route travels on items, where any node may have changed it. */
export function readRoute(route: JsonRecord): Route {
	const { method, server, path, parameters, body } = route;
	const checks = {
		method: METHODS.some((known) => known === method),
		server: typeof server === 'string' && isServer(server),
		parameters: areParameters(parameters),
		path: areParameters(parameters) && isPath(path, parameters),
		body: body === undefined || isBody(body),
	};
	const [broken] = Object.entries(checks).find(([, isValid]) => !isValid) ?? [];
	if (broken === undefined) return route as Route;
	throw new Problem(
		`The function's route has no valid '${broken}'`,
		"No arguments can mend this. The workflow must pass on 'tools' as the Function Generator made it.",
	);
}
