import type { ErrorObject } from 'ajv';
import type { RegExpEngine } from 'ajv/dist/types';
import once from 'lodash/once';

import { messageOf, Problem } from '../../input/problem';
import { recordOr, type JsonRecord } from '../../input/values';
import type { Fits } from './fromStrict';
import { tooDeep } from './size';
import { mapSubschemas } from './walk';

/** A schema that refers to itself in several ways can take exponential time on one value. */
const MAX_REFERENCES_FOLLOWED = 200_000;
const MAX_ERRORS = 8;

const withStepCounter = (schema: JsonRecord): JsonRecord => ({
	...mapSubschemas(schema, withStepCounter),
	...('$ref' in schema && { countsAsStep: true }),
});

/** RE2 takes linear time on any pattern. What it cannot run, such as a lookahead, goes unchecked. */
async function createLinearRegExpEngine(unchecked: string[]): Promise<RegExpEngine> {
	const { RE2JS } = await import('re2js');
	const engine = (pattern: string) => {
		const toString = () => pattern;
		try {
			const compiled = RE2JS.compile(RE2JS.translateRegExp(pattern));
			return { toString, test: (text: string) => compiled.matcher(text).find() };
		} catch {
			unchecked.push(pattern);
			return { toString, test: () => true };
		}
	};
	return Object.assign(engine, { code: 'linear' });
}

function describeError({ instancePath, keyword, params, message }: ErrorObject): string {
	const path = (...more: unknown[]) => [...instancePath.split('/').slice(1), ...more].join('.');
	if (keyword === 'required') return `'${path(params.missingProperty)}' is missing.`;
	if (keyword === 'additionalProperties')
		return `'${path(params.additionalProperty)}' is not a known field.`;
	const subject = instancePath ? `'${path()}'` : 'The value';
	if (keyword === 'enum')
		return `${subject} must be one of ${JSON.stringify(params.allowedValues)}.`;
	return `${subject} ${message}.`;
}

export interface Validator {
	/** What is wrong with a value, or `undefined`. */
	validate(value: unknown): string | undefined;
	uncheckedPatterns: string[];
	/** Checks values against the parts of a second schema, each compiled when it is first needed. */
	partsOf(other: JsonRecord): Fits;
}

export async function compileValidator(schema: JsonRecord, label: string): Promise<Validator> {
	const [{ Ajv2020 }, { default: addFormats }] = await Promise.all([
		import('ajv/dist/2020'),
		import('ajv-formats'),
	]);
	const uncheckedPatterns: string[] = [];
	const hasPattern = JSON.stringify(schema).includes('"pattern');
	const ajv = new Ajv2020({
		strict: false,
		meta: false,
		validateSchema: false,
		allErrors: true,
		ownProperties: true,
		inlineRefs: false,
		logger: false,
		multipleOfPrecision: 9,
		code: hasPattern ? { regExp: await createLinearRegExpEngine(uncheckedPatterns) } : {},
	});
	addFormats(ajv, { mode: 'fast', formats: ['date', 'date-time', 'email', 'uuid', 'ipv4', 'uri'] });
	let steps = 0;
	const countStep = () => {
		steps++;
		if (steps > MAX_REFERENCES_FOLLOWED) throw new RangeError();
		return true;
	};
	ajv.addKeyword({ keyword: 'countsAsStep', before: '$ref', validate: countStep, errors: false });

	try {
		const check = ajv.compile(withStepCounter(schema));
		const validate = (value: unknown) => {
			steps = 0;
			if (check(value)) return undefined;
			return [...new Set(check.errors?.slice(0, MAX_ERRORS).map(describeError))].join(' ');
		};
		const partsOf = (other: JsonRecord): Fits => {
			const add = once(() => ajv.addSchema(withStepCounter(other), 'other'));
			return (pointer, value) => {
				steps = 0;
				return add().getSchema(`other${pointer}`)?.(value) === true;
			};
		};
		return { validate, uncheckedPatterns: [...uncheckedPatterns], partsOf };
	} catch (error) {
		// A long chain of references overflows the compiler's stack.
		if (recordOr(error).name === 'RangeError') throw tooDeep(label);
		throw new Problem(
			`The schema of '${label}' is not valid JSON Schema: ${messageOf(error)}`,
			'Correct that part. Types are string, number, integer, boolean, object, array and null, and a reference must point within the schema.',
			{},
			{ cause: error },
		);
	}
}
