import { readJsonObject } from '../../lib/input/json';
import { Problem } from '../../lib/input/problem';
import { readBoolean, recordOr } from '../../lib/input/values';
import { deleteOperation, getOperation, type Operation } from '../../lib/n8n/operations';
import { jsonField, switchField } from '../../lib/n8n/parameters/fields';
import { createConversation } from '../../lib/providers/responses/conversationItems';
import { readMetadata } from '../../lib/providers/responses/metadata';
import { conversationId, items } from './fields';

const createOperation: Operation = {
	name: 'Create',
	action: 'Create a conversation',
	fields: [items],
	options: [jsonField('Metadata', 'metadata', 'Up to 16 names and values to store with it')],
	async run(task) {
		const metadata =
			task.options.metadata === undefined ? undefined : readMetadata(task.options.metadata);
		const history = await task.history(items);
		const conversation = await createConversation(task.connection, history, metadata);
		return task.output({ ...conversation, items_added: history.length });
	},
};

const getConversation = getOperation('Get a conversation', conversationId, (client, id) =>
	client.conversations.retrieve(id),
);

const updateConversation: Operation = {
	name: 'Update',
	action: "Update a conversation's metadata",
	fields: [
		conversationId,
		jsonField(
			'Metadata',
			'metadata',
			'The names and values to set. A value of null removes its name.',
			{ required: true },
		),
	],
	options: [
		switchField(
			'Replace All Metadata',
			'replace',
			false,
			'Whether to remove the names that are not given here',
		),
	],
	async run(task) {
		const { connection } = task;
		const id = task.id(conversationId);
		const changes = readJsonObject(task.get('metadata'), 'Metadata');
		if (!changes)
			throw new Problem(
				"'Metadata' is empty",
				'Enter the names and values to set, or check the expression.',
			);
		// The API replaces the whole set.
		const current = readBoolean(task.options.replace, 'Replace All Metadata')
			? undefined
			: await connection.send((client) => client.conversations.retrieve(id));
		const metadata = readMetadata({ ...recordOr(current?.metadata), ...changes });
		return task.output(
			await connection.send((client) => client.conversations.update(id, { metadata })),
		);
	},
};

const deleteConversation = deleteOperation('Delete a conversation', conversationId, (client, id) =>
	client.conversations.delete(id),
);

export const conversation = {
	name: 'Conversation',
	operations: {
		create: createOperation,
		get: getConversation,
		update: updateConversation,
		delete: deleteConversation,
	},
};
