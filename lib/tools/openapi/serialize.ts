import { Problem } from '../../input/problem';
import { isList, isRecord, readText } from '../../input/values';
import type { RouteParameter } from './route';

export type Pair = [name: string, value: string];

const DELIMITERS_BY_STYLE: Record<string, string> = {
	spaceDelimited: ' ',
	pipeDelimited: '|',
	tabDelimited: '\t',
};

const isPresent = (value: unknown) => value !== undefined && value !== null;
const presentEntries = (value: object) =>
	Object.entries(value).filter(([, each]) => isPresent(each));

/** A value's texts: one, those of a list, or an object's names and values in turn. */
export const textsOf = (value: unknown): string[] =>
	(isRecord(value) ? presentEntries(value).flat() : [value].flat().filter(isPresent)).map(readText);

/** A URL has no way to write half a character. */
export function assertEncodable(texts: string[], arg: string): void {
	if (texts.every((text) => text.isWellFormed())) return;
	throw new Problem(`'${arg}' holds half of a Unicode character`, 'Write it again without that.');
}

/** Whether a server could take a name that the model chose for `own`. */
export const isSameName = (own: string, name: string): boolean =>
	[name, name.replace(/\[.*/s, '')].some((each) => each.toLowerCase() === own.toLowerCase());

function bracketed(name: string, value: unknown): Pair[] {
	if (typeof value !== 'object' || value === null) return [[name, readText(value)]];
	return presentEntries(value).flatMap(([key, each]) => bracketed(`${name}[${key}]`, each));
}

/** A value as the names and values of a query or a form, not yet encoded. */
export function toPairs({ name, style, explode }: RouteParameter, value: unknown): Pair[] {
	if (style === 'json') return [[name, JSON.stringify(value)]];
	if (style === 'deepObject') return bracketed(name, value);
	if (explode && isRecord(value))
		return presentEntries(value).map(([key, each]) => [key, readText(each)]);
	const texts = textsOf(value);
	if (explode || texts.length === 0) return texts.map((text) => [name, text]);
	return [[name, texts.join(DELIMITERS_BY_STYLE[style] ?? ',')]];
}

/** A value as the one text that stands in a path or a header. */
export function toText(
	{ name, style, explode }: RouteParameter,
	value: unknown,
	encode: (text: string) => string,
): string {
	if (style === 'json') return encode(JSON.stringify(value));
	const parts =
		explode && isRecord(value)
			? presentEntries(value).map(([key, each]) => `${encode(key)}=${encode(readText(each))}`)
			: textsOf(value).map(encode);
	if (style === 'label') return `.${parts.join(explode ? '.' : ',')}`;
	if (style !== 'matrix') return parts.join(',');
	if (explode && isRecord(value)) return `;${parts.join(';')}`;
	const prefix = `;${encode(name)}=`;
	return prefix + parts.join(explode && isList(value) ? prefix : ',');
}
