// POST /responses: check the request, ask the script, store the result, answer.
const { createHash } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { buildResponse, registerOutput, unfinished } = require('./build-response');
const { resolveEarlier, scriptContext } = require('./context');
const { checkUnlocked } = require('./conversations');
const { invalid } = require('./errors');
const { acceptInput } = require('./history-rules');
const { playWireFault, requireBody } = require('./http');
const { toStored } = require('./items');
const { checkRequest } = require('./request-rules');
const { isFault, reply, toReply } = require('./steps');
const { sendStream } = require('./stream');

function findModel(state, name) {
	const model = state.models.get(name);
	if (!model || Date.parse(model.shutdownDate) <= Date.now())
		throw invalid(`The requested model '${name}' does not exist.`, 'model', 'model_not_found');
	return model;
}

function acceptRequest(request, state) {
	const given = requireBody(request);
	if (state.keepBodies) state.models.get(given.model)?.requests.push(given);
	const body = state.flavor.adapt(given);
	checkRequest(body, state.extraParameters);
	const model = findModel(state, body.model);
	const { earlier, parent, conversation } = resolveEarlier(body, state);
	if (conversation) checkUnlocked(conversation);
	if (!body.input?.length && !parent && !conversation) {
		throw invalid(
			`One of "input" or "previous_response_id" or 'prompt' or 'conversation_id' must be provided.`,
			null,
			'missing_required_parameter',
		);
	}
	const { input, items } =
		state.flavor.acceptsAnyHistory && Array.isArray(body.input)
			? { input: body.input, items: body.input }
			: acceptInput(body.input, earlier, state);
	const fingerprint = createHash('sha1').update(request.raw).digest('base64');
	const attempt = (state.attempts.get(fingerprint) ?? 0) + 1;
	state.attempts.set(fingerprint, attempt);
	return { body, model, parent, conversation, input, items, attempt, stored: body.store !== false };
}

async function nextStep(turn, state) {
	const { script } = turn.model;
	const context = scriptContext(turn, state);
	try {
		const entry = Array.isArray(script) ? script[context.turn - 1] : script;
		const step = await (typeof entry === 'function' ? entry(context) : entry);
		if (!step) throw new Error(`it has no step for turn ${context.turn}`);
		return step;
	} catch (error) {
		// Not a 5xx, which a client would retry.
		throw invalid(`The stand-in's script failed: ${error.message}`, null, 'stand_in_script_error');
	}
}

/** A response from its start. `response` is what a reader sees now, `final` what it becomes. */
function openRecord(scripted, turn, state, unlock) {
	const { conversation, input, parent, stored } = turn;
	const final = buildResponse(scripted, turn);
	const isKept = stored || final.background;
	const record = {
		final,
		parent,
		stored,
		input: isKept ? input : [],
		reply: scripted,
		response: unfinished(final, final.background ? 'queued' : 'in_progress'),
		pollsLeft: scripted.polls ?? 1,
		isGated: Boolean(scripted.gate),
		cancelled: Promise.withResolvers(),
		isRunning: () =>
			['queued', 'in_progress'].includes(record.response.status) && record.response !== final,
		finish() {
			if (!record.isRunning()) return;
			record.response = final;
			if (conversation && stored && final.status !== 'failed')
				conversation.items.push(...record.input.map(toStored), ...final.output);
			unlock();
		},
		cancel() {
			record.response = unfinished(final, 'cancelled');
			record.cancelled.resolve();
			unlock();
		},
	};
	scripted.gate?.then(() => (record.isGated = false));
	registerOutput(final, turn, state);
	if (isKept) state.responses.set(final.id, record);
	return record;
}

async function deliver(exchange, record, body, fault) {
	if (body.stream && fault?.name !== 'dropAfter') {
		const ending = { cutStream: 'cut', streamError: fault?.error }[fault?.name];
		return await sendStream(exchange, record, { ending });
	}
	if (!body.background) {
		if (record.isGated) await Promise.race([record.reply.gate, exchange.closed]);
		record.finish();
	}
	if (fault?.name === 'dropAfter') exchange.drop();
	else if (fault?.name === 'cutStream') await exchange.cut(record.response);
	else exchange.send(200, record.response);
}

async function createResponse(exchange, state) {
	const turn = acceptRequest(exchange.request, state);
	const { body, model, conversation } = turn;
	const lock = {};
	if (conversation) conversation.lock = lock;
	const unlock = () => conversation?.lock === lock && (conversation.lock = undefined);
	model.maxInFlight = Math.max(model.maxInFlight, ++model.inFlight);
	let record;
	try {
		const step = await nextStep(turn, state);
		const fault = isFault(step) ? step : undefined;
		const scripted = fault?.error
			? reply([], { error: fault.error })
			: toReply(fault ? fault.step : step);
		const delayMs = scripted.delayMs ?? model.delayMs;
		if (delayMs) await sleep(delayMs, undefined, { ref: false });
		if (fault && (await playWireFault(exchange, fault))) return;
		record = openRecord(scripted, turn, state, unlock);
		await deliver(exchange, record, body, fault);
	} finally {
		model.inFlight--;
		if (!record?.final.background) unlock();
	}
}

module.exports = { createResponse, findModel };
