import { LRUCache } from 'lru-cache';

import type { JsonRecord } from '../input/values';
import type { Checked, PreparedSchema } from './definition';
import { withBareFields } from './schema/bareFields';
import { dropNulls } from './schema/dropNulls';
import { fromStrict, holdsNull } from './schema/fromStrict';
import { rootOf, withPlainTop } from './schema/root';
import { assertShallow, assertSmall } from './schema/size';
import { toStrict } from './schema/strict';
import { compileValidator } from './schema/validator';

interface Options {
	/** The function or option that the schema belongs to. */
	label: string;
	strict?: boolean;
}

async function prepare(written: JsonRecord, { label, strict }: Options): Promise<PreparedSchema> {
	assertSmall(written, label);
	const { schema: whole, isSample } = withBareFields(written);
	const schema = rootOf(whole, label);
	const { validate, uncheckedPatterns, partsOf } = await compileValidator(schema, label);
	const conversion = strict === false ? undefined : toStrict(schema);
	const strictForm =
		conversion && 'schema' in conversion
			? { ...conversion, fits: partsOf(conversion.plain) }
			: undefined;
	const warnings = [
		isSample &&
			`The schema of '${label}' has sample values in place of types, so its fields are optional and their types are guessed. Write each as { "type": … } under "properties".`,
		conversion &&
			'obstacle' in conversion &&
			`The schema of '${label}' is sent without strict mode, because ${conversion.obstacle}. What the model writes is still checked against it.`,
		...uncheckedPatterns.map(
			(pattern) =>
				`The pattern ${pattern} of '${label}' is not checked: it is invalid, too large, or looks ahead or back.`,
		),
	];
	const check = (given: unknown): Checked => {
		try {
			const toChecked = (value: unknown): Checked => {
				const error = validate(value);
				return error === undefined ? { ok: true, value } : { ok: false, error };
			};
			if (!holdsNull(given)) return toChecked(given);
			const value = strictForm ? fromStrict(strictForm.plain, given, strictForm.fits) : given;
			const exact = value === undefined ? undefined : toChecked(value);
			// A model that was not held to the schema may still write null for a field that it leaves out.
			return exact?.ok ? exact : toChecked(dropNulls(schema, given, strictForm !== undefined));
		} catch (error) {
			if (error instanceof Error && error.name !== 'RangeError') throw error;
			return { ok: false, error: 'The value is nested too deeply to be checked.' };
		}
	};
	return {
		schema: strictForm?.schema ?? withPlainTop(schema),
		root: schema,
		strict: strictForm !== undefined,
		warning: warnings.filter(Boolean).join(' ') || undefined,
		check,
	};
}

/** Keyed by content, so it holds nothing about any execution. */
const preparedSchemas = new LRUCache<string, Promise<PreparedSchema>>({ max: 1000 });

/** Makes a schema valid for the API, and compiles the check of what the model writes for it. */
export async function prepareSchema(schema: JsonRecord, options: Options): Promise<PreparedSchema> {
	assertShallow(schema, options.label);
	const key = JSON.stringify([options.label, options.strict !== false, schema]);
	const result = preparedSchemas.get(key) ?? prepare(schema, options);
	preparedSchemas.set(key, result);
	return await result;
}
