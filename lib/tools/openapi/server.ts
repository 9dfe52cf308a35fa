import { Problem } from '../../input/problem';
import { isList, readId, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import type { OpenApiOperation } from './operations';
import { Unconvertible } from './references';
import { isServer, PLACEHOLDER } from './route';

function toServer(address: string): string | undefined {
	const url = /^https?:\/\/[^{}\s]+$/i.test(address) ? URL.parse(address) : null;
	if (!url || url.username || url.password || url.search) return undefined;
	const server = url.origin + url.pathname.replace(/(?<!\/)\/+$/, '');
	return isServer(server) ? server : undefined;
}

export function readBaseUrl(value: unknown): string | undefined {
	const typed = readId(value);
	if (!typed) return undefined;
	const server = toServer(/^(\w+:)?\//.test(typed) ? typed : `https://${typed}`);
	if (server) return server;
	// The value is not quoted, because what is wrong with it may be that it holds a key.
	throw new Problem(
		"'Base URL' must be a plain http or https address, without a login, a query or a {variable}",
		"Enter one such as https://api.example.com/v1. Keys belong in the HTTP Request node's credential.",
	);
}

function statedAddress(document: JsonRecord, { fields, shared }: OpenApiOperation): string {
	if (document.swagger !== undefined) {
		const schemes = [fields.schemes, document.schemes].find(isList) ?? [];
		const scheme = schemes.includes('http') && !schemes.includes('https') ? 'http' : 'https';
		const host = readId(document.host);
		const path = readId(document.basePath).replace(/^\/?/, '/');
		return host ? `${scheme}://${host}${path}` : path;
	}
	const [server = {}] = [fields, shared, document].flatMap(({ servers }) => recordsIn(servers));
	const fill = (placeholder: string, name: string) => {
		const value = recordOr(recordOr(server.variables)[name]).default;
		return value === undefined ? placeholder : readId(value);
	};
	return readId(server.url).replace(PLACEHOLDER, fill).replace(/^\/\//, 'https://');
}

/** Where an operation's requests go. Only the document and the user have a say in this. */
export function serverOf(
	document: JsonRecord,
	operation: OpenApiOperation,
	baseUrl?: string,
): string {
	const stated = statedAddress(document, operation);
	// A document that gives only a path leaves the host to whoever serves it.
	const isCompleted = baseUrl && stated.startsWith('/') && baseUrl === new URL(baseUrl).origin;
	const server = toServer(isCompleted ? baseUrl + stated : (baseUrl ?? stated));
	if (server) return server;
	throw new Unconvertible(
		"The document does not give its server's full address",
		"Set the option 'Base URL' to one such as https://api.example.com/v1.",
	);
}
