import { readWritten, type Written } from './exactJson';

/** How an object or a list begins. Numbers in brackets are matched whole, as prose has '[0, 1)'. */
const START = /\{\s*(?:["'}]|\w+\s*:)|\[[\d\s,.eE+-]*\]|\[\s*(?:[{["']|true|false|null)/g;
const FENCED = /```(?:json)?[ \t]*\r?\n([^`{[]*?)```/gi;
const HAS_KEY = /\{\s*"|"\s*:/;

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

/** A footnote, a box to tick or a link's words. */
function isProse(text: string, start: number, end: number): boolean {
	if (text.charAt(start) !== '[') return false;
	if (text.charAt(end) === '(') return true;
	const isSetApart =
		/(^|[\n`])[ \t]*$/.test(text.slice(Math.max(0, start - 40), start)) &&
		/^[ \t]*($|[\r\n`])/.test(text.slice(end, end + 40));
	return !isSetApart && /^\[[\s\d]*\]$/.test(text.slice(start, end));
}

/**
 * The JSON values that stand in a model's prose. Gives `undefined` where one of them is broken or cut
 * off, since that may be the one that was meant.
 */
export function jsonInText(text: string): Written[] | undefined {
	const found = [...text.matchAll(FENCED)].flatMap(([, plain = '']) => readWritten(plain) ?? []);
	const starts = new RegExp(START);
	for (let match = starts.exec(text); match; match = starts.exec(text)) {
		const end = endOf(text, match.index);
		const span = text.slice(match.index, end);
		const written = end === undefined ? undefined : readWritten(span);
		if (!written && HAS_KEY.test(span)) return undefined;
		if (end === undefined) break;
		if (written && !isProse(text, match.index, end)) found.push(written);
		starts.lastIndex = end;
	}
	return found;
}
