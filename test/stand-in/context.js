// What the model sees: the server's own items for a request, and a script's view of them.
const { invalid } = require('./errors');
const { findConversation } = require('./conversations');
const { isFromModel, pairCalls, textOf } = require('./items');

/** The conversation or the chain of responses that a request continues. */
function resolveEarlier(body, state) {
	if (body.conversation && body.previous_response_id) {
		throw invalid(
			"Mutually exclusive parameters: ''. Ensure you are only providing one of: 'previous_response_id' or 'conversation'.",
			null,
			'mutually_exclusive_parameters',
		);
	}
	if (body.conversation) {
		const conversation = findConversation(state, body.conversation.id ?? body.conversation);
		return { conversation, earlier: conversation.items };
	}
	if (!body.previous_response_id) return { earlier: [] };
	const parent = state.responses.get(body.previous_response_id);
	if (!parent?.stored) {
		throw invalid(
			`Previous response with id '${body.previous_response_id}' not found.`,
			'previous_response_id',
			'previous_response_not_found',
		);
	}
	const chain = [];
	for (let link = parent; link; link = link.parent) chain.push(link.response.output, link.input);
	return { parent, earlier: chain.reverse().flat() };
}

/** The model still knows what a compaction item replaced. */
function expandCompaction(items, { issued }) {
	const index = items.findLastIndex(({ type }) => type === 'compaction');
	const replaced = issued.get(items[index]?.id)?.replaces;
	return replaced ? replaced.concat(items.slice(index + 1)) : items;
}

/** Items that the stand-in issued are told apart by their response, others by a gap. */
function countResponses(items, { issued }) {
	let count = 0;
	let lastResponse;
	items.forEach((item, i) => {
		if (!isFromModel(item)) return;
		const response = (issued.get(item.id) ?? issued.get(item.call_id))?.responseId;
		const followsGap = i === 0 || !isFromModel(items[i - 1]);
		if (response && lastResponse ? response !== lastResponse : followsGap) count++;
		lastResponse = response;
	});
	return count;
}

function parsed(text) {
	try {
		return typeof text === 'string' ? JSON.parse(text) : text;
	} catch {
		return text;
	}
}

function scriptContext({ body, items, attempt }, state) {
	const known = expandCompaction(items, state);
	const lastUser = known.findLastIndex(({ role }) => role === 'user');
	const since = known.slice(lastUser + 1);
	let results;
	return {
		body,
		items,
		attempt,
		turn: 1 + countResponses(since, state),
		userText: lastUser < 0 ? '' : textOf(known[lastUser]),
		// On demand: parsing every result on every turn would weigh on long benchmarks.
		get results() {
			return (results ??= pairCalls(since).pairs.map(({ id, call, answer }) => {
				const output = 'output' in answer ? answer.output : answer;
				return {
					name: call?.name,
					args: parsed(call?.arguments ?? call?.input),
					call_id: id,
					output,
					value: parsed(output),
				};
			}));
		},
	};
}

module.exports = { resolveEarlier, expandCompaction, scriptContext };
