import { isList, isRecord, recordOr, type JsonRecord } from '../../input/values';
import { schemaFromExample } from './fromExample';
import { parseTypeName } from './spellings';

const KEYWORD =
	/^(\$.*|x-.*|type|title|description|properties|required|definitions|components|additional_?[pP]roperties|(pattern|unevaluated|min|max)Properties|property(Names|Ordering)|dependen(cies|tRequired|tSchemas)|(any|one|all)(Of|_of)|not|if|then|else|items|enum|const|default|examples?|nullable|strict|discriminator|deprecated)$/;
/** Keywords that people also name their fields, and that hold no schema at the top of an object. */
const ALSO_A_NAME =
	/^(type|title|description|required|strict|enum|items|default|properties|examples?)$/;

const isFieldSchema = (value: unknown): value is JsonRecord =>
	isRecord(value) &&
	(['type', 'description', '$ref'].some((keyword) => typeof value[keyword] === 'string') ||
		['type', 'enum', 'anyOf', 'oneOf', 'allOf'].some((keyword) => isList(value[keyword])) ||
		isRecord(value.properties));

/** A field in the short form of a README: `"string"`, `"string?"`, `["string"]` or `"on|off"`. */
function parseShorthand(value: unknown): JsonRecord | undefined {
	if (isList(value)) {
		const { required, ...items } = (value.length === 1 && parseShorthand(value[0])) || {};
		return required === undefined ? undefined : { type: 'array', items, required };
	}
	if (typeof value !== 'string') return undefined;
	const name = value.replace(/\?$/, '');
	const required = !value.endsWith('?');
	const words = name.split('|').map((word) => word.trim());
	const types = words.map((word) => parseTypeName(word)?.type);
	if (types.every(Boolean))
		return { ...(words.length > 1 ? { type: types } : parseTypeName(name)), required };
	const isChoice = words.length > 1 && words.every((word) => /^[\w.-]+$/.test(word));
	return isChoice ? { type: 'string', enum: words, required } : undefined;
}

function fromSample(value: unknown): JsonRecord {
	if (value === null || (typeof value === 'object' && Object.keys(value).length === 0)) return {};
	return { ...schemaFromExample(value), ...(value !== '...' && { example: value }) };
}

/** People leave out `properties`, and write the fields straight into the schema, or only a sample of each. */
export function withBareFields(written: JsonRecord): { schema: JsonRecord; isSample: boolean } {
	const isComposed = ['properties', '$ref', 'allOf', 'anyOf', 'oneOf'].some(
		(keyword) => keyword in written && typeof recordOr(written[keyword]).type !== 'string',
	);
	if (isComposed) return { schema: written, isSample: false };
	const isBare = typeof written.type !== 'string' && !isList(written.type);
	const isField = ([name, value]: [string, unknown]) => {
		if (!KEYWORD.test(name)) return isBare || isFieldSchema(value);
		if (!ALSO_A_NAME.test(name) || (name === 'items' && !isBare)) return false;
		return (
			isFieldSchema(value) || (isBare && name !== 'required' && parseShorthand(value) !== undefined)
		);
	};
	const { fields = [], keywords = [] } = Object.groupBy(Object.entries(written), (entry) =>
		isField(entry) ? 'fields' : 'keywords',
	);
	if (fields.length === 0) return { schema: written, isSample: false };

	const typed = fields.map(([name, value]) => {
		const short = parseShorthand(value);
		// A list of required fields says more than a missing question mark.
		const own = short && isList(written.required) ? { ...short, required: false } : short;
		return { name, value, schema: isFieldSchema(value) ? value : own };
	});
	const properties = typed.map(({ name, value, schema }) => [name, schema ?? fromSample(value)]);
	return {
		schema: { ...Object.fromEntries(keywords), properties: Object.fromEntries(properties) },
		isSample: typed.some(({ schema }) => !schema),
	};
}
