// Replies written out by hand, for what the stand-in would never send.
import { tool } from './engineNodes';
import { generation, loop } from './workflow';

export const message = (text, extra = {}, annotations = []) => ({
	type: 'message',
	id: 'msg_1',
	role: 'assistant',
	status: 'completed',
	content: [{ type: 'output_text', text, annotations }],
	...extra,
});

export const functionCall = (args, extra = {}) => ({
	type: 'function_call',
	id: 'fc_1',
	call_id: 'call_1',
	name: 'a',
	arguments: args,
	status: 'completed',
	...extra,
});

export const response = (output, extra = {}) => ({
	id: 'resp_1',
	object: 'response',
	status: 'completed',
	output: [output].flat(),
	...extra,
});

export const json = (body, status = 200, headers = {}) => ({ status, headers, body });

export const refusal = (status, error, headers?) =>
	json({ error: typeof error === 'string' ? { message: error } : error }, status, headers);

export const event = (name, fields = {}) => ({ type: `response.${name}`, ...fields });
export const completed = (output, extra?) =>
	event('completed', { response: response(output, extra) });
export const added = (item, output_index = 0) => event('output_item.added', { item, output_index });
export const done = (item, output_index = 0) => event('output_item.done', { item, output_index });
export const delta = (text, fields = {}) =>
	event('output_text.delta', { delta: text, item_id: 'msg_1', output_index: 0, ...fields });

export const sse = (events, type = 'text/event-stream') =>
	json(
		typeof events === 'string'
			? events
			: events.map((each) => `event: ${each.type}\ndata: ${JSON.stringify(each)}\n\n`).join(''),
		200,
		{ 'content-type': type },
	);

/** The events of a well-behaved server, with each message's text in pieces of `size`. */
export const streamOf = (output, size = 3) =>
	sse([
		...output.flatMap((item, output_index) => [
			added({ ...item, ...(item.content && { content: [] }) }, output_index),
			...(item.content?.[0].text.match(new RegExp(`[^]{1,${size}}`, 'gu')) ?? []).map((text) =>
				delta(text, { item_id: item.id, output_index }),
			),
			done(item, output_index),
		]),
		completed(output),
	]);

let servers = 0;

/**
 * Serves `replies` in order, the last one for good. A function is given the request's body. A plain
 * response needs no `json`.
 */
export function serve(server, replies) {
	const prefix = `/raw-${++servers}`;
	const [requests, times] = [[], []];
	server.route('POST', `${prefix}/responses`, ({ body, at }) => {
		const entry = replies[Math.min(requests.length, replies.length - 1)];
		requests.push(body);
		times.push(at);
		const reply = typeof entry === 'function' ? entry(body) : entry;
		return typeof reply.status === 'number' ? reply : json(reply);
	});
	return { url: server.origin + prefix, requests, times };
}

/** Ways to run the model nodes on the engine against such replies. */
export function useReplies(engine) {
	async function play(flow, node, replies, { items, credential, ...options }) {
		const { url, ...served } = serve(engine.server, replies);
		const run = await engine.run(flow, items, { credential: { url, ...credential }, ...options });
		const chat = run.chunks.map(({ content }) => content ?? '').join('');
		return { ...served, run, chat, error: run.error, result: run.json(node)[0] };
	}
	return {
		generate: (replies, { parameters, settings, ...options } = {}) =>
			play(generation('any', parameters, settings), 'Generation', replies, options),
		/** A loop with the function `a`, which takes `properties`. `args` is what its branch got. */
		async converse(replies, { properties = {}, branch, parameters, ...options } = {}) {
			const schema = JSON.stringify({ type: 'object', properties });
			const flow = loop({
				model: 'any',
				tools: { a: branch ?? tool(() => ({ ok: 1 })) },
				functions: [{ name: 'a', define: 'schema', schema }],
				parameters,
			});
			const played = await play(flow, 'Agent', replies, options);
			return { ...played, args: played.run.json('Agent', 2).map(({ args }) => args) };
		},
	};
}
