import { readJson, readJsonObject } from '../input/json';
import { Problem } from '../input/problem';
import {
	isList,
	isRecord,
	readBoolean,
	readChoice,
	readId,
	readText,
	recordOr,
	recordsIn,
	type JsonRecord,
} from '../input/values';
import type { FunctionDefinition } from './definition';
import { schemaFromExample } from './schema/fromExample';
import { schemaFromFields } from './schema/fromFields';
import { assertShallow } from './schema/size';
import { mapSubschemas } from './schema/walk';
import { readFunctionName } from './toolList';

const SCHEMA_TYPE = /^(object|array|string|number|integer|boolean)$/i;
const SCHEMA_WRAPPER_KEYS = [
	'function',
	'parameters',
	'input_schema',
	'inputSchema',
	'toolSpec',
	'json',
	'parametersJsonSchema',
	'parameter_definitions',
	'args_schema',
	'format',
	'json_schema',
	'schema',
];

const isSchema = (json: JsonRecord) =>
	[json.type].flat().some((type) => SCHEMA_TYPE.test(readId(type))) ||
	['properties', '$ref', 'anyOf', 'oneOf', 'allOf'].some((keyword) => keyword in json) ||
	Object.keys(json).length === 0;

/** People paste a whole tool or response format where its schema belongs. */
function unwrapPastedSchema(
	json: JsonRecord,
	label: string,
): { schema: JsonRecord; description?: unknown } {
	if (isSchema(json)) return { schema: json };
	const inner = SCHEMA_WRAPPER_KEYS.map((key) => json[key]).find(isRecord);
	const fields = Object.values(json);
	const isBare = fields.every((field) => isRecord(field) && isSchema(field) && 'type' in field);
	if (isBare && !isRecord(recordOr(inner).properties)) return { schema: json };
	if (inner) return { description: json.description, ...unwrapPastedSchema(inner, label) };
	throw new Problem(
		`The JSON of '${label}' is not a JSON Schema`,
		`A schema starts like { "type": "object", "properties": { … } }. If this is a sample of the data, set 'Define By' to 'JSON Example'.`,
	);
}

function readFormSchema(
	form: JsonRecord,
	label: string,
	anyItems = false,
): { schema: JsonRecord; description?: unknown } {
	const define = readChoice(form.define ?? 'fields', 'Define By', ['fields', 'schema', 'example']);
	if (define === 'fields')
		return { schema: schemaFromFields(recordsIn(recordOr(form.fields).values), label) };
	const parameter = `${label}: ${define === 'schema' ? 'JSON Schema' : 'JSON Example'}`;
	const json = readJson(form[define], parameter);
	if (json === undefined)
		throw new Problem(`'${parameter}' is empty`, 'Enter the JSON, or check its expression.');
	assertShallow(json, label);
	if (define === 'example') return { schema: schemaFromExample(json, anyItems) };
	const single = isList(json) && json.length === 1 ? json[0] : json;
	return unwrapPastedSchema(readJsonObject(single, parameter) ?? {}, label);
}

/** Reads a Function node's parameters, or one entry of a 'Functions' list. */
export function functionFromForm(form: JsonRecord): FunctionDefinition {
	const name = readFunctionName(form.name);
	const options = recordOr(form.options);
	const pasted = readFormSchema(form, name);
	const description = readText(form.description).trim() || readText(pasted.description);
	return {
		type: 'function',
		name,
		...(description && { description }),
		parameters: pasted.schema,
		...(readBoolean(options.strict, 'Strict') === false && { strict: false }),
		...(options.endsLoop === true && { ends_loop: true }),
	};
}

export const functionsFromForm = (value: unknown): FunctionDefinition[] =>
	recordsIn(recordOr(value).values).map(functionFromForm);

/** The schema with its references to its own parts pointing below the field `value`. */
function rebaseRefsUnderValue(schema: JsonRecord): JsonRecord {
	const $ref = readText(schema.$ref);
	const isOwn = /^#($|\/(?!\$defs\/|definitions\/))/.test($ref);
	return {
		...mapSubschemas(schema, rebaseRefsUnderValue),
		...(isOwn && { $ref: `#/properties/value${$ref.slice(1)}` }),
	};
}

export interface OutputSchema {
	name: string;
	schema: JsonRecord;
	strict?: boolean;
	unwrap?: string;
}

/** Reads the option 'Structured Output'. */
export function outputSchemaFromForm(value: unknown, anyItems = false): OutputSchema | undefined {
	const form = recordOr(value).values;
	if (!isRecord(form)) return undefined;
	const { schema } = readFormSchema(form, 'Structured Output', anyItems);
	if (
		(form.define ?? 'fields') === 'fields' &&
		Object.keys(recordOr(schema.properties)).length === 0
	)
		throw new Problem("'Structured Output' has no fields", 'Add a field, or remove that option.');
	const name =
		readId(form.name)
			.replace(/[^\w-]+/g, '_')
			.slice(0, 64) || 'output';
	const strict = readBoolean(form.strict, 'Strict');
	const isUnion = 'anyOf' in schema || 'oneOf' in schema;
	if (!isUnion && readId(schema.type ?? 'object').toLowerCase() === 'object')
		return { name, schema, strict };

	const { $defs, definitions, ...inner } = rebaseRefsUnderValue(schema);
	const wrapper = {
		type: 'object',
		properties: { value: inner },
		required: ['value'],
		...(isRecord($defs) && { $defs }),
		...(isRecord(definitions) && { definitions }),
	};
	return { name, strict, unwrap: 'value', schema: wrapper };
}
