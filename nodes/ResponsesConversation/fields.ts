import { textField } from '../../lib/n8n/parameters/fields';

export const conversationId = textField(
	'Conversation ID',
	'conversationId',
	"The ID that the API gave the conversation, not a chat's session ID",
	{ required: true, placeholder: 'e.g. conv_123' },
);

export const items = textField(
	'Items',
	'items',
	'Any number of Responses items, Chat Completions messages, messages of an Assistants thread, or rows with a role and content. Give a list or JSON text.',
	{ typeOptions: { rows: 3 }, placeholder: 'e.g. [{ "role": "user", "content": "Hello" }]' },
);
