import mapValues from 'lodash/mapValues';

import { readJsonObject } from '../../input/json';
import { Problem } from '../../input/problem';
import { readText } from '../../input/values';

const MAX_PAIRS = 16;
const MAX_ATTRIBUTE_NAME = 64;
const MAX_ATTRIBUTE_VALUE = 512;

type Attribute = string | number | boolean;

/** Names and values within the API's limits. A name whose value is null is left out. */
export function readAttributes(value: unknown, label: string): Record<string, Attribute> {
	const pairs = Object.entries(readJsonObject(value, label) ?? {})
		.filter(([, each]) => each !== null && each !== undefined)
		.map(([name, each]): [string, Attribute] => [
			name,
			typeof each === 'number' || typeof each === 'boolean' ? each : readText(each),
		]);
	if (pairs.length > MAX_PAIRS) {
		throw new Problem(
			`'${label}' has ${pairs.length} pairs, and the API takes ${MAX_PAIRS}`,
			'Remove some of them.',
		);
	}
	const long = pairs.find(
		([name, each]) => name.length > MAX_ATTRIBUTE_NAME || String(each).length > MAX_ATTRIBUTE_VALUE,
	);
	if (!long) return Object.fromEntries(pairs);
	throw new Problem(
		`'${long[0].slice(0, MAX_ATTRIBUTE_NAME)}' in '${label}' is too long`,
		`A name can have ${MAX_ATTRIBUTE_NAME} characters, and a value ${MAX_ATTRIBUTE_VALUE}.`,
	);
}

/** Like attributes, but the API takes only text as a value. */
export const readMetadata = (value: unknown): Record<string, string> =>
	mapValues(readAttributes(value, 'Metadata'), String);
