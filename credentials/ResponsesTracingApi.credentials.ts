import type {
	ICredentialDataDecryptedObject,
	ICredentialTestRequest,
	ICredentialType,
	IHttpRequestOptions,
	INodeProperties,
	Icon,
} from 'n8n-workflow';

import { manualNotice } from '../lib/n8n/parameters/manual';
import { backEndOf } from '../lib/observe/tracing/backEnd';

/** An export of no spans, in protobuf. Some back ends refuse an empty body. */
const NO_SPANS = '\n\0';

export class ResponsesTracingApi implements ICredentialType {
	name = 'responsesTracingApi';

	displayName = 'Responses Tracing API';

	icon: Icon = {
		light: 'file:../icons/toolCalling.svg',
		dark: 'file:../icons/toolCalling.dark.svg',
	};

	properties: INodeProperties[] = [
		manualNotice('responses-tracing-api'),
		{
			displayName: 'Back End',
			name: 'backEnd',
			type: 'options',
			default: 'langfuse',
			options: [
				{ name: 'Langfuse', value: 'langfuse' },
				{ name: 'LangSmith', value: 'langsmith' },
				{ name: 'Phoenix', value: 'phoenix' },
				{ name: 'Other', value: 'other', description: 'Any that takes OpenTelemetry over HTTP' },
			],
		},
		{
			displayName: 'Base URL',
			name: 'url',
			type: 'string',
			default: '',
			placeholder: 'e.g. https://us.cloud.langfuse.com',
			description:
				"Leave empty for Langfuse's cloud in the EU, LangSmith's in the US, or a Phoenix on n8n's own machine",
		},
		{
			displayName: 'Public Key',
			name: 'publicKey',
			type: 'string',
			default: '',
			displayOptions: { show: { backEnd: ['langfuse'] } },
		},
		{
			displayName: 'Secret Key',
			name: 'apiKey',
			type: 'string',
			typeOptions: { password: true },
			default: '',
			description: 'Also called the API key. Leave empty for a back end that needs none.',
		},
		{
			displayName: 'Project',
			name: 'project',
			type: 'string',
			default: '',
			description: 'The name to file the traces under. Leave empty for the default.',
			displayOptions: { hide: { backEnd: ['langfuse'] } },
		},
		// eslint-disable-next-line @n8n/community-nodes/credential-unnecessary-password -- Back ends take their keys here.
		{
			displayName: 'Extra Headers',
			name: 'headers',
			type: 'string',
			typeOptions: { password: true },
			default: '',
			placeholder: 'e.g. { "X-Team-Key": "abc" }',
			description: 'Headers to send with every trace, as a JSON object',
		},
		{
			displayName: 'Send Messages and Results',
			name: 'sendContent',
			type: 'boolean',
			default: false,
			description:
				"Whether traces also hold instructions, messages, tools' arguments and results, and the text of errors. Otherwise they hold only names, times, tokens and costs.",
		},
	];

	async authenticate(
		credentials: ICredentialDataDecryptedObject,
		request: IHttpRequestOptions,
	): Promise<IHttpRequestOptions> {
		const { url, headers } = backEndOf(credentials);
		// The keys go to the back end alone, whatever address was asked for.
		return { ...request, baseURL: undefined, url, headers, disableFollowRedirect: true };
	}

	test: ICredentialTestRequest = {
		request: { method: 'POST', url: '/v1/traces', body: NO_SPANS, json: false },
	};
}
