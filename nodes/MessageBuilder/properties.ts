import type { INodeProperties } from 'n8n-workflow';

import {
	choiceField,
	listField,
	numberField,
	optionsField,
	switchField,
	textField,
	when,
} from '../../lib/n8n/parameters/fields';

const sortableListField: typeof listField = (displayName, name, entry, values) =>
	listField(displayName, name, entry, values, {
		typeOptions: { multipleValues: true, sortable: true },
	});

const files = sortableListField('Files', 'files', 'File', [
	choiceField(
		'Source',
		'source',
		'binary',
		{
			allBinary: 'All Files of the Item',
			binary: 'Binary Field',
			fileId: 'Document by File ID',
			fileUrl: 'Document by URL',
			imageId: 'Image by File ID',
			imageUrl: 'Image by URL',
		},
		'Where the file is',
		{ noDataExpression: true },
	),
	textField('Input Binary Field', 'binaryField', 'The binary field that holds the file', {
		default: 'data',
		...when('source', 'binary'),
	}),
	textField('URL', 'url', 'A public address. The server fetches the file.', {
		placeholder: 'e.g. https://example.com/report.pdf',
		...when('source', 'fileUrl', 'imageUrl'),
	}),
	textField('File ID', 'fileId', 'The ID of an uploaded file', {
		placeholder: 'e.g. file-123',
		...when('source', 'fileId', 'imageId'),
	}),
]);

const messages = sortableListField('New Messages', 'messages', 'Message', [
	choiceField(
		'Role',
		'role',
		'user',
		{ assistant: 'Assistant', developer: 'Developer', system: 'System', user: 'User' },
		'Who says it',
	),
	textField('Text', 'text', 'What is said. Drag in fields to fill it from the input.', {
		typeOptions: { rows: 3 },
	}),
	files,
]);

const fieldWithExample = (
	displayName: string,
	name: string,
	description: string,
	example: string,
) => textField(displayName, name, description, { placeholder: `e.g. ${example}` });

const historyFields: INodeProperties = {
	displayName: 'History Fields',
	name: 'historyFields',
	type: 'fixedCollection',
	default: { values: {} },
	description: 'For a history that is refused or read wrongly. Fill in only what is needed.',
	options: [
		{
			displayName: 'Fields',
			name: 'values',
			values: [
				fieldWithExample(
					'List of Messages',
					'list',
					'The field that holds the messages',
					'messages',
				),
				fieldWithExample('Text', 'text', "The field with a message's words", 'content'),
				fieldWithExample(
					'Speaker',
					'speaker',
					'The field that says who wrote a message',
					'author.name',
				),
				fieldWithExample('Time', 'time', 'The field that says when', 'timestamp'),
				fieldWithExample(
					'Assistant',
					'assistant',
					'The speaker who is the assistant. Put commas between several. Everyone else is the user.',
					'Shop Bot',
				),
			],
		},
	],
};

export const properties: INodeProperties[] = [
	choiceField(
		'History From',
		'historyFrom',
		'field',
		{ items: 'All Input Items', field: 'Field Below', file: 'File' },
		'Where the earlier messages are. Choose All Input Items for the rows of a table or the pages of an export.',
		{ noDataExpression: true },
	),
	textField(
		'History',
		'history',
		'Messages from a chat memory, a table, an export or any vendor, as a list or JSON text. Several chats give one item each. Leave it empty to start afresh.',
		{ placeholder: 'e.g. {{ $json.messages }}', ...when('historyFrom', 'field') },
	),
	textField(
		'Input Binary Field',
		'binaryField',
		'The binary field that holds a JSON, JSON Lines or CSV file',
		{ default: 'data', ...when('historyFrom', 'file') },
	),
	messages,
	optionsField([
		historyFields,
		numberField(
			'Keep Last Turns',
			'keepTurns',
			10,
			"How many of the history's user messages to keep, each with all that answers it. Developer and system messages always stay.",
			{ minValue: 1 },
		),
		numberField(
			'Max History Size (Characters)',
			'maxCharacters',
			100_000,
			'Drops the oldest turns until the history fits. A token is about four characters.',
			{ minValue: 1 },
		),
		choiceField(
			'Image Detail',
			'imageDetail',
			'auto',
			{ auto: 'Auto', high: 'High', low: 'Low', original: 'Original' },
			'How closely the model looks at the images of the new messages',
		),
		switchField(
			'Include Input Fields',
			'includeInput',
			false,
			"Whether to keep the input item's fields and files",
		),
	]),
];
