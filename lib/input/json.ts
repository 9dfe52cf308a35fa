import JSON5 from 'json5';

import { inMegabytes, LIMITS } from './limits';
import { messageOf, Problem } from './problem';
import { isBlank, isRecord, type JsonRecord } from './values';

/** The inside of a Markdown code fence that wraps the whole text, else the text. */
export function stripCodeFence(text: string): string {
	const trimmed = text.trim();
	if (trimmed.length < 6 || !trimmed.startsWith('```') || !trimmed.endsWith('```')) return trimmed;
	return trimmed
		.slice(3, -3)
		.replace(/^[a-z][a-z0-9]*(?=[\s{[])/i, '')
		.trim();
}

const COMMENT = /\s*(?:(?:\/\/|#)[^\r\n]*[\r\n]|\/\*[^]*?\*\/)/y;

/** The text without a code fence around it and comments above it. */
export function stripFenceAndComments(text: string): string {
	const inner = stripCodeFence(text);
	let start = 0;
	COMMENT.lastIndex = 0;
	while (COMMENT.test(inner)) start = COMMENT.lastIndex;
	return stripCodeFence(inner.slice(start));
}

/** Exact JSON, for text that a machine wrote. Gives `undefined` for anything else. */
export function tryParseJson(text: string): unknown {
	try {
		return JSON.parse(text) as unknown;
	} catch {
		return undefined;
	}
}

const straightenDoubleQuotes = (text: string) => text.replace(/[“”„‟]/g, '"');
const straightenAllQuotes = (text: string) => straightenDoubleQuotes(text).replace(/[‘’‚‛]/g, "'");

/**
 * JSON as people paste it: with a byte-order mark, a code fence, trailing commas or smart quotes.
 * A value that is not text has been parsed already and passes through.
 */
export function readJson(value: unknown, label: string): unknown {
	if (isBlank(value)) return undefined;
	if (typeof value !== 'string') return value;
	const text = stripCodeFence(value);
	const exact = tryParseJson(stripFenceAndComments(text));
	if (exact !== undefined) return exact;

	if (text.length > LIMITS.untidyJsonBytes) {
		throw new Problem(
			`'${label}' is not valid JSON`,
			`It may have been cut off: get it again. Above ${inMegabytes(LIMITS.untidyJsonBytes)}, trailing commas and smart quotes are not mended.`,
		);
	}

	// Quotes are straightened last, because smart quotes inside a string are content.
	let reason = '';
	for (const tidy of [String, straightenDoubleQuotes, straightenAllQuotes]) {
		try {
			return JSON5.parse<unknown>(tidy(text));
		} catch (error) {
			reason ||= messageOf(error).replace('JSON5: ', '');
		}
	}
	throw new Problem(
		`'${label}' is not valid JSON: ${reason}`,
		'Correct the JSON at that line and column. Look for a missing quote, comma or bracket.',
	);
}

export function readJsonObject(value: unknown, label: string): JsonRecord | undefined {
	const parsed = readJson(value, label);
	if (parsed === undefined || isRecord(parsed)) return parsed;
	throw new Problem(
		`'${label}' must be a JSON object`,
		'Enter names and values in curly brackets, such as { "name": "value" }.',
	);
}
