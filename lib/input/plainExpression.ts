// n8n takes about a millisecond for any expression, which adds up in a crowd. The usual one only puts
// a text field of the item, or a text argument of a call, between fixed words.
import { isRecord, type JsonRecord } from './values';

const TEXT = String.raw`(?:'[^'\\{}\n]*'|"[^"\\{}\n]*"|\x60[^\x60\\{}$]*\x60)`;
/** The comment is the editor's, on a field that the model is to fill. */
const ARGUMENT = String.raw`(?:/\*n8n-auto-generated-fromAI-override\*/ *)?\$fromAI\((['"])([A-Za-z][\w-]{0,63})\2(?:, *${TEXT}){0,2}\)`;
const PART = new RegExp(String.raw`\{\{ *(?:\$json((?:\.[A-Za-z]\w*)+)|${ARGUMENT}) *\}\}`, 'g');

function ownText(value: unknown, [key, ...rest]: string[]): string | undefined {
	if (key === undefined) return typeof value === 'string' ? value : undefined;
	const isOwn = isRecord(value) && Object.hasOwn(value, key) && !(key in Object.prototype);
	return isOwn && key !== 'prototype' ? ownText(value[key], rest) : undefined;
}

/** What a parameter comes to, or `undefined` where only n8n can tell. */
export function plainExpression(
	raw: unknown,
	json?: JsonRecord,
	args?: JsonRecord,
): string | undefined {
	if (typeof raw !== 'string' || !raw.startsWith('=')) return undefined;
	const words = raw.replace(PART, '');
	if (words === raw || /[{}\\\r]/.test(words)) return undefined;
	// n8n looks for an argument within `query` first.
	const given = isRecord(args?.query) ? undefined : args;
	let isKnown = true;
	const text = raw
		.slice(1)
		.replace(PART, (_all, field?: string, _quote?: string, argument = '') => {
			const value = field
				? ownText(json, field.split('.').slice(1))
				: ownText(given, [String(argument)]);
			isKnown &&= value !== undefined;
			return value ?? '';
		});
	return isKnown ? text : undefined;
}
