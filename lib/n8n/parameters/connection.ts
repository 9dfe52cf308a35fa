import type { INodeCredentialDescription, INodeProperties } from 'n8n-workflow';

export const apiCredentials: INodeCredentialDescription[] = ['responsesApi', 'openAiApi'].map(
	(name) => ({ name, required: true, displayOptions: { show: { authentication: [name] } } }),
);

export const authenticationProperty: INodeProperties = {
	displayName: 'Authentication',
	name: 'authentication',
	type: 'options',
	noDataExpression: true,
	default: 'responsesApi',
	options: [
		{
			name: 'Responses API',
			value: 'responsesApi',
			description: 'OpenAI, Azure or a compatible server',
		},
		{ name: 'OpenAI', value: 'openAiApi', description: "The credential of n8n's own OpenAI nodes" },
	],
};

export const timeoutOption: INodeProperties = {
	displayName: 'Timeout',
	name: 'timeout',
	type: 'number',
	default: 600,
	typeOptions: { minValue: 1 },
	description: 'How many seconds the server may stay silent before a request is given up',
};

export const maxRetriesOption: INodeProperties = {
	displayName: 'Max Retries',
	name: 'maxRetries',
	type: 'number',
	default: 4,
	typeOptions: { minValue: 0, maxValue: 20 },
	description:
		'How often to repeat a request after a rate limit, a server fault or a lost connection',
};

/** A picker that opens on a searchable list, and also takes an ID. */
export const locator = (
	property: Pick<INodeProperties, 'displayName' | 'name'> & Partial<INodeProperties>,
	searchListMethod: string,
	placeholder: string,
): INodeProperties => ({
	type: 'resourceLocator',
	default: { mode: 'list', value: '' },
	required: true,
	modes: [
		{
			displayName: 'From List',
			name: 'list',
			type: 'list',
			typeOptions: { searchListMethod, searchable: true },
		},
		{ displayName: 'ID', name: 'id', type: 'string', placeholder },
	],
	...property,
});

export const modelProperty = locator(
	{ displayName: 'Model', name: 'model' },
	'searchModels',
	'e.g. gpt-5.4-mini',
);
