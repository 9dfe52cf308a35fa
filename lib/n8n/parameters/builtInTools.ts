import type { DisplayCondition, INodeProperties } from 'n8n-workflow';

import {
	choiceField,
	jsonField,
	numberField,
	optionsField,
	switchField,
	textField,
	when,
} from './fields';
import { onlyWithCredential, USES_MODEL_SUB_NODE } from './visibility';

const multiSelectField = (
	displayName: string,
	name: string,
	loadOptionsMethod: string,
	description: string,
): INodeProperties => ({
	displayName,
	name,
	type: 'multiOptions',
	default: [],
	typeOptions: { loadOptionsMethod, loadOptionsDependsOn: ['authentication'] },
	description,
});

const webSearchFields = [
	optionsField([
		choiceField(
			'Context Size',
			'contextSize',
			'medium',
			{ low: 'Low', medium: 'Medium', high: 'High' },
			'How much of the pages found the model reads',
		),
		textField(
			'Allowed Domains',
			'allowedDomains',
			'Search only these domains, separated by commas',
			{ placeholder: 'e.g. who.int, nature.com' },
		),
		textField('Country', 'country', "The user's country, as a two-letter code", {
			placeholder: 'e.g. DE',
		}),
		textField('Region', 'region', "The user's region"),
		textField('City', 'city', "The user's city"),
		textField('Timezone', 'timezone', "The user's timezone", { placeholder: 'e.g. Europe/Berlin' }),
		switchField(
			'Include Sources',
			'includeSources',
			true,
			"Whether to list every page that was consulted in 'sources'",
		),
	]),
];

const fileSearchFields = [
	multiSelectField(
		'Vector Stores',
		'vectorStoreIds',
		'listVectorStores',
		'The stores to search. An expression can give their IDs.',
	),
	optionsField([
		numberField('Max Results', 'maxResults', 10, 'The most passages that the model gets', {
			minValue: 1,
			maxValue: 50,
		}),
		choiceField(
			'Ranker',
			'ranker',
			'auto',
			{ auto: 'Auto', 'default-2024-11-15': 'Default (2024-11-15)' },
			'How passages are ranked',
		),
		numberField('Score Threshold', 'scoreThreshold', 0.5, 'Leave out passages that score lower', {
			minValue: 0,
			maxValue: 1,
			numberPrecision: 2,
		}),
		jsonField(
			'Filters',
			'filters',
			'Search only files with these attributes, such as { "type": "eq", "key": "year", "value": 2026 }',
		),
		switchField(
			'Include Results',
			'includeResults',
			true,
			"Whether to list the passages found in 'search_results'",
		),
	]),
];

const codeInterpreterFields = [
	optionsField([
		multiSelectField(
			'Stored Files',
			'fileIds',
			'listFiles',
			'Uploaded files that the code can open',
		),
		textField(
			'Input Binary Fields',
			'binaryFields',
			"The input item's files that the code can open, separated by commas. They are uploaded, and deleted after a day.",
			{ default: 'data' },
		),
		choiceField(
			'Memory Limit',
			'memoryLimit',
			'1g',
			{ '1g': '1 GB', '4g': '4 GB', '16g': '16 GB', '64g': '64 GB' },
			'How much memory the code gets',
		),
	]),
];

const imageGenerationFields = [
	optionsField([
		textField('Image Model', 'model', 'The model that draws', { placeholder: 'e.g. gpt-image-2' }),
		textField('Size', 'size', 'Width and height in pixels', { default: '1024x1024' }),
		choiceField(
			'Quality',
			'quality',
			'auto',
			{ auto: 'Auto', low: 'Low', medium: 'Medium', high: 'High' },
			'Higher quality costs more',
		),
		choiceField(
			'Background',
			'background',
			'auto',
			{ auto: 'Auto', opaque: 'Opaque', transparent: 'Transparent' },
			"The image's background",
		),
		choiceField(
			'Format',
			'format',
			'png',
			{ png: 'PNG', jpeg: 'JPEG', webp: 'WebP' },
			"The image's file format",
		),
	]),
];

const CONNECTORS = {
	connector_dropbox: 'Dropbox',
	connector_gmail: 'Gmail',
	connector_googlecalendar: 'Google Calendar',
	connector_googledrive: 'Google Drive',
	connector_microsoftteams: 'Microsoft Teams',
	connector_outlookcalendar: 'Outlook Calendar',
	connector_outlookemail: 'Outlook Email',
	connector_sharepoint: 'SharePoint',
};

const mcpFields = [
	textField(
		'Label',
		'label',
		'A short name by which the model and the token credential know this server',
		{ placeholder: 'e.g. docs' },
	),
	choiceField(
		'Source',
		'source',
		'url',
		{ url: 'Remote Server', tunnel: 'Secure Tunnel', connector: 'Connector (Older Models)' },
		'Where the tools come from',
		{ noDataExpression: true },
	),
	textField('URL', 'url', "The server's address. The model's provider must be able to reach it.", {
		placeholder: 'e.g. https://mcp.example.com/mcp',
		...when('source', 'url'),
	}),
	textField('Tunnel ID', 'tunnelId', 'A Secure MCP Tunnel that is set up with the provider', {
		placeholder: 'e.g. tunnel_abc123',
		...when('source', 'tunnel'),
	}),
	choiceField(
		'Connector',
		'connector',
		'connector_gmail',
		CONNECTORS,
		"Needs that service's access token in the MCP tokens credential. OpenAI has deprecated connectors for models released after 2026-09-01.",
		when('source', 'connector'),
	),
	switchField(
		'Needs Token',
		'useToken',
		false,
		'Whether the server needs a token. It comes from the MCP tokens credential at the top of this node.',
		{ noDataExpression: true, ...when('source', 'url', 'tunnel') },
	),
	choiceField(
		'Approval',
		'approval',
		'always',
		{ always: 'Ask for Every Call', except: 'Ask Except for Trusted Tools', never: 'Never Ask' },
		"Tool Calling sends each request for approval out of 'Other Calls'",
		{ noDataExpression: true },
	),
	textField(
		'Trusted Tools',
		'trustedTools',
		'The tools that run without approval, separated by commas',
		when('approval', 'except'),
	),
	textField(
		'Allowed Tools',
		'allowedTools',
		'The only tools that the model may use, separated by commas. Leave empty for all.',
	),
];

const rawFields = [
	jsonField('Tool JSON', 'json', 'One tool or a list of tools, as the Responses API takes them', {
		default: '[\n  { "type": "shell" }\n]',
	}),
];

const builtInToolsProperty: INodeProperties = {
	displayName: 'Built-In Tools',
	name: 'builtInTools',
	type: 'fixedCollection',
	typeOptions: { multipleValues: true },
	placeholder: 'Add Built-In Tool',
	default: {},
	description: "Tools that the model's provider runs",
	options: [
		{ displayName: 'Web Search', name: 'webSearch', values: webSearchFields },
		{ displayName: 'File Search', name: 'fileSearch', values: fileSearchFields },
		{ displayName: 'Code Interpreter', name: 'codeInterpreter', values: codeInterpreterFields },
		{ displayName: 'Image Generation', name: 'imageGeneration', values: imageGenerationFields },
		{ displayName: 'MCP Server', name: 'mcp', values: mcpFields },
		{ displayName: 'Other Tool (JSON)', name: 'raw', values: rawFields },
	],
};

/** With a model sub-node the field shows for as long as it is set: see `forResponsesOnly`. */
export const builtInToolsProperties: INodeProperties[] = [
	{ ...builtInToolsProperty, ...onlyWithCredential },
	{
		...builtInToolsProperty,
		displayOptions: {
			show: {
				...USES_MODEL_SUB_NODE,
				'/builtInTools': [{ _cnd: { not: {} } } as DisplayCondition],
			},
		},
	},
];
