import JSON5 from 'json5';

import { stripCodeFence, tryParseJson } from './json';
import { LIMITS } from './limits';

const DOUBLE_QUOTED = String.raw`"[^"\\]*(?:\\[^][^"\\]*)*"`;
const SINGLE_QUOTED = String.raw`'[^'\\]*(?:\\[^][^'\\]*)*'`;
/** Strings come first, so that nothing inside one is taken for a number, a word or a colon. */
const TOKEN = new RegExp(`${DOUBLE_QUOTED}|${SINGLE_QUOTED}|[\\w$.+-]+|:`, 'g');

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

const quoteInexactNumbers = (json: string) =>
	MAY_BE_INEXACT.test(json) ? quoteNumerals(json, (numeral) => !fitsNumber(numeral)) : json;

/** Exact JSON, in which a number that JavaScript would round is text. Else `undefined`. */
export function parseExact(json: string): unknown {
	const value = tryParseJson(json);
	if (value === undefined) return undefined;
	const kept = quoteInexactNumbers(json);
	return kept === json ? value : tryParseJson(kept);
}

const PYTHON_LITERALS: Record<string, string> = { True: 'true', False: 'false', None: 'null' };

/** A token as JSON5 reads it. An ambiguous one becomes '?', so that the parse fails. */
function normalizeToken(token: string): string {
	if (!/^["']/.test(token)) {
		// JSON5 would read these as numbers, and JSON has no place for them.
		if (/^[+-]?(NaN|Infinity|0x)/.test(token) || /^[+.]\d{16}/.test(token)) return '?';
		return Object.hasOwn(PYTHON_LITERALS, token) ? (PYTHON_LITERALS[token] ?? token) : token;
	}
	// JSON5 drops the backslash of an unknown escape, as in C:\Users or \d, which changes the text.
	if (/\\[^"'\\/bfnrtu]/.test(token.replaceAll('\\\\', ''))) return '?';
	return token.replaceAll('\n', '\\n').replaceAll('\r', '\\r');
}

/** Servers that piece arguments together can leave an empty object in front, or say it all twice. */
function dropDuplicatedJson(text: string): string {
	const rest = text.replace(/^\{\}\s*(?=\{)/, '').replace(/(?<=\})\{\}$/, '');
	const half = rest.slice(0, rest.length / 2).trim();
	return half.endsWith('}') && rest.slice(half.length).trim() === half ? half : rest;
}

function countKeys(value: unknown): number {
	let count = 0;
	const stack = [value];
	while (stack.length > 0) {
		const next = stack.pop();
		if (typeof next !== 'object' || next === null) continue;
		const fields: unknown[] = Object.values(next);
		if (!Array.isArray(next)) count += fields.length;
		for (const field of fields) stack.push(field);
	}
	return count;
}

/** What a model wrote as JSON. */
export interface ModelJson {
	/** Numbers that JavaScript would round are text. */
	value: unknown;
	/** The same, with every number as the text that was written. */
	withNumbersAsText(): unknown;
}

function tryParseJson5(json: string): unknown {
	try {
		return JSON5.parse<unknown>(json);
	} catch {
		return undefined;
	}
}

/**
 * Parses a model's JSON despite the mistakes that leave its meaning clear: a code fence, trailing commas,
 * single quotes, Python's literals, raw line breaks, a repetition. Cut-off text and duplicate keys are refused.
 */
export function parseModelJson(text: string): ModelJson | undefined {
	let json = text;
	let parse = tryParseJson;
	let value = parseExact(text);
	if (value === undefined && text.length <= LIMITS.untidyJsonBytes) {
		const bare = stripCodeFence(text.replace(/(<\|\w+\|>|<\/tool_call>)\s*$/, ''));
		json = dropDuplicatedJson(bare).replace(TOKEN, normalizeToken);
		parse = tryParseJson5;
		value = parse(quoteInexactNumbers(json));
	}
	if (value === undefined) return undefined;
	// Each key is followed by one colon, so more colons than keys means a duplicate key.
	const colons = json.match(TOKEN)?.filter((token) => token === ':').length ?? 0;
	if (colons !== countKeys(value)) return undefined;
	return { value, withNumbersAsText: () => parse(quoteNumerals(json, () => true)) };
}

/** A call's arguments. No text at all means none, and some servers encode them twice. */
export function readArguments(given: unknown): ModelJson | undefined {
	const text = typeof given === 'string' ? given.trim() : JSON.stringify(given ?? {});
	const parsed = parseModelJson(text === '' || text === 'null' ? '{}' : text);
	if (typeof parsed?.value === 'string' && /^\s*["{]/.test(parsed.value))
		return readArguments(parsed.value);
	return parsed;
}
