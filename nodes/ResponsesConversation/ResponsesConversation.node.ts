import { NodeConnectionTypes, type INodeType, type INodeTypeDescription } from 'n8n-workflow';

import { credentialTest } from '../../lib/n8n/credentialTest';
import { buildExecute, buildProperties, buildSubtitle } from '../../lib/n8n/operations';
import { builderHints } from '../../lib/n8n/parameters/builderHints';
import { apiCredentials } from '../../lib/n8n/parameters/connection';
import { conversation } from './conversation';
import { item } from './item';

const resources = { conversation, item };

export class ResponsesConversation implements INodeType {
	description: INodeTypeDescription = {
		displayName: 'Responses Conversation',
		name: 'responsesConversation',
		icon: {
			light: 'file:../../icons/conversation.svg',
			dark: 'file:../../icons/conversation.dark.svg',
		},
		group: ['transform'],
		version: 1,
		subtitle: buildSubtitle(resources),
		description: 'Create, read and change the conversations that OpenAI stores',
		defaults: { name: 'Conversation' },
		builderHint: builderHints.responsesConversation,
		usableAsTool: true,
		inputs: [NodeConnectionTypes.Main],
		outputs: [NodeConnectionTypes.Main],
		credentials: apiCredentials,
		properties: buildProperties(resources),
	};

	methods = { credentialTest };

	execute = buildExecute(resources);
}
