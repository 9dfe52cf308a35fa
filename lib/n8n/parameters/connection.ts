import type { INodeCredentialDescription, INodeProperties } from 'n8n-workflow';

import { MAX_RETRIES } from '../../input/limits';
import { numberField } from './fields';

export const apiCredentials: INodeCredentialDescription[] = [
	{ name: 'responsesApi', testedBy: 'testResponsesApi' },
	{ name: 'openAiApi' },
].map((credential) => ({
	...credential,
	required: true,
	displayOptions: { show: { authentication: [credential.name] } },
}));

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

export const DEFAULT_TIMEOUT = 600;
export const DEFAULT_RETRIES = 4;

export const timeoutOption = numberField(
	'Timeout',
	'timeout',
	DEFAULT_TIMEOUT,
	'How many seconds the server may stay silent before a request is given up',
	{ minValue: 1 },
);

export const maxRetriesOption = numberField(
	'Max Retries',
	'maxRetries',
	DEFAULT_RETRIES,
	'How often to repeat a request after a rate limit, a server fault or a lost connection',
	{ minValue: 0, maxValue: MAX_RETRIES },
);

/** A picker that opens on a searchable list, and also takes an ID. */
export const locator = (
	displayName: string,
	name: string,
	searchListMethod: string,
	placeholder: string,
): INodeProperties => ({
	displayName,
	name,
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
});

export const modelProperty = locator('Model', 'model', 'searchModels', 'e.g. gpt-5.4-mini');
