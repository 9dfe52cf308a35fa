// Chat Completions, as OpenAI and Mistral speak it.
import { data, demand, pieces, Refusal, THOUGHT } from './wire';

const partsOf = ({ content }) =>
	typeof content === 'string' ? [{ type: 'text', text: content }] : (content ?? []);

function read({ messages, tools = [], tool_choice, stream }) {
	let open = [];
	for (const message of messages) {
		if (message.role === 'tool') {
			demand(
				open.includes(message.tool_call_id),
				"messages with role 'tool' must be a response to a preceeding message with 'tool_calls'.",
			);
			demand(
				partsOf(message).every(({ type }) => type === 'text'),
				"Image URLs are only allowed for messages with role 'user'",
			);
			open = open.filter((id) => id !== message.tool_call_id);
			continue;
		}
		demand(
			open.length === 0,
			"An assistant message with 'tool_calls' must be followed by tool messages",
		);
		open = (message.tool_calls ?? []).map(({ id }) => id);
	}
	const all = messages.map((message, index) => {
		const images = partsOf(message).flatMap(({ image_url }) => image_url?.url.split(',')[1] ?? []);
		const content = partsOf(message)
			.map(({ text }) => text ?? '')
			.join('');
		const isAside =
			images.length > 0 && messages.slice(0, index).some(({ role }) => role === 'tool');
		return { role: message.role, content, images, isAside };
	});
	const isSystem = ({ role }) => role === 'system' || role === 'developer';
	return {
		// What only leads over from results to their images is no turn of the model.
		items: all.filter(
			(item, at) => !isSystem(item) && !(item.role === 'assistant' && all[at + 1]?.isAside),
		),
		stream,
		system: all.find(isSystem)?.content,
		schemas: tools.map((tool) => tool.function.parameters),
		choice: tool_choice?.function?.name ?? tool_choice,
	};
}

const callsOf = ({ calls }) =>
	calls.map(({ id, name, arguments: args }, index) => ({
		id,
		index,
		type: 'function',
		function: { name, arguments: args },
	}));

const endOf = ({ isCut, calls }) => (isCut ? 'length' : calls.length > 0 ? 'tool_calls' : 'stop');

const usageOf = ({ usage }) => ({
	prompt_tokens: usage.input,
	completion_tokens: usage.output,
	total_tokens: usage.input + usage.output,
	prompt_tokens_details: { cached_tokens: usage.cached },
});

const envelope = ({ id }, { name }, object, choices, rest = {}) => ({
	id: `chatcmpl-${id}`,
	object,
	created: 1,
	model: name,
	choices: choices.map((choice) => ({ index: 0, finish_reason: null, ...choice })),
	...rest,
});

const inPieces = (calls) =>
	calls
		.flatMap(({ function: { name, arguments: args }, ...call }) => [
			{ ...call, function: { name, arguments: '' } },
			...pieces(args).map((piece) => ({ index: call.index, function: { arguments: piece } })),
		])
		.map((delta) => ({ tool_calls: [delta] }));

/** A vendor's wire. A turn with calls has its `thought` in the message, or its `deltas` in the stream. */
export const completions = ({
	path,
	check = () => {},
	thought = () => ({}),
	deltas = () => [],
	callDeltas = inPieces,
	usage = (counts) => counts,
	streamedUsage = (counts) => ({ usage: counts }),
}) => ({
	path,
	read(body) {
		check(body);
		return read(body);
	},
	reply(answer, request) {
		const calls = answer.calls.length > 0 && {
			tool_calls: callsOf(answer),
			...thought(request.name, answer),
		};
		const message = { role: 'assistant', content: answer.text, ...calls };
		const choices = [{ message, finish_reason: endOf(answer) }];
		return envelope(answer, request, 'chat.completion', choices, { usage: usage(usageOf(answer)) });
	},
	chunks(answer, request) {
		const chunk = (choice, rest?) =>
			data(envelope(answer, request, 'chat.completion.chunk', [choice], rest));
		const hasCalls = answer.calls.length > 0;
		const all = [
			{ role: 'assistant', content: '' },
			...(hasCalls ? deltas(request.name) : []),
			...pieces(answer.text).map((content) => ({ content })),
			...(hasCalls ? callDeltas(callsOf(answer)) : []),
		];
		return [
			...all.map((delta) => chunk({ delta })),
			chunk(
				{ delta: { content: '' }, finish_reason: endOf(answer) },
				streamedUsage(usage(usageOf(answer))),
			),
			'data: [DONE]\n\n',
		];
	},
	unknownModel: (name) =>
		new Refusal(`The model \`${name}\` does not exist or you do not have access to it.`, 404),
	error: (message) => ({ error: { message, type: 'error', param: null, code: null } }),
});

export const openAi = completions({ path: /^\/v1\/chat\/completions/ });

const thinking = (text) => ({ type: 'thinking', thinking: [{ type: 'text', text }] });

function checkMistral({ messages }) {
	for (const [index, { role, tool_calls }] of messages.entries()) {
		demand(
			role !== 'user' || messages[index - 1]?.role !== 'tool',
			"Unexpected role 'user' after role 'tool'",
		);
		for (const { id } of tool_calls ?? [])
			demand(
				/^[a-zA-Z0-9]{9}$/.test(id),
				`Tool call id was ${id} but must be a-z, A-Z, 0-9, with a length of 9.`,
			);
	}
}

export const mistral = {
	...completions({
		path: undefined,
		check: checkMistral,
		thought: (_model, { text }) => ({ content: [thinking(THOUGHT), { type: 'text', text }] }),
		deltas: () => pieces(THOUGHT).map((text) => ({ content: [thinking(text)] })),
		callDeltas: (tool_calls) => [{ tool_calls }],
	}),
	unknownModel: (name) => new Refusal(`Invalid model: ${name}`),
	error: (message) => ({ object: 'error', message, type: 'error', param: null, code: null }),
};
