// The Batch API. A batch runs when a test says so, or else on the second look at it.
const { createResponse } = require('./create-response');
const { ApiError, checkMetadata, invalid, notFound, oneOf, onlyKnown } = require('./errors');
const { addFile, findFile } = require('./files');
const { requireBody } = require('./http');
const { newId, now } = require('./items');
const { page } = require('./paging');
const { checkBody } = require('./spec');

const [MAX_REQUESTS, MAX_BYTES] = [50_000, 200_000_000];
const EXPIRED = {
	code: 'batch_expired',
	message: 'This request could not be executed before the completion window expired.',
};

function requestsOf(state, batch) {
	const lines = findFile(state, batch.input_file_id).content.toString().trimEnd().split('\n');
	return lines.map((line) => JSON.parse(line));
}

/** What makes the service fail a whole batch before it runs. */
function validate(state, batch, requests) {
	const ids = new Set();
	const errors = requests.flatMap(({ custom_id, method, url, body }, index) => {
		const problems = {
			duplicate_custom_id: ids.has(custom_id) || typeof custom_id !== 'string',
			invalid_url: method !== 'POST' || url !== batch.endpoint,
			mismatched_model: body.model !== requests[0].body.model,
			model_not_found: !state.models.has(body.model),
			invalid_request: body.stream || body.background,
			too_many_requests: index === MAX_REQUESTS,
		};
		ids.add(custom_id);
		const code = Object.keys(problems).find((name) => problems[name]);
		return code ? [{ code, message: `Line ${index + 1}: ${code}.`, line: index + 1 }] : [];
	});
	return errors.slice(0, 100);
}

async function answer(state, { custom_id, body }) {
	const response = { request_id: newId('req_') };
	const send = (status_code, reply) => Object.assign(response, { status_code, body: reply });
	const refuse = ({ status, details }) => send(status, { error: details });
	const errors = state.checkSpec ? checkBody('/responses', body, {}) : [];
	if (errors.length > 0) state.violations.push({ method: 'POST', path: '/batches', errors, body });
	await createResponse({ request: { body, raw: JSON.stringify(body) }, send, refuse }, state).catch(
		(error) => {
			if (!(error instanceof ApiError)) throw error;
			refuse(error);
		},
	);
	return { id: newId('batch_req_'), custom_id, response, error: null };
}

/** Ends a batch. Only the first `finished` requests run, and the results come last to first. */
async function endBatch(state, id, { status = 'completed', finished = Infinity } = {}) {
	const batch = state.batches.get(id);
	const requests = requestsOf(state, batch);
	const errors = validate(state, batch, requests);
	if (errors.length > 0)
		return Object.assign(batch, { status: 'failed', errors: { data: errors } });
	const [output, failed] = [[], []];
	for (const [index, request] of requests.entries()) {
		if (index < finished) {
			const line = await answer(state, request);
			(line.response.status_code === 200 ? output : failed).push(line);
		} else if (status === 'expired')
			failed.push({ custom_id: request.custom_id, response: null, error: EXPIRED });
	}
	const fileOf = (lines) => {
		const content = lines.reverse().map((line) => `${JSON.stringify(line)}\n`);
		const file = { filename: 'results.jsonl', content: content.join(''), purpose: 'batch_output' };
		return lines.length > 0 ? addFile(state, file) : null;
	};
	return Object.assign(batch, {
		status,
		output_file_id: fileOf(output),
		error_file_id: fileOf(failed),
		request_counts: { total: requests.length, completed: output.length, failed: failed.length },
	});
}

function addBatchRoutes(router, state) {
	const find = (id) => {
		if (!state.batches.has(id)) throw notFound(`No batch found with id '${id}'.`);
		return state.batches.get(id);
	};
	const isRunning = ({ status }) => status === 'validating' || status === 'in_progress';

	router.add('POST', '/batches', ({ request }) => {
		const body = requireBody(request);
		onlyKnown(body, ['input_file_id', 'endpoint', 'completion_window', 'metadata']);
		oneOf(body.completion_window ?? '', ['24h'], 'completion_window');
		checkMetadata(body.metadata);
		const { purpose, filename, bytes } = findFile(state, body.input_file_id).file;
		if (purpose !== 'batch' || !filename.endsWith('.jsonl') || bytes > MAX_BYTES)
			throw invalid('The file must be a .jsonl file of up to 200 MB with the purpose batch.');
		const batch = {
			id: newId('batch_'),
			object: 'batch',
			...body,
			status: 'validating',
			errors: null,
			created_at: now(),
			request_counts: { total: 0, completed: 0, failed: 0 },
		};
		state.batches.set(batch.id, batch);
		return batch;
	});
	router.add('GET', '/batches', ({ request: { query } }) => {
		onlyKnown(query, ['limit', 'after']);
		return page([...state.batches.values()], query);
	});
	router.add('GET', '/batches/{batch_id}', async (_, id) => {
		const batch = find(id);
		if (batch.status === 'validating') batch.status = 'in_progress';
		else if (batch.status === 'in_progress') await endBatch(state, id);
		else if (batch.status === 'cancelling')
			await endBatch(state, id, { status: 'cancelled', finished: 1 });
		return batch;
	});
	router.add('POST', '/batches/{batch_id}/cancel', (_, id) => {
		const batch = find(id);
		if (!isRunning(batch)) throw invalid(`Cannot cancel a batch with status '${batch.status}'.`);
		return Object.assign(batch, { status: 'cancelling' });
	});
}

module.exports = { addBatchRoutes, endBatch };
