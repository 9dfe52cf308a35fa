import { isDeepStrictEqual } from 'node:util';

import { readWritten } from '../input/exactJson';
import { jsonInText } from '../input/jsonInText';
import { isList, isRecord, recordOr, type JsonRecord } from '../input/values';
import type { Checked, PreparedSchema } from './definition';
import { checkWritten } from './mendValues';
import { namesIn, toShape } from './schema/toShape';

export interface OutputFormat {
	name: string;
	schema: PreparedSchema;
	/** The schema before it was made strict. */
	written: JsonRecord;
	/** The property that a list or a plain value was wrapped in, as the API takes only objects. */
	unwrap?: string;
	/** Unknown fields are dropped and defaults filled in, as by n8n's output parser. */
	likeParser?: boolean;
}

/** n8n's parser asks for answers inside this field, so prompts that were written for it do too. */
const WRAPPER = 'output';
const MAX_WRAPPERS = 3;

export const isWrapped = (value: unknown): value is { output: unknown } =>
	isRecord(value) && isDeepStrictEqual(Object.keys(value), [WRAPPER]);

/** The value, and what it holds where it is no more than a wrapper, from the outside in. */
function layersOf(value: unknown, depth = 0): unknown[] {
	let inner: unknown;
	if (isWrapped(value)) inner = value.output;
	else if (isList(value) && value.length === 1 && isRecord(value[0])) inner = value[0];
	else if (typeof value === 'string' && /^\s*[{[]/.test(value)) inner = readWritten(value)?.value;
	return inner === undefined || depth === MAX_WRAPPERS
		? [value]
		: [value, ...layersOf(inner, depth + 1)];
}

function checkValue(value: unknown, { schema, likeParser }: OutputFormat): Checked {
	// A number where the answer should have text is more likely a wrong answer than a slip.
	const check = (given: unknown) => checkWritten(schema, { value: given, spelled: () => given });
	const checked = check(value);
	if (!likeParser) return checked;
	try {
		if (checked.ok) return { ok: true, value: toShape(schema.root, checked.value) };
		const filled = check(toShape(schema.root, value));
		return filled.ok ? { ok: true, value: toShape(schema.root, filled.value) } : checked;
	} catch (error) {
		if (recordOr(error).name === 'RangeError') return checked;
		throw error;
	}
}

/** `isAll` where the value is the model's whole text. */
function readValue(given: unknown, format: OutputFormat, isAll: boolean): Checked {
	const { schema, unwrap, likeParser } = format;
	const { root } = schema;
	const field = unwrap ?? (isWrapped(root.properties) ? WRAPPER : undefined);
	// Where every field is optional, any object at all would fit.
	const isForeign = (value: unknown, shape: unknown) => {
		const [keys, names] = [Object.keys(recordOr(value)), namesIn(root, [shape])];
		return names !== undefined && keys.length > 0 && !keys.some((key) => names.has(key));
	};
	const readings = layersOf(given).flatMap((layer) => {
		if (isRecord(layer) && !isForeign(layer, root)) return [layer];
		const isBare = field !== undefined && !isForeign(layer, recordOr(root.properties)[field]);
		return isBare && !isWrapped(layer) ? [{ [field]: layer }] : [];
	});
	const checks = readings.map((reading) => checkValue(reading, format));
	const best = checks.find(({ ok }) => ok) ?? checks[0];
	if (best) return best;
	const asItIs = checkValue(given, format);
	return asItIs.ok && (likeParser || !isAll)
		? { ok: false, error: 'it has none of the fields that were asked for' }
		: asItIs;
}

/** The one value in a model's text that fits the format, whatever stands around it. */
export function checkOutput(text: string, format: OutputFormat): Checked {
	const whole = readWritten(text);
	const found = whole ? [whole] : (jsonInText(text) ?? []);
	const checks = found.map(({ value }) => readValue(value, format, whole !== undefined));
	const [first, ...others] = checks.filter((checked) => checked.ok);
	if (!first) return checks.at(-1) ?? { ok: false, error: 'it is not JSON' };
	if (others.some(({ value }) => !isDeepStrictEqual(value, first.value)))
		return { ok: false, error: 'it holds several different answers, and must hold one' };
	const { unwrap } = format;
	return unwrap === undefined ? first : { ok: true, value: recordOr(first.value)[unwrap] };
}
