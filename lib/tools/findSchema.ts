import { readJson } from '../input/json';
import { Problem } from '../input/problem';
import { isBlank, isList, isRecord, readText, recordOr, type JsonRecord } from '../input/values';
import { fieldsOfList } from './schema/spellings';

/** What vendors and libraries call the schema of a function's arguments, after `normalizeKey`. */
const SCHEMA_KEY =
	/^((tool|function)?(parameters?|params|inputs?|args|arguments?)(json)?(schema|definitions)?|(json)?schema)$/;
/** Fields that may hold a schema, but not that of the arguments. */
const OTHER_KEY =
	/output|return|response|result|example|annotation|meta|extra|route|^function$|cachecontrol|execution|icons|security/;

const normalizeKey = (key: string) => key.toLowerCase().replace(/[^a-z]/g, '');

const isFilled = (value: unknown) =>
	!isBlank(value) && (typeof value !== 'object' || Object.keys(value ?? {}).length > 0);

/** Bedrock puts the schema under `json`, and the AI SDK under `jsonSchema`. */
function unwrapSchema(value: unknown, label: string): unknown {
	const json = readJson(value, label);
	const [only, ...others] = Object.entries(recordOr(json));
	if (!only || others.length > 0) return json;
	const [key, content] = only;
	if (!/^(json|jsonschema|schema)$/.test(normalizeKey(key))) return json;
	const isJsonText = typeof content === 'string' && content.includes('{');
	const inner = isJsonText ? readJson(content, label) : content;
	const { type, properties } = recordOr(inner);
	return type === 'object' || properties !== undefined ? inner : json;
}

/** Whether fields are described at some depth. */
function describesFields(value: unknown, depth = 0): boolean {
	if (typeof value !== 'object' || value === null || depth > 3) return false;
	if (isRecord(value) && isRecord(value.properties)) return true;
	const typed = (field: unknown) => /^(str|int|num|bool|arr)/i.test(readText(recordOr(field).type));
	return Object.values(value).some((inner) => typed(inner) || describesFields(inner, depth + 1));
}

/** The schema of a function's arguments, under whichever key. It is `{}` only where there are none. */
export function findSchema(tool: JsonRecord, name: string): JsonRecord {
	const entries = Object.entries(tool).filter(([, value]) => isFilled(value));
	const [key, given] =
		entries.find(([each]) => each === 'parameters') ??
		entries.find(([each]) => SCHEMA_KEY.test(normalizeKey(each))) ??
		[];
	// People put `properties` or `required` one level too high.
	const { properties, required } = tool;
	const beside = isList(required) && { required };
	if (key === undefined && isRecord(properties)) return { properties, ...beside };
	if (key === undefined) {
		const [other] =
			entries.find(
				([each, value]) => !OTHER_KEY.test(normalizeKey(each)) && describesFields(value),
			) ?? [];
		if (other === undefined) return {};
		if (isRecord(recordOr(tool[other]).properties)) return recordOr(tool[other]);
		throw new Problem(
			`The function '${name}' seems to describe its arguments under '${other}', which cannot be read`,
			'Put them under "parameters", as { "type": "object", "properties": { … } }.',
		);
	}
	const schema = unwrapSchema(given, `${name}: ${key}`);
	if (isRecord(schema)) return { ...beside, ...schema };
	const fields = isList(schema) && fieldsOfList(schema);
	if (fields) return { type: 'object', properties: fields, ...beside };
	throw new Problem(
		`'${name}: ${key}' must be a JSON object`,
		'Enter a JSON Schema, such as { "type": "object", "properties": { "city": { "type": "string" } } }.',
	);
}

export const hasSchema = (tool: JsonRecord): boolean =>
	Object.keys(tool).some((key) => SCHEMA_KEY.test(normalizeKey(key)));
