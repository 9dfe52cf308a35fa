const {
	checkMetadata,
	inRange,
	invalid,
	maxLength,
	notFound,
	oneOf,
	onlyKnown,
	required,
} = require('./errors');
const { addFile, findFile } = require('./files');
const { requireBody } = require('./http');
const { newId, now } = require('./items');
const { page } = require('./paging');
const { POLLS_TO_INDEX, attach, poll, progress, search } = require('./vector-index');

const entriesOf = (store) => [...store.files.values()];

function createStore(state, { name = null, description = null, metadata, expires_after = null }) {
	const store = {
		id: newId('vs_'),
		created_at: now(),
		name,
		description,
		metadata: metadata ?? {},
		expires_after,
		files: new Map(),
		batches: new Map(),
	};
	state.vectorStores.set(store.id, store);
	return store;
}

/** A store that is already indexed. `files` holds file IDs or `{ filename, content, attributes }`. */
function addVectorStore(state, { files = [], ...fields } = {}) {
	const store = createStore(state, fields);
	for (const file of files) {
		attach(state, store, {
			file_id: typeof file === 'string' ? file : addFile(state, file),
			attributes: file.attributes,
		});
	}
	for (let i = 0; i < POLLS_TO_INDEX; i++) poll(entriesOf(store));
	return store.id;
}

function describe(store) {
	const { files, batches, ...fields } = store;
	const usage_bytes = entriesOf(store).reduce((sum, { file }) => sum + file.usage_bytes, 0);
	return {
		...fields,
		object: 'vector_store',
		last_active_at: store.created_at,
		usage_bytes,
		...progress(entriesOf(store)),
	};
}

function listFiles(entries, query) {
	oneOf(query.filter, ['in_progress', 'completed', 'failed', 'cancelled'], 'filter');
	const files = poll(entries).map(({ file }) => file);
	return page(
		files.filter(({ status }) => !query.filter || status === query.filter),
		query,
	);
}

function addVectorStoreRoutes(router, state) {
	const lookUp = (map, id, what) => {
		if (!map.has(id)) throw notFound(`No ${what} found with id '${id}'.`);
		return map.get(id);
	};
	const find = (id) => lookUp(state.vectorStores, id, 'vector store');
	const findEntry = (id, fileId) => lookUp(find(id).files, fileId, 'file');
	const findBatch = (id, batchId) => lookUp(find(id).batches, batchId, 'file batch');
	const describeBatch = ({ entries, ...fields }) => ({
		...fields,
		object: 'vector_store.files_batch',
		...progress(entries),
	});
	const bodyOf = (request, names) => {
		onlyKnown(requireBody(request), names);
		return request.body;
	};
	const one = '/vector_stores/{vector_store_id}';

	router.add('POST', '/vector_stores', ({ request }) => {
		const body = bodyOf(request, [
			'name',
			'description',
			'file_ids',
			'metadata',
			'expires_after',
			'chunking_strategy',
		]);
		const { file_ids = [] } = body;
		checkMetadata(body.metadata);
		maxLength(file_ids, 500, 'file_ids');
		for (const id of file_ids) findFile(state, id);
		const store = createStore(state, body);
		for (const file_id of file_ids) attach(state, store, { ...body, file_id });
		return describe(store);
	});
	router.add('GET', '/vector_stores', ({ request }) =>
		page([...state.vectorStores.values()].map(describe), request.query),
	);
	router.add('GET', one, (_, id) => {
		poll(entriesOf(find(id)));
		return describe(find(id));
	});
	router.add('DELETE', one, (_, id) => {
		state.vectorStores.delete(find(id).id);
		return { id, object: 'vector_store.deleted', deleted: true };
	});

	router.add('POST', `${one}/files`, ({ request }, id) => {
		const body = bodyOf(request, ['file_id', 'attributes', 'chunking_strategy']);
		required(body.file_id, 'file_id');
		return attach(state, find(id), body).file;
	});
	router.add('GET', `${one}/files`, ({ request }, id) =>
		listFiles(entriesOf(find(id)), request.query),
	);
	router.add(
		'GET',
		`${one}/files/{file_id}`,
		(_, id, fileId) => poll([findEntry(id, fileId)])[0].file,
	);
	router.add('DELETE', `${one}/files/{file_id}`, (_, id, fileId) => {
		find(id).files.delete(findEntry(id, fileId).file.id);
		return { id: fileId, object: 'vector_store.file.deleted', deleted: true };
	});

	router.add('POST', `${one}/file_batches`, ({ request }, id) => {
		const store = find(id);
		const body = bodyOf(request, ['file_ids', 'files', 'attributes', 'chunking_strategy']);
		const files = body.files ?? body.file_ids?.map((file_id) => ({ ...body, file_id }));
		if (!files?.length || (body.files && body.file_ids))
			throw invalid("Provide exactly one of 'file_ids' or 'files'.", 'file_ids');
		maxLength(files, 2000, 'file_ids');
		for (const { file_id } of files) findFile(state, file_id);
		const batch = {
			id: newId('vsfb_'),
			created_at: now(),
			vector_store_id: id,
			entries: files.map((file) => attach(state, store, file)),
		};
		store.batches.set(batch.id, batch);
		return describeBatch(batch);
	});
	router.add('GET', `${one}/file_batches/{batch_id}`, (_, id, batchId) => {
		poll(findBatch(id, batchId).entries);
		return describeBatch(findBatch(id, batchId));
	});
	router.add('GET', `${one}/file_batches/{batch_id}/files`, ({ request }, id, batchId) =>
		listFiles(findBatch(id, batchId).entries, request.query),
	);

	router.add('POST', `${one}/search`, ({ request }, id) => {
		const body = bodyOf(request, [
			'query',
			'filters',
			'max_num_results',
			'ranking_options',
			'rewrite_query',
		]);
		required(body.query, 'query');
		inRange(body.max_num_results, [1, 50], 'max_num_results');
		const data = search(find(id), body);
		return {
			object: 'vector_store.search_results.page',
			search_query: [body.query].flat(),
			data,
			has_more: false,
			next_page: null,
		};
	});
}

module.exports = { addVectorStoreRoutes, addVectorStore };
