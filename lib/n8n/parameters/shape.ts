import type { INodeProperties } from 'n8n-workflow';

import { FIELD_TYPES } from '../../tools/schema/fromFields';
import {
	alwaysShown,
	choiceField,
	compactList,
	jsonField,
	listField,
	switchField,
	textField,
	when,
} from './fields';

const fieldProperties = [
	alwaysShown(
		textField('Field Name', 'name', 'The name under which the value comes out', {
			placeholder: 'e.g. city',
		}),
	),
	choiceField('Type', 'type', 'string', FIELD_TYPES, 'The kind of value', {
		noDataExpression: true,
	}),
	alwaysShown(
		textField('Choices', 'choices', 'The allowed values, separated by commas', {
			placeholder: 'e.g. low, medium, high',
			...when('type', 'enum'),
		}),
	),
	textField('Description', 'description', 'Tells the model what belongs in this field'),
	switchField('Required', 'required', true, 'Whether the model must always fill it in'),
];

const SAMPLE_SCHEMA = {
	type: 'object',
	properties: { city: { type: 'string' } },
	required: ['city'],
};

export const definitionProperties: INodeProperties[] = [
	listField('Fields', 'fields', 'Field', fieldProperties, {
		typeOptions: compactList('Description, Type or Optional'),
		...when('define', 'fields'),
	}),
	jsonField(
		'JSON Schema',
		'schema',
		'It is made valid for strict mode, and optional fields stay optional',
		{
			default: JSON.stringify(SAMPLE_SCHEMA, null, 2),
			...when('define', 'schema'),
		},
	),
	jsonField(
		'JSON Example',
		'example',
		'Only its names and types are used. A null makes a field optional.',
		{
			default: JSON.stringify({ city: 'Oslo' }, null, 2),
			...when('define', 'example'),
		},
	),
];

export const defineProperty = choiceField(
	'Define By',
	'define',
	'fields',
	{ fields: 'Fields', schema: 'JSON Schema', example: 'JSON Example' },
	'How to describe what the model fills in',
	{ noDataExpression: true },
);

/** The three ways to say what the model should write, for a function and for structured output. */
export const shapeProperties = [defineProperty, ...definitionProperties.map(alwaysShown)];

export const strictSwitch = switchField(
	'Strict',
	'strict',
	true,
	'Whether the server holds the model to the schema. What the model writes is checked either way.',
);
