import { demand, isOwnSignature, pieces, Refusal, signatureOf } from './wire';

const blocksOf = ({ content }) =>
	typeof content === 'string' ? [{ type: 'text', text: content }] : content;
const ofType = (message, type) => blocksOf(message).filter((block) => block.type === type);
const textOf = (message) =>
	ofType(message, 'text')
		.map(({ text }) => text)
		.join('');
const imagesOf = (message) => ofType(message, 'image').map(({ source }) => source.data);

function check({ messages, tools = [], thinking, model }) {
	const ids = messages.flatMap((message) => ofType(message, 'tool_use').map(({ id }) => id));
	demand(new Set(ids).size === ids.length, '`tool_use` ids must be unique');
	demand(ids.length === 0 || tools.length > 0, 'Requests with `tool_use` must define `tools`');
	for (const [index, message] of messages.entries()) {
		const asked = index > 0 ? ofType(messages[index - 1], 'tool_use').map(({ id }) => id) : [];
		const answered = ofType(message, 'tool_result').map(({ tool_use_id }) => tool_use_id);
		demand(
			asked.every((id) => answered.includes(id)),
			'`tool_use` ids were found without `tool_result` blocks immediately after',
		);
		demand(
			answered.every((id) => asked.includes(id)),
			'unexpected `tool_use_id` found in `tool_result` blocks',
		);
		for (const { type, text, signature, id } of blocksOf(message)) {
			demand(type !== 'text' || text !== '', 'text content blocks must be non-empty');
			demand(type !== 'tool_use' || /^[\w-]+$/.test(id), 'tool_use.id: String should match');
			demand(
				type !== 'thinking' || (signature && isOwnSignature(signature, model)),
				'Invalid `signature` in `thinking` block',
			);
		}
	}
	const asked = messages.findLastIndex(
		(message) => message.role === 'user' && ofType(message, 'tool_result').length === 0,
	);
	const first = messages[asked + 1];
	demand(
		thinking?.type !== 'enabled' || !first || /thinking/.test(blocksOf(first)[0].type),
		'Expected `thinking` or `redacted_thinking`. When `thinking` is enabled, a final `assistant` message must start with a thinking block.',
	);
}

function contentOf({ id, text, calls }, { name, body }) {
	const thought = { type: 'thinking', thinking: 'Let me think.', signature: signatureOf(name, id) };
	return [
		...(body.thinking?.type === 'enabled' ? [thought] : []),
		...(text ? [{ type: 'text', text }] : []),
		...calls.map((call) => ({
			type: 'tool_use',
			id: `toolu_${call.id}`,
			name: call.name,
			input: JSON.parse(call.arguments),
		})),
	];
}

function reply(answer, request) {
	const { input, cached, output } = answer.usage;
	return {
		id: `msg_${answer.id}`,
		type: 'message',
		role: 'assistant',
		model: request.name,
		content: contentOf(answer, request),
		stop_reason: answer.isCut ? 'max_tokens' : answer.calls.length > 0 ? 'tool_use' : 'end_turn',
		stop_sequence: null,
		usage: {
			input_tokens: input - cached,
			cache_creation_input_tokens: 0,
			cache_read_input_tokens: cached,
			output_tokens: output,
		},
	};
}

function deltasOf({ type, text, thinking, signature, input }) {
	if (type === 'text')
		return [{ text: '' }, pieces(text).map((text) => ({ type: 'text_delta', text }))];
	if (type === 'tool_use') {
		const parts = pieces(JSON.stringify(input));
		return [
			{ input: {} },
			parts.map((partial_json) => ({ type: 'input_json_delta', partial_json })),
		];
	}
	const deltas = [
		{ type: 'thinking_delta', thinking },
		{ type: 'signature_delta', signature },
	];
	return [{ thinking: '', signature: '' }, deltas];
}

export const anthropic = {
	path: /^\/v1\/messages/,
	read(body) {
		check(body);
		const items = body.messages.flatMap((message) => {
			const results = ofType(message, 'tool_result');
			if (results.length === 0)
				return { role: message.role, content: textOf(message), images: imagesOf(message) };
			return results.map((each) => ({
				role: 'tool',
				content: textOf(each),
				images: imagesOf(each),
			}));
		});
		return {
			items,
			stream: body.stream,
			system: body.system,
			schemas: (body.tools ?? []).map(({ input_schema }) => input_schema),
			choice: body.tool_choice?.name ?? body.tool_choice?.type,
		};
	},
	reply,
	chunks(answer, request) {
		const { content, stop_reason, usage, ...start } = reply(answer, request);
		const blocks = content.flatMap((block, index) => {
			const [empty, deltas] = deltasOf(block);
			return [
				{ type: 'content_block_start', index, content_block: { ...block, ...empty } },
				...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
				{ type: 'content_block_stop', index },
			];
		});
		const message = {
			...start,
			content: [],
			stop_reason: null,
			usage: { ...usage, output_tokens: 1 },
		};
		return [
			{ type: 'message_start', message },
			...blocks,
			{ type: 'message_delta', delta: { stop_reason, stop_sequence: null }, usage },
			{ type: 'message_stop' },
		].map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
	},
	unknownModel: (name) => new Refusal(`model: ${name}`, 404),
	error(message, status) {
		const types = { 400: 'invalid_request_error', 404: 'not_found_error', 429: 'rate_limit_error' };
		return { type: 'error', error: { type: types[status] ?? 'api_error', message } };
	},
};
