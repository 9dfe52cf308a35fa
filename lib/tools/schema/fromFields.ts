import { Problem } from '../../input/problem';
import {
	readBoolean,
	readId,
	readIdList,
	readKey,
	readText,
	type JsonRecord,
} from '../../input/values';

/** The types that a field can have, and their labels. */
export const FIELD_TYPES = {
	string: 'Text',
	number: 'Number',
	integer: 'Whole Number',
	boolean: 'True or False',
	enum: 'One of Several Choices',
	stringList: 'List of Texts',
	numberList: 'List of Numbers',
};

function schemaForField(field: JsonRecord, label: string): JsonRecord {
	const type = readKey(field.type ?? 'string', 'Type', FIELD_TYPES);
	if (type === 'stringList' || type === 'numberList')
		return { type: 'array', items: { type: type.replace('List', '') } };
	if (type !== 'enum') return { type };
	const choices = [...new Set(readIdList(field.choices))];
	if (choices.length > 0) return { type: 'string', enum: choices };
	throw new Problem(
		`The field '${readId(field.name)}' of '${label}' has no choices`,
		"Fill in its 'Choices', separated by commas.",
	);
}

export function schemaFromFields(fields: JsonRecord[], label: string): JsonRecord {
	const names = fields.map(({ name }) => readId(name));
	const bad = names.find((name, index) => name === '' || names.indexOf(name) !== index);
	if (bad !== undefined) {
		throw new Problem(
			bad ? `'${label}' has two fields named '${bad}'` : `A field of '${label}' has no name`,
			'Give each field its own name, or remove it.',
		);
	}
	const properties = fields.map((field): [string, JsonRecord] => {
		const description = readText(field.description).trim();
		return [
			readId(field.name),
			{ ...schemaForField(field, label), ...(description && { description }) },
		];
	});
	return {
		type: 'object',
		properties: Object.fromEntries(properties),
		required: names.filter((_name, at) => readBoolean(fields[at]?.required, 'Required') ?? true),
	};
}
