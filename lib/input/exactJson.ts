import JSON5 from 'json5';

import { stripCodeFence, tryParseJson } from './json';
import { LIMITS } from './limits';

const DOUBLE = String.raw`"[^"\\]*(?:\\[^][^"\\]*)*"`;
const SINGLE = String.raw`'[^'\\]*(?:\\[^][^'\\]*)*'`;
/** Strings come first, so that nothing inside one is taken for a number, a word or a colon. */
const TOKEN = new RegExp(`${DOUBLE}|${SINGLE}|[\\w$.+-]+|:`, 'g');

/** Only text with a long run of digits or a large exponent can hold a number that does not fit. */
const MAY_BE_INEXACT = /[\d.]{16}|\d[eE][+-]?\d{3}/;
const MAX_DIGITS = 17;

export const isNumeral = (text: string): boolean =>
	/^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/.test(text);

/** Whether a JavaScript number holds what a numeral says. */
export function fitsNumber(numeral: string): boolean {
	const value = Number(numeral);
	if (/^-?\d+(\.0+)?$/.test(numeral)) return Number.isSafeInteger(value);
	const significant = /[1-9](\d*[1-9])?/.exec(numeral.replace(/e.*|\./gi, ''))?.[0] ?? '';
	if (!Number.isFinite(value) || (value === 0 && significant !== '')) return false;
	return significant.length <= MAX_DIGITS && (/e/i.test(numeral) || Math.abs(value) < 2 ** 46);
}

const quoteNumerals = (json: string, wanted: (numeral: string) => boolean) =>
	json.replace(TOKEN, (token) => (isNumeral(token) && wanted(token) ? `"${token}"` : token));

const keepDigits = (json: string) =>
	MAY_BE_INEXACT.test(json) ? quoteNumerals(json, (numeral) => !fitsNumber(numeral)) : json;

/** Exact JSON, in which a number that JavaScript would round is text. Else `undefined`. */
export function parseExact(json: string): unknown {
	const value = tryParseJson(json);
	if (value === undefined) return undefined;
	const kept = keepDigits(json);
	return kept === json ? value : tryParseJson(kept);
}

const PYTHON: Record<string, string> = { True: 'true', False: 'false', None: 'null' };

function straighten(token: string): string {
	if (!/^["']/.test(token)) {
		// JSON5 would read these as numbers, and JSON has no place for them.
		if (/^[+-]?(NaN|Infinity|0x)/.test(token) || /^[+.]\d{16}/.test(token)) return '?';
		return Object.hasOwn(PYTHON, token) ? (PYTHON[token] ?? token) : token;
	}
	// JSON5 drops the backslash of an unknown escape, as in C:\Users or \d. What was meant is open.
	if (/\\[^"'\\/bfnrtu]/.test(token.replaceAll('\\\\', ''))) return '?';
	return token.replaceAll('\n', '\\n').replaceAll('\r', '\\r');
}

/** Servers that piece arguments together can leave an empty object in front, or say it all twice. */
function withoutEchoes(text: string): string {
	const rest = text.replace(/^\{\}\s*(?=\{)/, '').replace(/(?<=\})\{\}$/, '');
	const half = rest.slice(0, rest.length / 2).trim();
	return half.endsWith('}') && rest.slice(half.length).trim() === half ? half : rest;
}

function countKeys(value: unknown): number {
	let count = 0;
	for (const stack = [value]; stack.length > 0;) {
		const next = stack.pop();
		if (typeof next !== 'object' || next === null) continue;
		const fields: unknown[] = Object.values(next);
		if (!Array.isArray(next)) count += fields.length;
		for (const field of fields) stack.push(field);
	}
	return count;
}

/** What a model wrote as JSON. */
export interface Written {
	/** Numbers that JavaScript would round are text. */
	value: unknown;
	/** The same, with every number as the text that was written. */
	spelled(): unknown;
}

function parseLoosely(json: string): unknown {
	try {
		return JSON5.parse<unknown>(json);
	} catch {
		return undefined;
	}
}

/**
 * Reads a model's JSON past the slips that leave one meaning: a code fence, trailing commas, single
 * quotes, Python's words, raw line breaks, an echo. Cut-off text and a key given twice have none.
 */
export function readWritten(text: string): Written | undefined {
	let [json, parse, value] = [text, tryParseJson, parseExact(text)];
	if (value === undefined && text.length <= LIMITS.untidyJsonBytes) {
		const bare = stripCodeFence(text.replace(/(<\|\w+\|>|<\/tool_call>)\s*$/, ''));
		[json, parse] = [withoutEchoes(bare).replace(TOKEN, straighten), parseLoosely];
		value = parse(keepDigits(json));
	}
	if (value === undefined) return undefined;
	const colons = json.match(TOKEN)?.filter((token) => token === ':').length ?? 0;
	if (colons !== countKeys(value)) return undefined;
	return { value, spelled: () => parse(quoteNumerals(json, () => true)) };
}

/** A call's arguments. No text at all means none, and some servers encode them twice. */
export function readArguments(given: unknown): Written | undefined {
	const text = typeof given === 'string' ? given.trim() : JSON.stringify(given ?? {});
	const written = readWritten(text === '' || text === 'null' ? '{}' : text);
	return typeof written?.value === 'string' && /^\s*["{]/.test(written.value)
		? readArguments(written.value)
		: written;
}
