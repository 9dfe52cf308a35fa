import { Problem } from '../input/problem';
import { readText, type JsonRecord } from '../input/values';
import type { Checked, PreparedSchema } from './definition';
import { dropNulls } from './schema/dropNulls';
import { assertShallow, assertSmall } from './schema/size';
import { toStrict } from './schema/strict';
import { tidySchema } from './schema/tidy';
import { compileValidator } from './schema/validator';

interface Options {
	/** The function or option that the schema belongs to. */
	label: string;
	strict?: boolean;
}

function rootOf(written: JsonRecord, label: string): JsonRecord {
	const schema = tidySchema(written);
	if (schema.type !== undefined && schema.type !== 'object') {
		throw new Problem(
			`The schema of '${label}' describes ${readText(schema.type)}, and the API takes only an object`,
			'Wrap it: { "type": "object", "properties": { "value": … } }.',
		);
	}
	// Some servers refuse an object without `properties`.
	const isComposed = '$ref' in schema || 'allOf' in schema;
	return { type: 'object', ...(!isComposed && { properties: {} }), ...schema };
}

async function prepare(written: JsonRecord, { label, strict }: Options): Promise<PreparedSchema> {
	assertSmall(written, label);
	const schema = rootOf(written, label);
	const { validate, uncheckedPatterns } = await compileValidator(schema, label);
	const made = strict === false ? undefined : await toStrict(schema);
	const strictSchema = made && 'schema' in made ? made.schema : undefined;
	const warnings = [
		...(made && 'obstacle' in made
			? [
					`The schema of '${label}' is sent without strict mode, because ${made.obstacle}. What the model writes is still checked against it.`,
				]
			: []),
		...uncheckedPatterns.map(
			(pattern) =>
				`The pattern ${pattern} of '${label}' is not checked: it is invalid, too large, or looks ahead or back.`,
		),
	];
	const check = (given: unknown): Checked => {
		try {
			const value = dropNulls(schema, given, strictSchema !== undefined);
			const error = validate(value);
			return error === undefined ? { ok: true, value } : { ok: false, error };
		} catch (error) {
			if (error instanceof Error && error.name !== 'RangeError') throw error;
			return { ok: false, error: 'The value is nested too deeply to be checked.' };
		}
	};
	return {
		schema: strictSchema ?? schema,
		strict: strictSchema !== undefined,
		warning: warnings.join(' ') || undefined,
		check,
	};
}

/** Keyed by content, so it holds nothing about any execution. The oldest entry goes first. */
const prepared = new Map<string, Promise<PreparedSchema>>();
const MAX_PREPARED = 1000;

/** Makes a schema valid for the API, and compiles the check of what the model writes for it. */
export async function prepareSchema(schema: JsonRecord, options: Options): Promise<PreparedSchema> {
	assertShallow(schema, options.label);
	const key = JSON.stringify([options.label, options.strict !== false, schema]);
	const result = prepared.get(key) ?? prepare(schema, options);
	prepared.set(key, result);
	if (prepared.size > MAX_PREPARED) prepared.delete(prepared.keys().next().value ?? '');
	return await result;
}
