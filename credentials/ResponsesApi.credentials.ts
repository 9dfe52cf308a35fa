import type {
	ICredentialDataDecryptedObject,
	ICredentialType,
	IHttpRequestOptions,
	INodeProperties,
	Icon,
} from 'n8n-workflow';

import { readEndpoint } from '../lib/http/endpoint';
import { manualNotice } from '../lib/n8n/parameters/manual';

// eslint-disable-next-line @n8n/community-nodes/credential-test-required -- The nodes bring it: lib/n8n/credentialTest.ts.
export class ResponsesApi implements ICredentialType {
	name = 'responsesApi';

	displayName = 'Responses API';

	icon: Icon = { light: 'file:../icons/generation.svg', dark: 'file:../icons/generation.dark.svg' };

	properties: INodeProperties[] = [
		manualNotice('responses-api'),
		{
			displayName: 'API Key',
			name: 'apiKey',
			type: 'string',
			typeOptions: { password: true },
			default: '',
			description: 'Leave empty for a local server that needs none',
		},
		{
			displayName: 'Base URL',
			name: 'url',
			type: 'string',
			default: 'https://api.openai.com/v1',
			description: 'Change it for Azure or another server that offers the Responses API',
		},
		{
			displayName: 'Send Key As',
			name: 'authStyle',
			type: 'options',
			default: 'bearer',
			options: [
				{ name: 'Bearer Token', value: 'bearer', description: 'OpenAI and most other servers' },
				{ name: 'api-key Header', value: 'apiKey', description: 'Azure' },
			],
		},
		{
			displayName: 'Organization ID',
			name: 'organizationId',
			type: 'string',
			default: '',
			description: 'Only needed if the key belongs to several organizations',
		},
		{
			displayName: 'Project ID',
			name: 'projectId',
			type: 'string',
			default: '',
			description: 'Only needed if the server asks for a project, as OCI does',
		},
		// eslint-disable-next-line @n8n/community-nodes/credential-unnecessary-password -- Gateways take their keys here.
		{
			displayName: 'Extra Headers',
			name: 'headers',
			type: 'string',
			typeOptions: { password: true },
			default: '',
			placeholder: 'e.g. { "X-Gateway-Key": "abc" }',
			description: 'Headers to send with every request, as a JSON object',
		},
	];

	async authenticate(
		credentials: ICredentialDataDecryptedObject,
		request: IHttpRequestOptions,
	): Promise<IHttpRequestOptions> {
		const { headers, query } = readEndpoint(credentials);
		return {
			...request,
			headers: { ...request.headers, ...headers },
			qs: { ...query, ...request.qs },
			// n8n drops only the Authorization header on a redirect, and the key may be in another.
			disableFollowRedirect: true,
		};
	}
}
