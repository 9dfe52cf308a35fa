import { parseExact } from '../../input/exactJson';
import { stripFenceAndComments, readJson, tryParseJson } from '../../input/json';
import { assertSize, LIMITS } from '../../input/limits';
import { isRecord } from '../../input/values';

export const looksLikeJson = (text: string): boolean =>
	/^([[{]|["“]\s*[[{])/.test(stripFenceAndComments(text));

/** An ID past 2^53 must keep its last digits, or two chats could become one. */
const read = (text: string, label: string) => parseExact(text) ?? readJson(text, label);

const readLine = (line: string, label: string) => read(line.trim().replace(/,$/, ''), label);

/** Only in JSON Lines is the first line a value by itself. */
function isWhole(line: string): boolean {
	try {
		const value = readLine(line, '');
		return isRecord(value) || tryParseJson(line) !== undefined;
	} catch {
		return false;
	}
}

/** The value in JSON text, or the list of those in JSON Lines. */
export function parseText(text: string, label: string): unknown {
	const fix = 'Load only the newest messages, or one chat at a time.';
	assertSize(`'${label}'`, text.length, LIMITS.documentBytes, fix);
	const body = stripFenceAndComments(text);
	// Records that span lines start at the margin. Those of one line each may be indented.
	for (const start of [/[\r\n](?=[ \t]*[[{"])/, /[\r\n](?=\{)/]) {
		const end = body.search(start);
		if (end === -1 || !isWhole(body.slice(0, end))) continue;
		const lines = body.split(start);
		return lines.map((line, index) => readLine(line, `${label}, record ${index + 1}`));
	}
	// Where comments can stay, an error's line number is that of the file.
	return read(body.length < text.trim().length && /^\s*\/[/*]/.test(text) ? text : body, label);
}
