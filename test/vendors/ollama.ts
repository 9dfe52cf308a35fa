import { pieces, Refusal, THOUGHT } from './wire';

export const ollama = {
	path: /^\/api\/chat/,
	streamType: 'application/x-ndjson',
	read({ messages, tools = [] }) {
		const items = [];
		for (const { role, content, images = [] } of messages.filter(({ role }) => role !== 'system')) {
			const last = items.at(-1);
			// The client sends each part of a message as a message of its own.
			if (role === 'user' && last?.role === 'user') last.images.push(...images);
			else items.push({ role, content, images, isAside: /^The files from/.test(content) });
		}
		return {
			items,
			stream: true,
			system: messages.find(({ role }) => role === 'system')?.content,
			schemas: tools.map((tool) => tool.function.parameters),
			choice: tools.length === 0 ? 'none' : undefined,
		};
	},
	chunks({ text, calls, isCut, usage }, { name }) {
		const line = (message, rest = {}) =>
			`${JSON.stringify({ model: name, message: { role: 'assistant', content: '', ...message }, done: false, ...rest })}\n`;
		const end = { done: true, done_reason: isCut ? 'length' : 'stop' };
		return [
			...pieces(calls.length > 0 ? THOUGHT : '').map((thinking) => line({ thinking })),
			...pieces(text).map((content) => line({ content })),
			...calls.map((call) =>
				line({
					tool_calls: [{ function: { name: call.name, arguments: JSON.parse(call.arguments) } }],
				}),
			),
			line({}, { ...end, prompt_eval_count: usage.input, eval_count: usage.output }),
		];
	},
	unknownModel: (name) => new Refusal(`model "${name}" not found, try pulling it first`, 404),
	error: (error) => ({ error }),
};
