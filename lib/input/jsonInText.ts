import { parseModelJson, type ModelJson } from './exactJson';

/** How an object or a list begins. Numbers in brackets are matched whole, as prose has '[0, 1)'. */
const JSON_START = /\{\s*(?:["'}]|\w+\s*:)|\[[\d\s,.eE+-]*\]|\[\s*(?:[{["']|true|false|null)/g;
const FENCED = /```(?:json)?[ \t]*\r?\n([^]*?)```(?=[ \t]*(?:$|[\r\n.]))/gi;
const HAS_KEY = /^\{\s*(["']|\w+\s*:)|"\s*:/;

/** The position after the bracket that closes the one at `start`. */
function findClosingBracket(text: string, start: number): number | undefined {
	let depth = 0;
	let openQuote = '';
	let previous = '';
	for (let index = start; index < text.length; index++) {
		const char = text.charAt(index);
		if (openQuote) {
			if (char === '\\') index++;
			else if (char === openQuote) openQuote = '';
		} else if (char === '"' || (char === "'" && '{[,:'.includes(previous))) {
			// Anywhere but at the start of a key or value, a single quote is an apostrophe.
			openQuote = char;
		} else if ('{['.includes(char)) {
			depth++;
		} else if ('}]'.includes(char)) {
			depth--;
			if (depth === 0) return index + 1;
		}
		if (char.trim()) previous = char;
	}
	return undefined;
}

/** JSON in a model's prose. `parsed` is missing where it is broken or cut off. */
export interface JsonSpan {
	source: string;
	parsed?: ModelJson;
	/** It has lines of its own or follows a colon, and is not just mentioned in a sentence. */
	isSetApart: boolean;
}

export const findFencedJson = (text: string): JsonSpan[] =>
	[...text.matchAll(FENCED)].flatMap(([, source = '']) => {
		const parsed = parseModelJson(source);
		return parsed ? { source, parsed, isSetApart: true } : [];
	});

/** The objects and lists that stand in a model's prose. */
export function findJsonInText(text: string): JsonSpan[] {
	const found: JsonSpan[] = [];
	const starts = new RegExp(JSON_START);
	for (let match = starts.exec(text); match; match = starts.exec(text)) {
		const end = findClosingBracket(text, match.index);
		const source = text.slice(match.index, end);
		const parsed = end === undefined ? undefined : parseModelJson(source);
		const before = text.slice(Math.max(0, match.index - 40), match.index);
		const after = text.slice(end ?? text.length, (end ?? text.length) + 40);
		const isSetApart =
			/(^|[\n`:>])[ \t*]*$/.test(before) &&
			(source.startsWith('{') || /^[ \t.]*($|[\r\n`<])/.test(after));
		// In a sentence, brackets around nothing or around numbers are a box to tick or footnotes.
		const isProse = after.startsWith('(') || (!isSetApart && /^[{[][\s\d,-]*[}\]]$/.test(source));
		if (parsed ? !isProse : HAS_KEY.test(source)) found.push({ source, parsed, isSetApart });
		if (end === undefined) break;
		starts.lastIndex = end;
	}
	return found;
}
