// A server that speaks the chat APIs of the vendors that n8n has sub-nodes for. It plays the
// stand-in's scripts, and refuses what each vendor is known to refuse. No live service was compared.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

import { isFault, toReply } from '../stand-in/steps';
import { anthropic } from './anthropic';
import { mistral, openAi } from './completions';
import { gemini } from './gemini';
import { ollama } from './ollama';
import * as thinkers from './thinkers';
import { parsed, Refusal } from './wire';

export const KEY = 'vendor-key-very-secret';
export const USAGE = { input: 100, cached: 40, output: 20 };

const WIRES = { anthropic, gemini, mistral, ollama, openAi, ...thinkers };

function wireOf({ url, headers }) {
	if (headers.host === 'api.mistral.ai') return mistral;
	return Object.values(WIRES).find((wire) => wire !== mistral && wire.path.test(url));
}

/** What a script sees, as at the stand-in. A wire's `read` gives `items` in one form for all vendors. */
function contextOf(request, body) {
	const { items } = request;
	const start = items.findLastIndex(({ role, isAside }) => role === 'user' && !isAside);
	const since = items.slice(start + 1);
	return {
		...request,
		body,
		userText: items[start].content,
		turn: 1 + since.filter(({ role }) => role === 'assistant').length,
		results: since
			.filter(({ role }) => role === 'tool')
			.map(({ content }) => ({ value: parsed(content) })),
		images: items.flatMap(({ images = [] }) => images),
	};
}

function answerOf(step, id) {
	const { items, incomplete, gate } = toReply(step);
	const calls = items.filter(({ type }) => type === 'function_call');
	return {
		id,
		gate,
		isCut: Boolean(incomplete),
		usage: USAGE,
		text: items.flatMap(({ content = [] }) => content.map(({ text }) => text)).join(''),
		calls: calls.map((call, index) => ({ ...call, id: `c${id}x${index}`.padEnd(9, 'z') })),
	};
}

async function send(response, wire, request, answer, isBroken) {
	if (!request.stream) {
		if (isBroken) return response.destroy();
		response.setHeader('content-type', 'application/json');
		return response.end(JSON.stringify(wire.reply(answer, request)));
	}
	const chunks = wire.chunks(answer, request);
	response.setHeader('content-type', wire.streamType ?? 'text/event-stream');
	const firstText = chunks.findIndex((chunk) => chunk.includes(`"${answer.text.slice(0, 3)}"`));
	for (const [index, chunk] of chunks.entries()) {
		response.write(chunk);
		if (index !== firstText) continue;
		if (isBroken) break;
		await answer.gate;
	}
	response.end();
}

export async function startVendors() {
	const models = new Map();
	let replies = 0;

	async function handle(incoming, response) {
		const wire = wireOf(incoming);
		const body = await json(incoming);
		try {
			const name = wire.modelOf?.(incoming.url) ?? body.model;
			const model = models.get(name);
			if (!model) throw wire.unknownModel(name);
			model.bodies.push(body);
			if (!JSON.stringify(incoming.headers).includes(KEY))
				throw new Refusal(`Incorrect API key: ${Object.values(incoming.headers).join(' ')}`, 401);
			const request = contextOf({ name, ...wire.read(body, incoming.url, name) }, body);
			const isSame = (each) => JSON.stringify(each) === JSON.stringify(body);
			request.attempt = model.bodies.filter(isSame).length;
			model.requests.push(request);
			response.on('close', () => (request.isClosed = true));

			const { script } = model;
			let step = Array.isArray(script) ? script[request.turn - 1] : script;
			while (typeof step === 'function') step = await step(request);
			if (step.recorded) {
				const { sse, body: recorded, status = 200, type } = step.recorded;
				response.writeHead(status, {
					'content-type': type ?? (sse === undefined ? 'application/json' : 'text/event-stream'),
				});
				return response.end(sse ?? JSON.stringify(recorded));
			}
			const fault = isFault(step) ? step : {};
			if (fault.name === 'stall') return;
			if (fault.name === 'drop') return response.destroy();
			if (fault.name === 'status')
				throw new Refusal(fault.error.message ?? 'Scripted', fault.status, fault.error.headers);
			const answer = answerOf(fault.step ?? step, ++replies);
			await send(response, wire, request, answer, fault.name === 'cutStream');
		} catch (error) {
			const { status = 418, headers, message } = error;
			response.writeHead(status, { 'content-type': 'application/json', ...headers });
			response.end(JSON.stringify(wire.error(message, status)));
		}
	}

	const server = createServer({ keepAliveTimeout: 0 }, handle);
	await once(server.listen(0, '127.0.0.1'), 'listening');
	return {
		origin: `http://127.0.0.1:${server.address().port}`,
		/** `requests` holds those that were accepted, and `bodies` all. */
		model(script, name) {
			models.set(name, { name, script, requests: [], bodies: [] });
			return models.get(name);
		},
		close() {
			server.close();
			server.closeAllConnections();
		},
	};
}
