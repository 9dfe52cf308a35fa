// The /responses and /models endpoints.
const { inputTokens, registerOutput, unfinished, usageOf } = require('./build-response');
const { resolveEarlier } = require('./context');
const { createResponse, findModel } = require('./create-response');
const { ApiError, invalid, notFound, onlyKnown, required } = require('./errors');
const { acceptInput } = require('./history-rules');
const { requireBody } = require('./http');
const { encryptedContentFor, newId, newItemId, now, toStored } = require('./items');
const { page } = require('./paging');
const { sendStream } = require('./stream');

const COMMON = ['model', 'input', 'instructions', 'previous_response_id'];
const COUNT = [
	...COMMON,
	'conversation',
	'parallel_tool_calls',
	'personality',
	'reasoning',
	'text',
	'tool_choice',
	'tools',
	'truncation',
];
const COMPACT = [
	...COMMON,
	'prompt_cache_key',
	'prompt_cache_options',
	'prompt_cache_retention',
	'service_tier',
];

function addResponseRoutes(router, state) {
	const find = (id) => {
		if (!state.responses.has(id)) throw notFound(`Response with id '${id}' not found.`);
		return state.responses.get(id);
	};
	const contextOf = (request, parameters) => {
		const body = requireBody(request);
		onlyKnown(body, parameters);
		required(body.model, 'model');
		findModel(state, body.model);
		return acceptInput(body.input, resolveEarlier(body, state).earlier, state).items;
	};
	const describe = (id) => ({
		id,
		object: 'model',
		created: 1_700_000_000,
		owned_by: 'stand-in',
		shutdown_date: state.models.get(id).shutdownDate ?? null,
	});

	router.add('GET', '/models', () => ({
		object: 'list',
		data: [...state.models.keys()].map(describe),
	}));
	router.add('GET', '/models/{model}', (_, id) => {
		if (state.models.has(id)) return describe(id);
		throw new ApiError(404, `The model '${id}' does not exist`, {
			param: 'model',
			code: 'model_not_found',
		});
	});

	router.add('POST', '/responses', (exchange) => createResponse(exchange, state));

	router.add('GET', '/responses/{response_id}', (exchange, id) => {
		const record = find(id);
		const { stream, starting_after } = exchange.request.query;
		if (stream === 'true') {
			if (!record.final.background)
				throw invalid('Only a background response can be streamed again.', 'stream');
			return sendStream(exchange, record, { after: Number(starting_after ?? -1) });
		}
		if (record.final.background && record.isRunning()) {
			if (record.pollsLeft-- > 0 || record.isGated)
				record.response = unfinished(record.final, 'in_progress');
			else record.finish();
		}
		return record.response;
	});

	router.add('DELETE', '/responses/{response_id}', (_, id) => {
		for (const item of find(id).final.output) state.issued.get(item.id).stored = false;
		state.responses.delete(id);
		return { id, object: 'response.deleted', deleted: true };
	});

	router.add('POST', '/responses/{response_id}/cancel', (_, id) => {
		const record = find(id);
		if (!record.final.background) throw invalid('Cannot cancel a synchronous response.');
		if (record.isRunning()) record.cancel();
		if (record.response.status !== 'cancelled')
			throw invalid(`Cannot cancel a ${record.response.status} response.`);
		return record.response;
	});

	router.add('GET', '/responses/{response_id}/input_items', ({ request }, id) => {
		const record = find(id);
		const chain = [(record.input = record.input.map(toStored))];
		for (let link = record.parent; link; link = link.parent) {
			chain.unshift((link.input = link.input.map(toStored)), link.response.output);
		}
		return page(chain.flat(), request.query);
	});

	router.add('POST', '/responses/input_tokens', ({ request }) => ({
		object: 'response.input_tokens',
		input_tokens: inputTokens(contextOf(request, COUNT)),
	}));

	router.add('POST', '/responses/compact', ({ request }) => {
		const items = contextOf(request, COMPACT);
		const id = newId('resp_');
		const itemId = newItemId('compaction');
		const compaction = {
			id: itemId,
			type: 'compaction',
			encrypted_content: encryptedContentFor(itemId),
		};
		registerOutput({ id, output: [compaction] }, { items, stored: false }, state);
		const output = [...items.filter(({ role }) => role === 'user').map(toStored), compaction];
		return {
			id,
			object: 'response.compaction',
			created_at: now(),
			output,
			usage: usageOf(items, [compaction]),
		};
	});
}

module.exports = { addResponseRoutes };
