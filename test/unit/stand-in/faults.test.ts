import { setTimeout as sleep } from 'node:timers/promises';
import OpenAI from 'openai';
import { call, fault, reasoning, reply, say, startStandIn } from '../../stand-in';
import { post, send } from '../../stand-in/test-client';

let server;
let client;
async function start(options = {}) {
	server = await startStandIn(options);
	client = new OpenAI({ apiKey: server.apiKey, baseURL: server.url, maxRetries: 0 });
}
const request = (step, body = {}) => ({
	model: server.model(() => step).name,
	input: 'Hello',
	...body,
});
const create = (step, body?, options?) => client.responses.create(request(step, body), options);

afterEach(() => server.close());

describe('a stream', () => {
	beforeEach(() => start());

	it("adds up, in the SDK's hands, to the response", async () => {
		const stream = client.responses.stream(
			request([reasoning('Think'), say('Good day 🌍'), call('f', { a: 1 })]),
		);
		const events = await Array.fromAsync(stream);
		const deltas = events
			.filter(({ type }) => type === 'response.output_text.delta')
			.map(({ delta }) => delta);
		expect(deltas.length).toBeGreaterThan(1);
		expect(deltas.join('')).toBe('Good day 🌍');
		expect(events.map((event) => event.sequence_number)).toEqual(events.map((_, i) => i));
		expect((await stream.finalResponse()).output[2].arguments).toBe('{"a":1}');
	});

	it('holds at its gate after the first text', async () => {
		const gate = Promise.withResolvers();
		const statuses = [];
		let id;
		for await (const event of await create(reply(say('Good day'), { gate: gate.promise }), {
			stream: true,
		})) {
			id ??= event.response.id;
			if (event.type !== 'response.output_text.delta') continue;
			statuses.push((await client.responses.retrieve(id)).status);
			gate.resolve();
		}
		expect([statuses[0], statuses.at(-1)]).toEqual(['in_progress', 'completed']);
	});

	it('can be cut, and resumed in background mode', async () => {
		const first = await Array.fromAsync(
			await create(fault.cutStream(say('Good day')), { stream: true, background: true }),
		);
		expect(first.at(-1).type).toBe('response.output_text.delta');
		const rest = await Array.fromAsync(
			await client.responses.retrieve(first[0].response.id, {
				stream: true,
				starting_after: first.at(-1).sequence_number,
			}),
		);
		expect([...first, ...rest].map(({ delta }) => delta ?? '').join('')).toBe('Good day');
		expect(rest.at(-1).type).toBe('response.completed');
	});

	it('can fail after its 200', async () => {
		const failed = await Array.fromAsync(
			await create(fault.failed({ code: 'slow_down' }), { stream: true }),
		);
		expect(failed.at(-1)).toMatchObject({
			type: 'response.failed',
			response: { error: { code: 'slow_down' } },
		});
		const response = await send(
			server,
			'POST',
			'/responses',
			request(fault.streamError({ code: 'busy' }), { stream: true }),
		);
		expect((await response.text()).trim().split('\n\n').at(-1)).toMatch(
			/^event: error\n.*"code":"busy"/,
		);
	});
});

describe('a background response', () => {
	beforeEach(() => start());

	it('completes after its polls', async () => {
		const { id, status } = await create(reply(say('Hi'), { polls: 2 }), { background: true });
		const statuses = [status];
		for (let i = 0; i < 3; i++) statuses.push((await client.responses.retrieve(id)).status);
		expect(statuses).toEqual(['queued', 'in_progress', 'in_progress', 'completed']);
		await expect(client.responses.cancel(id)).rejects.toThrow('Cannot cancel a completed');
	});

	it('stays cancelled', async () => {
		const { id } = await create(reply(say('Hi'), { polls: 0 }), { background: true });
		await client.responses.cancel(id);
		expect((await client.responses.retrieve(id)).status).toBe('cancelled');
	});
});

describe('a fault', () => {
	beforeEach(() => start());

	it.each([
		['drop', fault.drop(), 0],
		['dropAfter', fault.dropAfter(say('Hi')), 3],
		['cutStream', fault.cutStream(say('Hi')), 3],
		['html', fault.html(502), 0],
	])('%s fails the request and stores what it says', async (_, step, stored) => {
		const { id } = await client.conversations.create({});
		await expect(create(step, { conversation: id })).rejects.toThrow();
		expect(server.conversationItems(id)).toHaveLength(stored);
		expect((await create(say('Hi'), { conversation: id })).status).toBe('completed');
	});

	it('can depend on the attempt, and name a wait', async () => {
		const { name } = server.model(({ attempt }) =>
			attempt === 1 ? fault.status(429, { retryAfter: 2 }) : say('Hi'),
		);
		const ask = () => send(server, 'POST', '/responses', { model: name, input: 'Hello' });
		const first = await ask();
		expect([first.status, first.headers.get('retry-after'), (await ask()).status]).toEqual([
			429,
			'2',
			200,
		]);
	});

	it('can stall until the client gives up', async () => {
		const stop = new AbortController();
		const pending = create(fault.stall(), {}, { signal: stop.signal });
		while (server.requests.length === 0) await sleep(10);
		await sleep(100);
		expect(server.requests).toMatchObject([{ status: undefined, aborted: false }]);
		stop.abort();
		await expect(pending).rejects.toThrow('aborted');
		while (!server.requests[0].aborted) await sleep(10);
		expect(server.requests).toMatchObject([{ status: undefined, aborted: true }]);
	});

	it('can be put on any endpoint, and taken off', async () => {
		const remove = server.intercept(({ path }) =>
			path === '/v1/models' ? fault.redirect(`${server.origin}/moved`) : undefined,
		);
		expect((await send(server, 'GET', '/models')).headers.get('location')).toBe(
			`${server.origin}/moved`,
		);
		remove();
		expect((await send(server, 'GET', '/models')).status).toBe(200);
	});
});

describe('a flavor', () => {
	it.each([
		['oci', {}, 400, /OpenAI-Project/],
		['azure', {}, 401, /authentication/],
		['openrouter', { store: true }, 400, /store/],
		['noInclude', { include: [] }, 400, /Unknown parameter: 'include'/],
		['noResponses', {}, 404, /Invalid URL/],
		[
			'lmstudio',
			{ tools: [{ type: 'function', name: 'f', strict: false, parameters: {} }] },
			400,
			/^"Invalid 'tools/,
		],
	])('%s has its own refusal', async (flavor, body, status, expected) => {
		await start({ flavor });
		const result = await post(server, '/responses', request(say('Hi'), body));
		expect([result.status, JSON.stringify(result.error)]).toEqual([
			status,
			expect.stringMatching(expected),
		]);
	});

	it('azure serves its own path to an api-key header', async () => {
		await start({ flavor: 'azure' });
		await post(server, '/responses', request(say('Hi')), { 'api-key': server.apiKey });
		expect(server.requests).toMatchObject([{ path: '/openai/v1/responses', status: 200 }]);
	});

	it('ollama ignores the previous response in silence', async () => {
		await start({ flavor: 'ollama' });
		const input = [{ type: 'function_call_output', call_id: 'call_1', output: 'ok' }];
		expect(await create(say('Hi'), { previous_response_id: 'resp_1', input })).toMatchObject({
			status: 'completed',
			previous_response_id: null,
		});
	});
});
