import { isDeepStrictEqual } from 'node:util';

import { parseModelJson } from '../input/exactJson';
import { findFencedJson, findJsonInText, type JsonSpan } from '../input/jsonInText';
import { isList, isRecord, readText, recordOr, type JsonRecord } from '../input/values';
import type { Checked, PreparedSchema } from './definition';
import { checkWithCoercion } from './coerceValues';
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
	/** A refusal or a cut-off counts as a mismatch, since the result has no `stop_reason` to tell of it. */
	isRequired?: boolean;
}

/** n8n's parser asks for answers inside this field, so prompts that were written for it do too. */
const WRAPPER = 'output';
const MAX_WRAPPERS = 3;
const NOT_JSON: Checked = { ok: false, error: 'it is not JSON' };

export const isWrapped = (value: unknown): value is { output: unknown } =>
	isRecord(value) && isDeepStrictEqual(Object.keys(value), [WRAPPER]);

/** The value, and what it holds where it may be a wrapper, from the outside in. */
function layersOf(value: unknown, depth = 0): unknown[] {
	let inner: unknown;
	if (isRecord(value)) inner = value[WRAPPER];
	else if (isList(value) && value.length === 1 && isRecord(value[0])) inner = value[0];
	else if (typeof value === 'string' && /^\s*[{[`]/.test(value))
		inner = (parseModelJson(value) ?? findFencedJson(value)[0]?.parsed)?.value;
	return inner === undefined || depth === MAX_WRAPPERS
		? [value]
		: [value, ...layersOf(inner, depth + 1)];
}

function checkValue(value: unknown, { schema, likeParser }: OutputFormat): Checked {
	// A number where the answer should have text is more likely a wrong answer than a slip.
	const check = (given: unknown) =>
		checkWithCoercion(schema, { value: given, withNumbersAsText: () => given });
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

/** Checks a value, with or without wrappers. `isWholeText` where the value is the model's whole text. */
function readValue(given: unknown, format: OutputFormat, isWholeText: boolean): Checked {
	const { schema, unwrap, likeParser } = format;
	const { root } = schema;
	const field = unwrap ?? (isWrapped(root.properties) ? WRAPPER : undefined);
	// Where every field is optional, any object at all would fit.
	const hasNoKnownField = (value: unknown, shape: unknown) => {
		const keys = Object.keys(recordOr(value));
		const names = namesIn(root, [shape]);
		return names !== undefined && keys.length > 0 && !keys.some((key) => names.has(key));
	};
	const candidates = layersOf(given).flatMap((layer) => {
		// Beside other fields, one that is named like our wrapper's is the answer's own.
		const isOwnField = unwrap !== undefined && fieldCountOf(layer) !== 1;
		if (isRecord(layer) && !hasNoKnownField(layer, root) && !isOwnField) return [layer];
		const isBare = field !== undefined && !hasNoKnownField(layer, recordOr(root.properties)[field]);
		return isBare && !isWrapped(layer) ? [{ [field]: layer }] : [];
	});
	const checks = candidates.map((candidate) => checkValue(candidate, format));
	const best = checks.find(({ ok }) => ok) ?? checks[0];
	if (best) return best;
	const asItIs = checkValue(given, format);
	return asItIs.ok && (likeParser || !isWholeText)
		? { ok: false, error: 'it has none of the fields that were asked for' }
		: asItIs;
}

/** Whether a piece of JSON, whole or not, may be meant as the answer. */
function isRelated(
	{ source: span, parsed: written }: JsonSpan,
	{ schema: { root }, unwrap }: OutputFormat,
): boolean {
	if (unwrap !== undefined) return !span.startsWith('{') || span.includes(unwrap) || !written;
	const names = [...(namesIn(root, [root]) ?? [''])].map(readText);
	return names.some((name) => span.includes(name)) || (!written && !span.includes(':'));
}

const fieldCountOf = (value: unknown) => Object.keys(recordOr(value)).length;

function readFound({ parsed: written, isSetApart }: JsonSpan, format: OutputFormat): Checked {
	if (!written) return NOT_JSON;
	const { value } = written;
	const hasOthers = fieldCountOf(toShape(format.schema.root, value)) < fieldCountOf(value);
	// A sentence that mentions an object with further fields is most likely quoting a tool.
	if (!isSetApart && hasOthers && !isWrapped(value))
		return { ok: false, error: 'it only mentions other data' };
	return readValue(value, format, false);
}

function readProse(text: string, format: OutputFormat): Checked {
	const related = (found: JsonSpan[]) => found.filter((each) => isRelated(each, format));
	// As in n8n's output parser, JSON in a code fence wins over JSON in the prose.
	const fenced = related(findFencedJson(text));
	const bare = findJsonInText(text);
	const likelyAnswers =
		[fenced, related(bare), bare.slice(-1)].find(({ length }) => length > 0) ?? [];
	const checks = likelyAnswers.map((found) => readFound(found, format));
	const [first = NOT_JSON] = checks;
	if (checks.every((each) => isDeepStrictEqual(each, first))) return first;
	const several: Checked = {
		ok: false,
		error: 'it holds several different answers, and must hold one',
	};
	return checks.findLast(({ ok }) => !ok) ?? several;
}

/** The one value in a model's text that is meant as the answer, whatever stands around it. */
export function checkOutput(text: string, format: OutputFormat): Checked {
	const whole = parseModelJson(text);
	const checked = whole ? readValue(whole.value, format, true) : readProse(text, format);
	const { unwrap } = format;
	return unwrap === undefined || !checked.ok
		? checked
		: { ok: true, value: recordOr(checked.value)[unwrap] };
}
