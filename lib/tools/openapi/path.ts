import { Problem } from '../../input/problem';
import { PLACEHOLDER, type Route, type RouteParameter } from './route';
import { assertEncodable, textsOf, toText } from './serialize';

/** More layers of proxies than this, each decoding once, are not met in practice. */
const MAX_DECODINGS = 4;

/** Decodes what it can, and leaves a lone % as it is. */
const decode = (text: string) =>
	text.replace(/(%[0-9a-f]{2})+/gi, (run) =>
		Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
	);

function decodeSegment(segment: string): string {
	let text = segment;
	for (let round = 0; round < MAX_DECODINGS; round++) text = decode(text).normalize('NFKC');
	return text;
}

/**
 * Encoding alone is not enough: URL parsers read %2e as a dot, and many servers and proxies decode a
 * path, some more than once, before they route it.
 */
function dangerIn(segment: string, allowSlashes: boolean): string | undefined {
	const text = decodeSegment(segment);
	if (/%[0-9a-f]{2}/i.test(text)) return 'be percent-encoded again and again';
	if (/\p{Cc}/u.test(text)) return 'hold line breaks or control characters';
	if (text.includes('\\') || (!allowSlashes && text.includes('/'))) return 'hold a slash';
	// Java servers cut a segment at ';', and a second parser would end the path at '?' or '#'.
	const isDots = text.split('/').some((piece) => /^[.\s]*([;?#]|$)/.test(piece));
	return isDots ? 'be empty or only dots, or start with ; ? or #' : undefined;
}

/** Whether the segments from a value's start on are those of another operation's path. */
function spells(other: string, segments: string[]): boolean {
	const wanted = other.split('/');
	const isValue = (segment = '') => segment.includes('{');
	// The other path's first value may span segments as well.
	const extra = isValue(wanted[0]) ? segments.length - wanted.length : 0;
	if (extra < 0 || segments.length !== wanted.length + extra) return false;
	const plain = (segment = '') => decodeSegment(segment).replace(/;.*/, '').toLowerCase();
	return wanted.every((each, at) => isValue(each) || plain(each) === plain(segments[at + extra]));
}

/** Throws if a value could leave its place in a path. Gives it encoded. */
export function pathText(parameter: RouteParameter, value: unknown, allowSlashes: boolean): string {
	const texts = textsOf(value);
	assertEncodable(texts, parameter.arg);
	if (!parameter.other_paths) {
		assertInPlace(texts.map(encodeURIComponent).join(','), parameter, allowSlashes);
		return toText(parameter, value ?? '', encodeURIComponent);
	}
	const segments = texts.join(',').split('/').map(encodeURIComponent);
	for (const segment of segments) assertInPlace(segment, parameter, false);
	return segments.join('/');
}

function assertInPlace(text: string, { arg }: RouteParameter, allowSlashes: boolean): void {
	const danger = dangerIn(text, allowSlashes);
	if (danger === undefined) return;
	throw new Problem(
		`'${arg}' is one part of an address, so it cannot ${danger}`,
		'Call the function again with the plain ID or name.',
	);
}

/** The route's path with each value in its place, and no way for a value to leave its endpoint. */
export function fillPath(route: Route, valueOf: (parameter: RouteParameter) => unknown): string {
	const [template = ''] = route.path.split('?');
	const allowSlashes = route.allow_slashes === true;
	const inPath = new Map(
		route.parameters.filter((each) => each.in === 'path').map((each) => [each.name, each]),
	);
	const parametersIn = (segment: string) =>
		[...segment.matchAll(PLACEHOLDER)].flatMap(([, name = '']) => inPath.get(name) ?? []);
	// Each value is checked alone, so that two of them cannot make '..' together either.
	const fill = (placeholder: string, name: string) => {
		const parameter = inPath.get(name);
		return parameter ? pathText(parameter, valueOf(parameter), allowSlashes) : placeholder;
	};
	const segments = template.split('/');
	const filled = segments.map((segment) => segment.replace(PLACEHOLDER, fill));
	for (const [index, segment] of segments.entries()) {
		const parameters = parametersIn(segment);
		const pieces = filled[index]?.split('/') ?? [];
		const [first] = parameters;
		// Two harmless values can still form an escape where they meet.
		if (first)
			for (const piece of pieces) assertInPlace(piece.replace(/^;/, ''), first, allowSlashes);
		if (pieces.length === 1) continue;
		const rest = filled.slice(index).join('/').replace(/\/$/, '').split('/');
		const stray = parameters.find((each) => each.other_paths?.some((path) => spells(path, rest)));
		if (stray) {
			throw new Problem(
				`'${stray.arg}' would lead to another operation's address`,
				'Call the function again with only the name or path itself.',
			);
		}
	}
	return filled.join('/');
}
