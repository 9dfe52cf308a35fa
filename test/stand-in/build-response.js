// Turns a scripted reply into a response object.
const { expandCompaction } = require('./context');
const { CALLS, encryptedContentFor, newId, newItemId, now } = require('./items');
const { reasoning, say } = require('./steps');

const FORCED_ANSWER = 'This is my best answer without further tools.';
const WITHOUT_STATUS = [
	'reasoning',
	'compaction',
	'custom_tool_call',
	'mcp_approval_request',
	'mcp_list_tools',
];

const inputTokens = (items) => 10 + 10 * items.length;

function usageOf(items, output) {
	const input_tokens = inputTokens(items);
	const output_tokens = 5 * Math.max(output.length, 1);
	return {
		input_tokens,
		input_tokens_details: { cached_tokens: input_tokens / 10 },
		output_tokens,
		output_tokens_details: {
			reasoning_tokens: output.some(({ type }) => type === 'reasoning') ? 3 : 0,
		},
		total_tokens: input_tokens + output_tokens,
	};
}

function outputItems(scripted, body, model) {
	let items = scripted;
	if (body.tool_choice === 'none' && items.some(({ type }) => type === 'function_call')) {
		items = items.filter(({ type, phase }) => type !== 'function_call' && phase !== 'commentary');
		if (!items.some(({ type }) => type === 'message')) items.push(say(FORCED_ANSWER));
	}
	// A client drops what precedes a compaction item, so the reasoning goes after it.
	const start = items[0]?.type === 'compaction' ? 1 : 0;
	if (model.reasoning && items[start]?.type !== 'reasoning')
		items = items.toSpliced(start, 0, reasoning());
	const sealsReasoning = body.include?.includes('reasoning.encrypted_content');
	return items.map((item) => {
		const id = item.id ?? newItemId(item.type);
		const hasStatus =
			item.type === 'message' || (/_call$/.test(item.type) && !WITHOUT_STATUS.includes(item.type));
		const isSealed = item.type === 'compaction' || (item.type === 'reasoning' && sealsReasoning);
		return {
			id,
			...(hasStatus && { status: 'completed' }),
			...(CALLS.get(item.type)?.key === 'call_id' && { call_id: newId('call_') }),
			...(isSealed && { encrypted_content: encryptedContentFor(id) }),
			...item,
		};
	});
}

/** Notes where each output item came from, which is what the replay rules go by. */
function registerOutput({ id: responseId, output }, { items, stored }, state) {
	let reasoningId;
	output.forEach((item, i) => {
		const origin = { item, stored, responseId, nextId: output[i + 1]?.id };
		if (item.type === 'compaction') {
			reasoningId = undefined;
			origin.replaces = expandCompaction(items, state).concat(output.slice(0, i));
		} else if (item.type === 'reasoning') reasoningId = item.id;
		else origin.reasoningId = reasoningId;
		state.issued.set(item.id, origin);
		// A scripted call ID may repeat, so only a generated one can stand for its response.
		if (/^call_[0-9a-f]{32}$/.test(item.call_id))
			state.issued.set(item.call_id, { item, responseId });
	});
}

const withoutSecrets = (tool) =>
	tool.type === 'mcp' ? { ...tool, authorization: undefined, headers: null } : tool;

function buildResponse(reply, { body, items, model, conversation }) {
	const status =
		reply.status ??
		(reply.error ? 'failed' : reply.incomplete_details ? 'incomplete' : 'completed');
	const output =
		status === 'failed' && reply.items.length === 0 ? [] : outputItems(reply.items, body, model);
	if (status === 'incomplete' && output.at(-1)?.status) output.at(-1).status = 'incomplete';
	const usage = reply.usage === undefined ? usageOf(items, output) : reply.usage;
	return {
		id: newId('resp_'),
		object: 'response',
		created_at: now(),
		status,
		background: body.background ?? false,
		...(conversation && { conversation: { id: conversation.id } }),
		error: reply.error ?? null,
		incomplete_details:
			reply.incomplete_details ??
			(status === 'incomplete' ? { reason: 'max_output_tokens' } : null),
		instructions: body.instructions ?? null,
		max_output_tokens: body.max_output_tokens ?? null,
		metadata: body.metadata ?? {},
		model: body.model,
		output,
		parallel_tool_calls: body.parallel_tool_calls ?? true,
		previous_response_id: body.previous_response_id ?? null,
		reasoning: { effort: null, summary: null, ...body.reasoning },
		service_tier: body.service_tier ?? 'default',
		store: body.store ?? true,
		temperature: body.temperature ?? 1,
		text: { format: { type: 'text' }, ...body.text },
		tool_choice: body.tool_choice ?? 'auto',
		tools: (body.tools ?? []).map(withoutSecrets),
		top_p: body.top_p ?? 1,
		truncation: body.truncation ?? 'disabled',
		...(usage && { usage }),
	};
}

/** The response as it looks before it has finished. */
const unfinished = (response, status) => ({
	...response,
	status,
	output: [],
	error: null,
	incomplete_details: null,
	usage: null,
});

module.exports = { FORCED_ANSWER, buildResponse, registerOutput, unfinished, inputTokens, usageOf };
