// Kept connections, on the engine. Certificates and a real n8n's rules are in test/e2e/http.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';

import { transportOf } from '../../../lib/n8n/transport';
import { createConnection } from '../../../lib/providers/responses/connection';
import { readEndpoint } from '../../../lib/http/endpoint';
import { POOL, getPool } from '../../../lib/http/pool';
import { call, fault, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { json, message, response, serve } from '../../support/rawServer';
import { useRelays } from '../../support/relay';
import { conversations, inSequence } from '../../support/resources';
import { after, recall, until } from '../../support/script';
import { ask, generation, loop } from '../../support/workflow';

const engine = useEngine();
const relays = useRelays();
const relay = () => relays.to(engine.server);
const answering = (parameters?) =>
	generation(
		engine.server.model(() => say('Hi')),
		parameters,
	);
const textOf = (run, node = 'Generation') => run.error?.message ?? run.json(node)[0].text;
const NO_RETRIES = { options: { maxRetries: 0 } };

test.each([false, true])(
	'turns, items and executions share one connection (streaming %s)',
	async (streaming) => {
		const { url, sockets } = await relay();
		const model = engine.server.model([call('a', {}), call('a', {}), say('Hi')]);
		const flow = loop({
			model,
			tools: { a: tool(() => ({})) },
			parameters: { options: { concurrency: 1 } },
		});
		for (let execution = 0; execution < 2; execution++)
			await engine.run(flow, ask('One', 'Two'), { credential: { url }, streaming });
		expect(model.requests).toHaveLength(12);
		// A stream's end can arrive just after its last event, when the next request has already left.
		expect(sockets.length).toBeLessThanOrEqual(streaming ? 2 : 1);
	},
);

describe('a connection that the server closed while idle', () => {
	test.each(['replay', 'conversation'])(
		'costs no retry, however often it happens (%s)',
		async (state) => {
			const { url, closeOnReuse, closed } = await relay();
			closeOnReuse();
			const model = engine.server.model([call('a', {}), recall]);
			const flow = loop({
				model,
				tools: { a: tool(() => ({})) },
				parameters: { state, ...NO_RETRIES },
			});
			const run = await engine.run(flow, ask('a', 'b', 'c'), { credential: { url } });
			expect(run.error ?? run.json('Agent').map(({ text, warnings }) => warnings ?? text)).toEqual([
				'a',
				'b',
				'c',
			]);
			expect([model.requests.length, closed.length > 0]).toEqual([6, true]);
		},
	);

	test('adds no message twice where the request had landed after all', async () => {
		const { url } = await relay();
		const model = engine.server.model([after(fault.dropAfter(say('Hi')), say('Twice'))]);
		const run = await engine.run(
			generation(model, { state: 'conversation', ...NO_RETRIES }),
			undefined,
			{ credential: { url } },
		);
		const [{ text, conversation_id }] = run.json('Generation');
		const roles = engine.server
			.conversationItems(conversation_id)
			.flatMap(({ role }) => role ?? []);
		expect([text, roles]).toEqual(['Hi', ['user', 'assistant']]);
	});

	test('costs no retry when items are added to a conversation', async () => {
		const made = await engine.run(answering({ state: 'conversation' }));
		const conversationId = made.json('Generation')[0].conversation_id;
		const { url, closeOnReuse, closed } = await relay();
		closeOnReuse();
		const items = '[{"role":"user","content":"Once"}]';
		const flow = inSequence({
			Add: conversations('item', 'add', { conversationId, items, ...NO_RETRIES }),
		});
		expect((await engine.run(flow, undefined, { credential: { url } })).error).toBeUndefined();
		const added = engine.server
			.conversationItems(conversationId)
			.filter(({ content }) => content?.[0].text === 'Once');
		expect([added.length, closed.length]).toEqual([1, 1]);
	});

	test('is no excuse for a server that drops every request', async () => {
		const { url } = await relay();
		await engine.run(answering(), undefined, { credential: { url } });
		const model = engine.server.model(() => fault.drop());
		const run = await engine.run(generation(model, NO_RETRIES), undefined, { credential: { url } });
		expect([textOf(run), model.requests.length]).toEqual([expect.stringContaining('was lost'), 2]);
	});
});

describe('on a kept connection', () => {
	async function warm() {
		const kept = await relay();
		await engine.run(answering(), undefined, { credential: { url: kept.url } });
		const model = engine.server.model([fault.stall()]);
		const start = (options) =>
			engine.start(generation(model, { options }), undefined, { credential: { url: kept.url } });
		const hungUp = () => until(() => kept.sockets.length === 1 && kept.sockets[0].destroyed);
		return { model, start, hungUp };
	}

	test('the timeout holds', async () => {
		const { start, hungUp } = await warm();
		expect(textOf(await start({ timeout: 0.3, maxRetries: 0 }).finished)).toContain(
			'within 0.3 seconds',
		);
		await hungUp();
	});

	test('Stop hangs up, and nothing is sent again', async () => {
		const { model, start, hungUp } = await warm();
		const running = start({});
		await until(() => model.requests.length === 1);
		running.stop();
		await Promise.all([running.finished, hungUp()]);
		expect(model.requests).toHaveLength(1);
	});

	test('each request has its own key, and the pool has none', async () => {
		const { url, sockets } = await relay();
		const run = (credential) =>
			engine.run(answering(), undefined, { credential: { url, ...credential } });
		expect(textOf(await run({}))).toBe('Hi');
		expect(textOf(await run({ apiKey: '' }))).toContain('Missing bearer');
		const pool = inspect(await getPool(new URL(url)), { depth: 8, showHidden: true });
		expect([sockets.length, pool.includes('Socket'), pool.includes(engine.server.apiKey)]).toEqual([
			1,
			true,
			false,
		]);
	});
});

test('a redirect to another origin gets no request, and so no key', async () => {
	const other = await relay();
	const run = await engine.run(
		generation(engine.server.model([fault.redirect(`${other.url}/responses`)])),
	);
	expect([textOf(run), other.sockets]).toEqual([expect.stringContaining('redirected'), []]);
});

test('a compressed reply is read', async () => {
	const body = gzipSync(JSON.stringify(response(message('Hi'))));
	const { url } = serve(engine.server, [json(body, 200, { 'content-encoding': 'gzip' })]);
	expect(textOf(await engine.run(generation('any'), undefined, { credential: { url } }))).toBe(
		'Hi',
	);
});

test('the pool is bounded, and its connections keep no process alive', async () => {
	const first = await relay();
	const count = POOL.idlePerOrigin + 6;
	const { promise: gate, resolve } = Promise.withResolvers();
	const model = engine.server.model(async () => {
		if (model.requests.length === count) resolve();
		return await gate.then(() => say('Hi'));
	});
	await engine.run(
		generation(model, { options: { concurrency: count } }),
		ask(...Array(count).fill('Hi')),
		{ credential: { url: first.url } },
	);
	const open = () => first.sockets.filter(({ destroyed }) => !destroyed).length;
	await until(() => open() === POOL.idlePerOrigin);
	const idle = Object.values((await getPool(new URL(first.url))).agent.freeSockets).flat();
	expect(idle.map((socket) => [socket._handle.hasRef(), socket.timeout])).toEqual(
		Array(POOL.idlePerOrigin).fill([false, POOL.idleMs]),
	);

	for (let origin = 0; origin < POOL.origins; origin++)
		await engine.run(answering(), undefined, { credential: { url: (await relay()).url } });
	await until(() => open() === 0);
});

describe('proxy variables', () => {
	const NAMES = /^(npm_config_)?((https?|all|no)_)?proxy$/i;
	const saved = Object.entries(process.env).filter(([name]) => NAMES.test(name));
	const clear = () =>
		Object.keys(process.env).forEach((name) => NAMES.test(name) && delete process.env[name]);
	afterEach(() => {
		clear();
		Object.assign(process.env, Object.fromEntries(saved));
	});

	test.each([
		[{ HTTP_PROXY: true }, 2],
		[{ all_proxy: true }, 2],
		[{ HTTPS_PROXY: true }, 0],
		[{ HTTP_PROXY: true, NO_PROXY: 'example.com, 127.0.0.1' }, 0],
	])('%j send %i of 2 requests through the proxy', async (variables, count) => {
		const [seen, sockets] = [[], new Set()];
		const proxy = http.createServer((request, reply) => {
			seen.push(request.headers['proxy-authorization']);
			sockets.add(request.socket);
			const { method, headers } = request;
			request.pipe(
				http.request(request.url, { method, headers, agent: false }, (answer) =>
					answer.pipe(reply),
				),
			);
		});
		await once(proxy.listen(0, '127.0.0.1'), 'listening');
		clear();
		for (const [name, value] of Object.entries(variables))
			process.env[name] = value === true ? `http://me:pw@127.0.0.1:${proxy.address().port}` : value;
		const texts = [textOf(await engine.run(answering())), textOf(await engine.run(answering()))];
		proxy.closeAllConnections();
		proxy.close();
		expect([texts, seen, sockets.size]).toEqual([
			['Hi', 'Hi'],
			Array(count).fill(`Basic ${btoa('me:pw')}`),
			count / 2,
		]);
	});

	test('the timeout holds while a proxy opens no tunnel', async () => {
		const sockets = [];
		const proxy = net.createServer((socket) => sockets.push(socket));
		await once(proxy.listen(0, '127.0.0.1'), 'listening');
		clear();
		process.env.HTTPS_PROXY = `http://127.0.0.1:${proxy.address().port}`;
		const credential = { url: engine.server.url.replace('http', 'https') };
		const run = await engine.run(answering({ options: { timeout: 1, maxRetries: 0 } }), undefined, {
			credential,
		});
		sockets.forEach((socket) => socket.destroy());
		proxy.close();
		expect(textOf(run)).toContain('within 1 seconds');
	});
});

describe("n8n's network rules", () => {
	const refusal = Object.assign(new Error('Not there'), { name: 'SsrfBlockedIpError' });
	const connect = (url, helpers) =>
		createConnection(
			transportOf({ helpers, additionalData: {} }, 'Node'),
			readEndpoint({ url, apiKey: engine.server.apiKey }),
			{ timeoutMs: 30_000, maxRetries: 4 },
		);
	const withRules = (url, allows, lookup?) =>
		connect(url, {
			getSecureEgressFilter: () => ({
				validateUrl: async (target) => ({ ok: allows(target.pathname), error: refusal }),
				createSecureLookup: () => lookup,
			}),
		});

	test('are asked for each request and each redirect, also on a kept connection', async () => {
		const [{ url, sockets }, asked] = [await relay(), []];
		const connection = await withRules(url, (path) => asked.push(path) && path !== '/v1/files');
		await connection.send((client) => client.models.list());
		const stop = engine.server.intercept(() => fault.redirect('/v1/files'));
		await expect(connection.send((client) => client.models.list())).rejects.toMatchObject({
			kind: 'blocked',
		});
		stop();
		expect([asked, sockets.length]).toEqual([['/v1/models', '/v1/models', '/v1/files'], 1]);
	});

	test('resolve the name of a new connection, and their refusal is not retried', async () => {
		const { url, sockets } = await relay();
		const lookup = jest.fn((_name, _options, done) => setImmediate(done, refusal));
		const connection = await withRules(url.replace('127.0.0.1', 'localhost'), () => true, lookup);
		await expect(connection.send((client) => client.models.list())).rejects.toMatchObject({
			kind: 'blocked',
		});
		expect([lookup.mock.calls.length, sockets]).toEqual([1, []]);
	});

	test('are left to its helper where n8n does not hand them out', async () => {
		const { url, sockets } = await relay();
		const httpRequest = jest.fn().mockRejectedValue(refusal);
		const connection = await connect(url, { httpRequest });
		await expect(connection.send((client) => client.models.list())).rejects.toMatchObject({
			kind: 'blocked',
		});
		expect([httpRequest.mock.calls, sockets]).toMatchObject([
			[[{ disableFollowRedirect: true }]],
			[],
		]);
	});
});
