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

/**
 * Encoding alone is not enough: URL parsers read %2e as a dot, and many servers and proxies decode a
 * path, some more than once, before they route it.
 */
function dangerIn(segment: string, allowSlashes: boolean): string | undefined {
	let text = segment;
	for (let round = 0; round < MAX_DECODINGS; round++) text = decode(text).normalize('NFKC');
	if (/%[0-9a-f]{2}/i.test(text)) return 'be percent-encoded again and again';
	if (/\p{Cc}/u.test(text)) return 'hold line breaks or control characters';
	if (text.includes('\\') || (!allowSlashes && text.includes('/'))) return 'hold a slash';
	// Java servers cut a segment at ';', and a second parser would end the path at '?' or '#'.
	const isDots = text.split('/').some((piece) => /^[.\s]*([;?#]|$)/.test(piece));
	return isDots ? 'be empty or only dots, or start with ; ? or #' : undefined;
}

/** The route's path with each value in its place, and no way for a value to leave its segment. */
export function fillPath(route: Route, valueOf: (arg: string) => unknown): string {
	const [template = ''] = route.path.split('?');
	const inPath = new Map(
		route.parameters.filter((each) => each.in === 'path').map((each) => [each.name, each]),
	);
	const check = (text: string, { arg }: RouteParameter) => {
		const danger = dangerIn(text, route.allow_slashes === true);
		if (danger === undefined) return;
		throw new Problem(
			`'${arg}' is one part of an address, so it cannot ${danger}`,
			'Call the function again with the plain ID or name.',
		);
	};
	// Each value is checked alone, so that two of them cannot make '..' together either.
	const fill = (placeholder: string, name: string) => {
		const parameter = inPath.get(name);
		if (!parameter) return placeholder;
		const value = valueOf(parameter.arg);
		const texts = textsOf(value);
		assertEncodable(texts, parameter.arg);
		check(texts.map(encodeURIComponent).join(','), parameter);
		return toText(parameter, value ?? '', encodeURIComponent);
	};
	const fillSegment = (segment: string) => {
		const filled = segment.replace(PLACEHOLDER, fill);
		const [first] = [...segment.matchAll(PLACEHOLDER)].flatMap(
			([, name = '']) => inPath.get(name) ?? [],
		);
		// Two harmless values can still form an escape where they meet.
		if (first) check(filled.replace(/^;/, ''), first);
		return filled;
	};
	return template.split('/').map(fillSegment).join('/');
}
