import { Problem } from '../../lib/input/problem';
import { listFields, orderOption, type Operation } from '../../lib/n8n/operations';
import { textField } from '../../lib/n8n/parameters/fields';
import { includeOption, readInclude, storedItems } from '../../lib/n8n/storedItems';
import { addItems } from '../../lib/providers/responses/conversationItems';
import { deleteResource } from '../../lib/providers/responses/resources';
import { conversationId, items } from './fields';

const itemId = textField('Item ID', 'itemId', "The item's ID, as 'Get Many' shows it", {
	required: true,
	placeholder: 'e.g. msg_123',
});

const addConversationItems: Operation = {
	name: 'Add',
	action: 'Add items to a conversation',
	fields: [conversationId, { ...items, required: true }],
	async run(task) {
		const id = task.id(conversationId);
		const history = await task.history(items);
		if (history.length === 0) {
			throw new Problem(
				"'Items' holds nothing to add",
				'Give at least one message with a role and content, or check the expression.',
			);
		}
		const added = await addItems(task.connection, id, history);
		return task.output({
			conversation_id: id,
			items_added: history.length,
			item_ids: added.map((each) => each.id),
		});
	},
};

const getItem: Operation = {
	name: 'Get',
	action: 'Get an item of a conversation',
	fields: [conversationId, itemId],
	options: [includeOption],
	async run(task) {
		const query = { conversation_id: task.id(conversationId), include: readInclude(task.options) };
		const id = task.id(itemId);
		const found = await task.connection.send((client) =>
			client.conversations.items.retrieve(id, query),
		);
		return await storedItems(task.context, [{ ...found }]);
	},
};

const getManyItems: Operation = {
	name: 'Get Many',
	action: 'Get many items of a conversation',
	fields: [conversationId, ...listFields],
	options: [includeOption, orderOption],
	async run(task) {
		const id = task.id(conversationId);
		const query = { order: task.order(), include: readInclude(task.options) };
		const found = await task.list((client, page) =>
			client.conversations.items.list(id, { ...query, ...page }),
		);
		return await storedItems(task.context, found);
	},
};

const deleteItem: Operation = {
	name: 'Delete',
	action: 'Delete an item of a conversation',
	fields: [conversationId, itemId],
	async run(task) {
		const conversation_id = task.id(conversationId);
		const id = task.id(itemId);
		const deleted = await deleteResource(task.connection, id, (client) =>
			client.conversations.items.delete(id, { conversation_id }),
		);
		return task.output({ ...deleted, conversation_id });
	},
};

export const item = {
	name: 'Item',
	operations: { add: addConversationItems, get: getItem, getAll: getManyItems, delete: deleteItem },
};
