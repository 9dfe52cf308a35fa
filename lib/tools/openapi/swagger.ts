import { readId, readIdList, readText, recordOr, type JsonRecord } from '../../input/values';
import { FORM_TYPE } from './route';

const STYLES_BY_COLLECTION_FORMAT = new Map([
	['ssv', 'spaceDelimited'],
	['tsv', 'tabDelimited'],
	['pipes', 'pipeDelimited'],
]);

/** Swagger 2 mixes the schema's keywords with the parameter's own. */
function upgrade(parameter: JsonRecord) {
	const { name, in: place, required, description, schema, ...rest } = parameter;
	const { collectionFormat, allowEmptyValue, style, explode, allowReserved, ...keywords } = rest;
	return {
		name,
		in: place,
		required,
		description,
		schema: recordOr(schema ?? { type: 'string', ...keywords }),
		style: STYLES_BY_COLLECTION_FORMAT.get(readText(collectionFormat)),
		explode: collectionFormat === 'multi',
	};
}

function formBody(fields: JsonRecord[], types: string[]): JsonRecord {
	const has = (wanted: string) => types.some((type) => type.startsWith(wanted));
	const isMultipart =
		fields.some(({ type }) => type === 'file') || (has('multipart/') && !has(FORM_TYPE));
	const byName = (list: JsonRecord[], value: (field: ReturnType<typeof upgrade>) => unknown) =>
		Object.fromEntries(list.map((field) => [readId(field.name), value(upgrade(field))]));
	const required = fields
		.filter((field) => field.required === true)
		.map(({ name }) => readId(name));
	const properties = byName(fields, ({ schema, description }) => ({
		...schema,
		...(description !== undefined && { description }),
	}));
	const lists = fields.filter(({ type }) => type === 'array');
	const media = {
		schema: { type: 'object', properties, required },
		encoding: byName(lists, ({ style, explode }) => ({ style, explode })),
	};
	return {
		required: required.length > 0,
		content: { [isMultipart ? 'multipart/form-data' : FORM_TYPE]: media },
	};
}

/** Swagger 2 parameters as OpenAPI 3 writes them, where the body is no longer one of them. */
export function fromSwagger(
	all: JsonRecord[],
	consumes: unknown,
	isSwagger: boolean,
): { parameters: JsonRecord[]; body: JsonRecord } {
	const types = readIdList(consumes);
	const parameters = all
		.filter((each) => each.in !== 'body' && each.in !== 'formData')
		.map((each) => (isSwagger || ('type' in each && !each.schema) ? upgrade(each) : each));
	const fields = all.filter((each) => each.in === 'formData');
	const body = all.findLast((each) => each.in === 'body');
	if (!body) return { parameters, body: fields.length > 0 ? formBody(fields, types) : {} };
	const offered = types.length > 0 ? types : ['application/json'];
	const content = Object.fromEntries(offered.map((type) => [type, { schema: body.schema }]));
	return { parameters, body: { ...body, content } };
}
