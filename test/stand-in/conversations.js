const { checkMetadata, invalid, maxLength, notFound, onlyKnown, required } = require('./errors');
const { acceptItems } = require('./history-rules');
const { requireBody } = require('./http');
const { newId, now, toStored } = require('./items');
const { page } = require('./paging');

function findConversation(state, id) {
	if (!state.conversations.has(id)) throw notFound(`Conversation with id '${id}' not found.`);
	return state.conversations.get(id);
}

function checkUnlocked({ lock }) {
	if (!lock) return;
	throw invalid(
		'Another process is currently operating on this conversation. Please retry in a few seconds.',
		'conversation',
		'conversation_locked',
	);
}

function addConversationRoutes(router, state) {
	const find = (id) => findConversation(state, id);
	const describe = ({ id, created_at, metadata }) => ({
		id,
		object: 'conversation',
		created_at,
		metadata,
	});
	const accept = (items, earlier) => {
		maxLength(items, 20, 'items');
		return acceptItems(items, earlier, state, 'items').map(toStored);
	};
	const indexOf = ({ items }, itemId) => {
		const index = items.findIndex(({ id }) => id === itemId);
		if (index < 0) throw notFound(`Item with id '${itemId}' not found in conversation.`);
		return index;
	};
	const one = '/conversations/{conversation_id}';

	router.add('POST', '/conversations', ({ request }) => {
		const body = request.bytes === 0 ? {} : requireBody(request);
		onlyKnown(body, ['items', 'metadata']);
		checkMetadata(body.metadata);
		const conversation = {
			id: newId('conv_'),
			created_at: now(),
			metadata: body.metadata ?? {},
			items: accept(body.items ?? [], []),
		};
		state.conversations.set(conversation.id, conversation);
		return describe(conversation);
	});
	router.add('GET', one, (_, id) => describe(find(id)));
	router.add('POST', one, ({ request }, id) => {
		const body = requireBody(request);
		onlyKnown(body, ['metadata']);
		if (body.metadata !== null) required(body.metadata, 'metadata');
		checkMetadata(body.metadata);
		return describe(Object.assign(find(id), { metadata: body.metadata ?? {} }));
	});
	router.add('DELETE', one, (_, id) => {
		state.conversations.delete(find(id).id);
		return { id, object: 'conversation.deleted', deleted: true };
	});

	router.add('POST', `${one}/items`, ({ request }, id) => {
		const conversation = find(id);
		const body = requireBody(request);
		onlyKnown(body, ['items']);
		required(body.items, 'items');
		if (body.items.length === 0)
			throw invalid("Invalid 'items': empty array.", 'items', 'empty_array');
		checkUnlocked(conversation);
		const added = accept(body.items, conversation.items);
		conversation.items.push(...added);
		return page(added, { order: 'asc' });
	});
	router.add('GET', `${one}/items`, ({ request }, id) => page(find(id).items, request.query));
	router.add(
		'GET',
		`${one}/items/{item_id}`,
		(_, id, itemId) => find(id).items[indexOf(find(id), itemId)],
	);
	router.add('DELETE', `${one}/items/{item_id}`, (_, id, itemId) => {
		const conversation = find(id);
		checkUnlocked(conversation);
		conversation.items.splice(indexOf(conversation, itemId), 1);
		return describe(conversation);
	});
}

module.exports = { addConversationRoutes, findConversation, checkUnlocked };
