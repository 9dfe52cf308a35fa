import { readText, recordOr, type JsonRecord } from '../../input/values';
import { listBodyFields, withoutFields, type Field } from './bodyFields';
import { described, isRequired, targetOf, type Input } from './parameter';
import { Unconvertible, type References } from './references';
import {
	FORM_TYPE,
	isJsonType,
	MULTIPART_TYPE,
	type RouteBody,
	type RouteParameter,
} from './route';

const TEXT_TYPE =
	/^(text\/[\w.+-]+|application\/(([\w.-]+\+)?(xml|yaml)|x-yaml|x-ndjson|jsonl|graphql|sql|jwt|sparql-\w+))$/;

const needsFile = (what: string) =>
	new Unconvertible(
		`Its body is ${what}, and a model cannot write a file`,
		'Give it a function and a branch of its own, in which a node loads the file.',
	);

function isFile(references: References, { schemas }: Field): boolean {
	const all = [...schemas, ...schemas.map(({ items }) => references.follow(items))];
	return all.some(
		({ type, format, contentMediaType }) =>
			type === 'file' || format === 'binary' || /octet-stream/.test(readText(contentMediaType)),
	);
}

/** A form's fields that are not written in the usual way. */
function encodedFields(encoding: unknown): RouteParameter[] {
	return Object.entries(recordOr(encoding)).flatMap(([name, given]) => {
		const { style, explode, contentType } = recordOr(given);
		const isStyled = style !== undefined || explode !== undefined;
		if (!isStyled && !/json/.test(readText(contentType))) return [];
		const how = isStyled ? { style, explode } : { content: { 'application/json': {} } };
		return { arg: name, ...targetOf({ ...how, name, in: 'query' }) };
	});
}

/** The text fields of a multipart body. Files that it can do without are named in `omitted`. */
function withoutFiles(references: References, schema: JsonRecord, omitted: string[]): JsonRecord {
	const fields = listBodyFields(references, schema);
	const files = fields.filter((field) => isFile(references, field));
	if (files.length === fields.length || files.some((field) => field.isRequired))
		throw needsFile(`${MULTIPART_TYPE} with a file`);
	omitted.push(...files.map(({ name }) => `file field '${name}'`));
	const names = new Set(files.map(({ name }) => name));
	return files.length > 0 ? withoutFields(references, schema, names) : schema;
}

/** The one form of a request body that the model is offered. */
export function bodyOf(
	references: References,
	body: JsonRecord,
	omitted: string[],
): Input<RouteBody> | undefined {
	const offered = references.entriesOf(references.follow(body.content)).map(([stated, given]) => {
		const media = references.follow(given);
		const type = stated.replace(/;.*/s, '').trim().toLowerCase();
		if (!type.includes('*')) return { type, media };
		// Any type will do: text goes as it is, and data as JSON.
		const isText = references.follow(media.schema).type === 'string' && !type.endsWith('json');
		if (type === 'text/*' || (isText && /^(\*|application)\//.test(type)))
			return { type: 'text/plain', media };
		return { type: /^(\*|application)\//.test(type) ? 'application/json' : type, media };
	});
	if (offered.length === 0) return undefined;
	const chosen =
		offered.find(({ type }) => type === 'application/json') ??
		offered.find(({ type }) => isJsonType(type)) ??
		offered.find(({ type }) => type === FORM_TYPE) ??
		offered.find(({ type }) => TEXT_TYPE.test(type)) ??
		offered.find(({ type }) => type === MULTIPART_TYPE);
	if (!chosen) throw needsFile(offered.map(({ type }) => type).join(' or '));

	const { type, media } = chosen;
	const isForm = type === FORM_TYPE || type === MULTIPART_TYPE;
	const fields = isForm ? encodedFields(media.encoding) : [];
	let schema = media.schema ?? { type: 'object' };
	if (type === MULTIPART_TYPE) schema = withoutFiles(references, recordOr(schema), omitted);
	else if (!isForm && !isJsonType(type))
		schema = { type: 'string', description: `Text in ${type}` };
	return {
		target: { type, ...(fields.length > 0 && { fields }) },
		schema: described(schema, body),
		required: isRequired(body),
	};
}
