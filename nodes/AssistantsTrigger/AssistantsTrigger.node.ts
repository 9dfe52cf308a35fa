import type { IncomingMessage, ServerResponse } from 'node:http';

import {
	NodeConnectionTypes,
	type INodeType,
	type INodeTypeDescription,
	type IWebhookDescription,
	type IWebhookFunctions,
	type IWebhookResponseData,
} from 'n8n-workflow';

import { toErrorResponse, headersFor } from '../../lib/assistants/refusal';
import { Relay } from '../../lib/assistants/Relay';
import { assertServedByVersion1, checkToken, readRequest } from '../../lib/assistants/request';
import { divertStream } from '../../lib/engine/divertStream';
import { recordOr } from '../../lib/input/values';
import { asJson } from '../../lib/n8n/errors';
import { builderHints } from '../../lib/n8n/parameters/builderHints';

/** The API's longest path, /threads/{thread}/runs/{run}/steps/{step}, has this many parts. */
const PATH_VARIABLES = ['a', 'b', 'c', 'd', 'e', 'f'];

/** Only there to show the base URL in the editor. */
const baseUrlWebhook: IWebhookDescription = {
	name: 'default',
	httpMethod: 'GET',
	responseMode: '={{ $nodeVersion === 1 ? "responseNode" : "streaming" }}',
	path: 'v1',
	ndvHideMethod: true,
};

/**
 * n8n matches a path with variables by its length, so each length needs a webhook. It also lets only
 * one workflow have a path as written, hence the workflow's ID in the name of the variable for 'v1'.
 */
const catchAllWebhooks = PATH_VARIABLES.map((_part, last): IWebhookDescription => ({
	...baseUrlWebhook,
	httpMethod: 'GET,POST,DELETE',
	path: `=:version{{ $workflow.id }}/:${PATH_VARIABLES.slice(0, last + 1).join('/:')}`,
	isFullPath: true,
	ndvHideUrl: true,
}));

// eslint-disable-next-line @n8n/community-nodes/webhook-lifecycle-complete -- Clients call it. There is no service to register with.
export class AssistantsTrigger implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Assistants Endpoint Trigger',
		name: 'assistantsTrigger',
		icon: {
			light: 'file:../../icons/assistants.svg',
			dark: 'file:../../icons/assistants.dark.svg',
		},
		group: ['trigger'],
		version: [1, 2],
		subtitle: 'Assistants API',
		description: "Starts the workflow when a client of OpenAI's former Assistants API calls",
		defaults: { name: 'Assistants Request' },
		builderHint: builderHints.assistantsTrigger,
		inputs: [],
		outputs: [NodeConnectionTypes.Main],
		// eslint-disable-next-line @n8n/community-nodes/valid-credential-references -- It is one of n8n's own.
		credentials: [{ name: 'httpBearerAuth', required: true }],
		webhooks: [baseUrlWebhook, ...catchAllWebhooks],
		properties: [
			{
				displayName:
					"Give clients the Production URL under 'Webhook URLs' as their base URL, and the credential's token as their API key. The nodes that answer them are in this package's template assistants-endpoint.json.",
				name: 'notice',
				type: 'notice',
				default: '',
			},
		],
	};

	async webhook(this: IWebhookFunctions): Promise<IWebhookResponseData> {
		const { token } = await this.getCredentials('httpBearerAuth');
		const { method = '' } = this.getRequestObject() as IncomingMessage;
		const params = recordOr(this.getParamsData());
		const path = `/${PATH_VARIABLES.flatMap((part) => params[part] ?? []).join('/')}`;
		const response = this.getResponseObject() as ServerResponse;
		try {
			checkToken(this.getHeaderData().authorization, token);
			const request = readRequest(method, path, recordOr(this.getQueryData()), this.getBodyData());
			const workflowData = [[{ json: asJson(request) }]];
			if (this.getNode().typeVersion === 1) {
				assertServedByVersion1(request);
				return { workflowData };
			}
			divertStream(response, (client) => new Relay(client));
			return { workflowData, noWebhookResponse: true };
		} catch (error) {
			const reply = toErrorResponse(error);
			response.writeHead(reply.status, headersFor(reply)).end(JSON.stringify(reply.body));
			return { noWebhookResponse: true };
		}
	}
}
