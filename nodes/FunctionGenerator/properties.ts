import type { INodeProperties } from 'n8n-workflow';

import {
	choiceField,
	jsonField,
	listField,
	optionsField,
	switchField,
	textField,
} from '../../lib/n8n/parameters/fields';
import { functionsProperty } from '../../lib/n8n/parameters/functions';

export const SOURCE_LABELS = {
	form: 'Form',
	json: 'Tool JSON',
	assistant: 'Exported Assistant',
	openApi: 'OpenAPI Document',
};

const pastedFieldFor = (source: keyof typeof SOURCE_LABELS): Partial<INodeProperties> => ({
	default: '',
	required: true,
	displayOptions: { show: { source: [source], readFrom: ['text'] } },
});

const fixedParameterFields = [
	textField(
		'Name',
		'name',
		"A parameter, or a field at the top of a body. To mean only one place, write it as 'query.version' or 'body.tenant'.",
		{ placeholder: 'e.g. api-version' },
	),
	textField('Value', 'value', 'Sent with every operation that has this parameter', {
		placeholder: 'e.g. 2026-01-01',
		hint: "Shows in the execution's data. Put a secret in the HTTP Request node's credential, and hide its parameter.",
	}),
];

const openApiOptions = optionsField([
	textField(
		'Base URL',
		'baseUrl',
		'Where requests go, in place of the server that the document names',
		{
			placeholder: 'e.g. https://api.example.com/v1',
		},
	),
	textField('Tags', 'tags', 'Take the operations with any of these tags, separated by commas', {
		placeholder: 'e.g. orders, customers',
	}),
	textField(
		'Operations',
		'operations',
		'Take these operations, by ID, by path, or by method and path, separated by commas. A * at the end stands for anything.',
		{
			placeholder: 'e.g. listOrders, GET /orders/{id}, /users*',
		},
	),
	listField('Fixed Parameters', 'fixedParameters', 'Parameter', fixedParameterFields, {
		description:
			'Values that you set, such as a tenant ID or an API version. The model neither sees nor sets them.',
	}),
	textField(
		'Hidden Parameters',
		'hiddenParameters',
		"Parameters and body fields that are neither offered nor sent, separated by commas. Use it for a token that the HTTP Request node's credential adds.",
		{ placeholder: 'e.g. token, body.role' },
	),
	textField(
		'Name Prefix',
		'namePrefix',
		"Put before each function's name, to tell two APIs apart",
		{
			placeholder: 'e.g. shop_',
		},
	),
	switchField(
		'Allow Slashes in Path Values',
		'allowSlashes',
		true,
		"Whether a value such as 'group/project' may stand in a path. The slash is sent as %2F, which some servers take for a step to another endpoint.",
	),
	switchField(
		'Strict',
		'strict',
		true,
		'Whether the model is held to each schema while it writes, where the schema allows that. Turn it off to let the model send null for an optional field.',
	),
]);

export const properties: INodeProperties[] = [
	choiceField('Source', 'source', 'form', SOURCE_LABELS, 'Where the definitions come from', {
		noDataExpression: true,
	}),
	{ ...functionsProperty(), displayOptions: { show: { source: ['form'] } } },
	choiceField(
		'Read From',
		'readFrom',
		'text',
		{ text: 'Text or Expression', binary: 'Binary File' },
		'Whether it is entered here or arrives as a file',
		{ noDataExpression: true, displayOptions: { hide: { source: ['form'] } } },
	),
	jsonField(
		'Tool JSON',
		'json',
		'One tool or a list, as OpenAI, Anthropic, Gemini, Bedrock or an MCP server writes it',
		pastedFieldFor('json'),
	),
	jsonField(
		'Assistant',
		'assistant',
		'An assistant as the Assistants API gave it. A list gives one item for each.',
		pastedFieldFor('assistant'),
	),
	textField('Document', 'document', 'An OpenAPI 3 or Swagger 2 document, in JSON or YAML', {
		...pastedFieldFor('openApi'),
		typeOptions: { rows: 8 },
		placeholder: 'e.g. openapi: 3.1.0',
	}),
	textField(
		'Input Binary Field',
		'binaryField',
		"The input item's binary field that holds the file",
		{
			default: 'data',
			required: true,
			displayOptions: { show: { readFrom: ['binary'] }, hide: { source: ['form'] } },
		},
	),
	{ ...openApiOptions, displayOptions: { show: { source: ['openApi'] } } },
	{
		displayName:
			'In Tool Calling, turn on the option <b>Tools From Input</b>. The calls then leave on its <b>Other Calls</b> output.',
		name: 'wiringNotice',
		type: 'notice',
		default: '',
	},
];
