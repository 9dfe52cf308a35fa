import { Problem } from './problem';

export type JsonRecord = Record<string, unknown>;

/** Nothing in it can be assigned to, at any depth. An open record is frozen only at its top. */
export type Frozen<T> = T extends object
	? string extends keyof T
		? Readonly<T>
		: { readonly [Key in keyof T]: Frozen<T[Key]> }
	: T;

export const isRecord = (value: unknown): value is JsonRecord =>
	typeof value === 'object' && value !== null && !Array.isArray(value);

export const isList = (value: unknown): value is unknown[] => Array.isArray(value);

export const recordOr = (value: unknown): JsonRecord => (isRecord(value) ? value : {});

export const recordsIn = (value: unknown): JsonRecord[] =>
	isList(value) ? value.filter(isRecord) : [];

/** Every text in a value, at any depth. */
export function textsIn(value: unknown): string[] {
	if (isList(value) || isRecord(value)) return Object.values(value).flatMap(textsIn);
	return typeof value === 'string' ? [value] : [];
}

/** The parameters in a value that n8n evaluates. */
export const expressionsIn = (value: unknown): string[] =>
	textsIn(value).filter((text) => text.startsWith('='));

export const stringOr = (value: unknown, fallback = ''): string =>
	typeof value === 'string' ? value : fallback;

/** True for an empty field, and for an expression that gave nothing. */
export const isBlank = (value: unknown): boolean =>
	value === undefined || value === null || (typeof value === 'string' && value.trim() === '');

/** An ID, key or name without the spaces, line ends and invisible marks that pasting adds. */
export function readId(value: unknown): string {
	if (typeof value === 'number') return String(value);
	return stringOr(value)
		.replace(/[\u200B-\u200D\u2060\uFEFF]/g, '')
		.trim();
}

/** The ID in a resource locator's value. */
export const locatorId = (value: unknown): string => readId(isRecord(value) ? value.value : value);

/** Whatever an expression gave, as text. */
export function readText(value: unknown): string {
	if (value === undefined || value === null) return '';
	return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

/** A list of IDs or names, given as a list or separated by commas or line ends. */
export function readIdList(value: unknown): string[] {
	const entries = isList(value) ? value : readText(value).split(/[,\n]/);
	return entries.map(readId).filter(Boolean);
}

export function readNumber(
	value: unknown,
	label: string,
	{ min = -Infinity, max = Infinity, whole = false } = {},
): number | undefined {
	if (isBlank(value)) return undefined;
	const number = typeof value === 'number' || typeof value === 'string' ? Number(value) : NaN;
	if (!Number.isFinite(number) || (whole && !Number.isInteger(number))) {
		throw new Problem(
			`'${label}' must be a ${whole ? 'whole ' : ''}number, but it is '${readText(value)}'`,
			whole
				? 'Enter digits only, without separators or a unit.'
				: 'Enter digits only, with a dot as the decimal mark.',
		);
	}
	if (number < min || number > max) {
		const range = max === Infinity ? `at least ${min}` : `between ${min} and ${max}`;
		throw new Problem(
			`'${label}' must be ${range}, but it is ${number}`,
			`Enter a number that is ${range}.`,
		);
	}
	return number;
}

export const readInteger = (value: unknown, label: string, min: number, max?: number) =>
	readNumber(value, label, { min, max, whole: true });

export function readBoolean(value: unknown, label: string): boolean | undefined {
	if (isBlank(value)) return undefined;
	const word = readText(value).trim().toLowerCase();
	if (['true', 'yes', 'on', '1'].includes(word)) return true;
	if (['false', 'no', 'off', '0'].includes(word)) return false;
	throw new Problem(
		`'${label}' must be true or false, but it is '${readText(value)}'`,
		'Use the switch, or an expression that gives true or false.',
	);
}

/** One of a drop-down's values, which an expression may have spelled in another letter case. */
export function readChoice<T extends string>(
	value: unknown,
	label: string,
	choices: readonly T[],
): T {
	const word = readId(value).toLowerCase();
	const choice = choices.find((candidate) => candidate.toLowerCase() === word);
	if (choice !== undefined) return choice;
	throw new Problem(
		`'${label}' cannot be '${readText(value)}'`,
		`Use one of: ${choices.join(', ')}.`,
	);
}

/** The same, where the values are the keys of `choices`. */
export const readKey = <T extends string>(
	value: unknown,
	label: string,
	choices: Record<T, unknown>,
): T => readChoice(value, label, Object.keys(choices) as T[]);

/** Drops the fields that the user left unset, so that they are not sent. */
export const withoutUnset = (fields: JsonRecord): JsonRecord =>
	Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));

/** The fields that are set, or `undefined` where none is. */
export function ifAnySet(fields: JsonRecord): JsonRecord | undefined {
	const set = withoutUnset(fields);
	return Object.keys(set).length > 0 ? set : undefined;
}

/** Each name once, with all the values that it has in `pairs`. */
export function valuesByName<T>(pairs: Array<[string, T]>): Array<[string, T[]]> {
	const groups = [...Map.groupBy(pairs, ([name]) => name)];
	return groups.map(([name, all]) => [name, all.map(([, value]) => value)]);
}
