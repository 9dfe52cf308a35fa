// Uploaded files, files in code interpreter containers, and transcriptions.
const { isUtf8 } = require('node:buffer');
const { inRange, invalid, notFound, oneOf, onlyKnown, required } = require('./errors');
const { requireBody } = require('./http');
const { newId, now } = require('./items');
const { page } = require('./paging');

const PURPOSES = ['assistants', 'batch', 'fine-tune', 'vision', 'user_data', 'evals'];
const TRANSCRIPT = 'This is the transcript of the recording.';

function addFile(
	state,
	{ filename = 'file.txt', content = '', purpose = 'user_data', lifetime } = {},
) {
	const bytes = Buffer.from(content);
	const id = newId('file-');
	const expires_at = lifetime ? now() + lifetime : null;
	const file = {
		id,
		object: 'file',
		bytes: bytes.length,
		created_at: now(),
		expires_at,
		filename,
		purpose,
		status: 'processed',
	};
	state.files.set(id, { file, content: bytes });
	return id;
}

function findFile(state, id) {
	if (!state.files.has(id)) throw notFound(`No such File object: ${id}`, 'id');
	return state.files.get(id);
}

function addContainerFile(state, containerId, { filename, content, source = 'assistant' }) {
	const bytes = Buffer.from(content);
	const id = newId('cfile_');
	const file = {
		id,
		object: 'container.file',
		container_id: containerId,
		created_at: now(),
		bytes: bytes.length,
		path: `/mnt/data/${filename}`,
		source,
	};
	if (!state.containers.has(containerId)) state.containers.set(containerId, new Map());
	state.containers.get(containerId).set(id, { file, content: bytes });
	return id;
}

function uploadIn(request) {
	const { file } = requireBody(request);
	required(file, 'file');
	if (!Buffer.isBuffer(file.content))
		throw invalid("Invalid type for 'file': expected a file.", 'file', 'invalid_type');
	return file;
}

function addFileRoutes(router, state) {
	router.add('POST', '/files', ({ request }) => {
		const { body } = request;
		const upload = uploadIn(request);
		onlyKnown(body, ['file', 'purpose', 'expires_after[anchor]', 'expires_after[seconds]']);
		required(body.purpose, 'purpose');
		oneOf(body.purpose, PURPOSES, 'purpose');
		if (state.flavor.lacksUserData && body.purpose === 'user_data')
			throw invalid('Invalid value for purpose.', null, 'invalidPayload');
		const lifetime = body['expires_after[seconds]'] && Number(body['expires_after[seconds]']);
		inRange(lifetime, [3600, 2_592_000], 'expires_after.seconds');
		return findFile(state, addFile(state, { ...upload, purpose: body.purpose, lifetime })).file;
	});
	router.add('GET', '/files', ({ request: { query } }) => {
		const files = [...state.files.values()].map(({ file }) => file);
		const wanted = files.filter(({ purpose }) => !query.purpose || purpose === query.purpose);
		return page(wanted, query, { defaultLimit: 10_000, maxLimit: 10_000 });
	});
	router.add('GET', '/files/{file_id}', (_, id) => findFile(state, id).file);
	router.add('GET', '/files/{file_id}/content', (_, id) => {
		const { file, content } = findFile(state, id);
		if (['assistants', 'user_data'].includes(file.purpose))
			throw invalid(`Not allowed to download files of purpose: ${file.purpose}`);
		return content;
	});
	router.add('DELETE', '/files/{file_id}', (_, id) => {
		findFile(state, id);
		state.files.delete(id);
		for (const store of state.vectorStores.values()) store.files.delete(id);
		return { id, object: 'file', deleted: true };
	});

	const container = (id) => {
		if (state.expiredContainers.has(id)) throw notFound('Container is expired.');
		if (!state.containers.has(id)) throw notFound(`Container with id '${id}' not found.`);
		return state.containers.get(id);
	};
	const containerFile = (id, fileId) => {
		if (!container(id).has(fileId)) throw notFound(`File with id '${fileId}' not found.`);
		return container(id).get(fileId);
	};
	const files = '/containers/{container_id}/files';
	router.add('GET', files, ({ request }, id) =>
		page(
			[...container(id).values()].map(({ file }) => file),
			request.query,
		),
	);
	router.add('GET', `${files}/{file_id}`, (_, id, fileId) => containerFile(id, fileId).file);
	router.add(
		'GET',
		`${files}/{file_id}/content`,
		(_, id, fileId) => containerFile(id, fileId).content,
	);

	router.add('POST', '/audio/transcriptions', ({ request }) => {
		const { content, filename } = uploadIn(request);
		if (!/\.(flac|m4a|mp3|mp4|mpeg|mpga|ogg|wav|webm)$/.test(filename))
			throw invalid(
				`Unsupported file format ${filename.split('.').at(-1)}`,
				'file',
				'unsupported_value',
			);
		required(request.body.model, 'model');
		const text = content.length > 0 && isUtf8(content) ? content.toString() : TRANSCRIPT;
		return request.body.response_format === 'text' ? text : { text };
	});
}

module.exports = { TRANSCRIPT, addFileRoutes, addFile, findFile, addContainerFile };
