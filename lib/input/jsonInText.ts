import { readWritten, type Written } from './exactJson';

/** How an object or a list begins. Numbers in brackets are matched whole, as prose has '[0, 1)'. */
const START = /\{\s*(?:["'}]|\w+\s*:)|\[[\d\s,.eE+-]*\]|\[\s*(?:[{["']|true|false|null)/g;
const FENCED = /```(?:json)?[ \t]*\r?\n([^]*?)```(?=[ \t]*(?:$|[\r\n.]))/gi;
const HAS_KEY = /^\{\s*(["']|\w+\s*:)|"\s*:/;

/** Where the brackets that open at `start` are closed. */
function endOf(text: string, start: number): number | undefined {
	let [depth, quote, last] = [0, '', ''];
	for (let at = start; at < text.length; at++) {
		const char = text.charAt(at);
		if (quote) {
			if (char === '\\') at++;
			else if (char === quote) quote = '';
		} else if (char === '"' || (char === "'" && '{[,:'.includes(last))) quote = char;
		else if ('{['.includes(char)) depth++;
		else if ('}]'.includes(char) && --depth === 0) return at + 1;
		if (char.trim()) last = char;
	}
	return undefined;
}

/** A value in a model's prose, or with no `written` one that is broken or cut off. */
export interface Found {
	span: string;
	written?: Written;
	/** It has lines of its own or follows a colon, and is not just mentioned in a sentence. */
	isSetApart: boolean;
}

export const fencedIn = (text: string): Found[] =>
	[...text.matchAll(FENCED)].flatMap(([, span = '']) => {
		const written = readWritten(span);
		return written ? { span, written, isSetApart: true } : [];
	});

/** The objects and lists that stand in a model's prose. */
export function jsonInText(text: string): Found[] {
	const found: Found[] = [];
	const starts = new RegExp(START);
	for (let match = starts.exec(text); match; match = starts.exec(text)) {
		const end = endOf(text, match.index);
		const span = text.slice(match.index, end);
		const written = end === undefined ? undefined : readWritten(span);
		const before = text.slice(Math.max(0, match.index - 40), match.index);
		const after = text.slice(end ?? text.length, (end ?? text.length) + 40);
		const isSetApart =
			/(^|[\n`:>])[ \t*]*$/.test(before) &&
			(span.startsWith('{') || /^[ \t.]*($|[\r\n`<])/.test(after));
		// In a sentence, brackets around nothing or around numbers are a box to tick or footnotes.
		const isProse = after.startsWith('(') || (!isSetApart && /^[{[][\s\d,-]*[}\]]$/.test(span));
		if (written ? !isProse : HAS_KEY.test(span)) found.push({ span, written, isSetApart });
		if (end === undefined) break;
		starts.lastIndex = end;
	}
	return found;
}
