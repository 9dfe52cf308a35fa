// Chat Completions, as OpenAI and Mistral speak it.
import { data, demand, pieces, Refusal } from './wire';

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

const envelope = ({ id }, { name }, object, choices, usage?) => ({
	id: `chatcmpl-${id}`,
	object,
	created: 1,
	model: name,
	choices: choices.map((choice) => ({ index: 0, finish_reason: null, ...choice })),
	usage,
});

function reply(answer, request) {
	const calls = answer.calls.length > 0 && { tool_calls: callsOf(answer) };
	const message = { role: 'assistant', content: answer.text, ...calls };
	const choices = [{ message, finish_reason: endOf(answer) }];
	return envelope(answer, request, 'chat.completion', choices, usageOf(answer));
}

function streamOf(answer, request, callDeltas) {
	const chunk = (choices, usage?) =>
		data(envelope(answer, request, 'chat.completion.chunk', choices, usage));
	const deltas = [
		{ role: 'assistant', content: '' },
		...pieces(answer.text).map((content) => ({ content })),
	];
	return [
		...[...deltas, ...callDeltas].map((delta) => chunk([{ delta }])),
		chunk([{ delta: { content: '' }, finish_reason: endOf(answer) }], usageOf(answer)),
		'data: [DONE]\n\n',
	];
}

export const openAi = {
	path: /^\/v1\/chat\/completions/,
	read,
	reply,
	chunks(answer, request) {
		const deltas = callsOf(answer).flatMap(({ function: { name, arguments: args }, ...call }) => [
			{ ...call, function: { name, arguments: '' } },
			...pieces(args).map((piece) => ({ index: call.index, function: { arguments: piece } })),
		]);
		return streamOf(
			answer,
			request,
			deltas.map((delta) => ({ tool_calls: [delta] })),
		);
	},
	unknownModel: (name) =>
		new Refusal(`The model \`${name}\` does not exist or you do not have access to it.`, 404),
	error: (message) => ({ error: { message, type: 'error', param: null, code: null } }),
};

export const mistral = {
	read(body) {
		for (const [index, { role, tool_calls }] of body.messages.entries()) {
			demand(
				role !== 'user' || body.messages[index - 1]?.role !== 'tool',
				"Unexpected role 'user' after role 'tool'",
			);
			for (const { id } of tool_calls ?? [])
				demand(
					/^[a-zA-Z0-9]{9}$/.test(id),
					`Tool call id was ${id} but must be a-z, A-Z, 0-9, with a length of 9.`,
				);
		}
		return read(body);
	},
	reply,
	chunks: (answer, request) =>
		streamOf(answer, request, answer.calls.length > 0 ? [{ tool_calls: callsOf(answer) }] : []),
	unknownModel: (name) => new Refusal(`Invalid model: ${name}`),
	error: (message) => ({ object: 'error', message, type: 'error', param: null, code: null }),
};
