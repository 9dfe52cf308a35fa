import type { INodeProperties } from 'n8n-workflow';

import { switchField, textField, when } from './fields';
import {
	beforeVersion3,
	fromVersion3,
	hiddenInToolVariant,
	onlyWithCredential,
} from './visibility';

const atProviderChoices = [
	{
		name: 'Previous Response',
		value: 'previousResponse',
		description: "The provider stores it. Pass on 'response_id' to continue.",
		...onlyWithCredential,
	},
	{
		name: 'Conversation',
		value: 'conversation',
		description: "The provider stores it. Reuse 'conversation_id' to continue.",
		...onlyWithCredential,
	},
];

/** Workflows save the choice under the name `state`. */
const stateProperty: INodeProperties = {
	displayName: 'Memory',
	name: 'state',
	type: 'options',
	noDataExpression: true,
	default: 'replay',
	description: 'Where the history is kept',
};

export const memoryProperties: INodeProperties[] = [
	{
		...stateProperty,
		...beforeVersion3,
		options: [
			{
				name: 'In the Workflow',
				value: 'replay',
				description:
					"Nothing is stored at the provider. The option 'Include Messages' gives the history.",
			},
			{
				name: 'Memory Sub-Node',
				value: 'memoryNode',
				description: "One of n8n's chat memories stores it for each session",
				...hiddenInToolVariant,
			},
			...atProviderChoices,
		],
	},
	{
		...stateProperty,
		...fromVersion3,
		options: [
			{
				name: 'In the Workflow',
				value: 'replay',
				description:
					'Nothing is stored at the provider. A memory under this node keeps it for each session.',
			},
			...atProviderChoices,
		],
	},
	textField(
		'Previous Response ID',
		'previousResponseId',
		'The response to continue from. Leave empty to start afresh.',
		{ placeholder: 'e.g. resp_abc123', ...when('state', 'previousResponse') },
	),
	textField(
		'Conversation ID',
		'conversationId',
		"An ID that the provider gave out, not a chat's session ID",
		{ placeholder: 'e.g. conv_abc123', ...when('state', 'conversation') },
	),
	switchField(
		'Create If Empty',
		'createConversation',
		true,
		'Whether to start a new conversation when there is no ID',
		when('state', 'conversation'),
	),
];
