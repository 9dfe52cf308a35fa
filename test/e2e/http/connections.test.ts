// Kept connections in a real n8n that has a proxy, an extra certificate and network rules.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { call, say } from '../../stand-in';
import { useRelays } from '../../support/relay';
import { recall } from '../../support/script';
import { set } from '../../support/stockNodes';
import { generation, loop } from '../../support/workflow';
import { launch } from '../support/n8n';
import { startProxy } from '../support/proxy';
import { useN8n } from '../support/suite';

const relays = useRelays();

const usingUrl = (suite) => async (url) => ({
	credentials: {
		responsesApi: await suite.n8n.credential('responsesApi', { url, apiKey: suite.server.apiKey }),
	},
});

describe('n8n as it comes', () => {
	const suite = useN8n();
	const at = usingUrl(suite);
	const twoTurns = (settings, parameters = {}) =>
		loop({
			model: suite.server.model([call('a', {}), recall]),
			tools: { a: set('{ ok: 1 }') },
			settings,
			parameters,
		});

	test('keeps one tunnel through its proxy for all turns and executions, trusting the extra certificate', async () => {
		const { url, sockets } = await relays.to(suite.server);
		const endProxy = await startProxy(suite.n8n, { origin: new URL(url).origin });
		const workflow = await suite.deploy(twoTurns(await at('https://model.test/v1')));
		const runs = [];
		for (const text of ['One', 'Two']) runs.push(await workflow.run([{ json: { text } }]));
		endProxy();
		expect(runs.map((run) => run.error ?? run.json('Agent')[0].text)).toEqual(['One', 'Two']);
		expect(sockets).toHaveLength(1);
	});

	test('goes past the proxy for a host in NO_PROXY, and tries a wrong certificate once', async () => {
		const [key, cert] = ['key', 'pem'].map((end) =>
			readFileSync(join(suite.n8n.home, `proxy.${end}`)),
		);
		const { url, sockets } = await relays.to(suite.server, { key, cert });
		const { error } = await suite.run(twoTurns(await at(url)));
		expect([error.message, sockets.length]).toEqual([
			expect.stringContaining('certificate is not trusted'),
			1,
		]);
	});

	test('spends no retry on a connection that was closed, and adds no message twice', async () => {
		const { url, closeOnReuse, closed } = await relays.to(suite.server);
		closeOnReuse();
		const run = await suite.run(
			twoTurns(await at(url), { state: 'conversation', options: { maxRetries: 0 } }),
		);
		expect(run.error ?? run.json('Agent')[0].text).toBe('Hello');
		expect(closed.length).toBeGreaterThan(0);
	});
});

describe('n8n with network rules', () => {
	const env = {
		N8N_SSRF_PROTECTION_ENABLED: 'true',
		N8N_SSRF_ALLOWED_IP_RANGES: '127.0.0.1/32',
		N8N_SSRF_BLOCKED_HOSTNAMES: 'localhost',
	};
	const suite = useN8n(() => launch({ env }));
	const at = usingUrl(suite);

	test('keeps a connection to an address that they allow, and opens none to a name that they block', async () => {
		const { url, sockets } = await relays.to(suite.server);
		const ask = async (address) =>
			suite.run(generation(suite.server.model([say('Hi')]), {}, await at(address)));
		for (const run of [await ask(url), await ask(url)])
			expect(run.error ?? run.json('Generation')[0].text).toBe('Hi');
		expect((await ask(url.replace('127.0.0.1', 'localhost'))).error).toMatchObject({
			message: expect.stringContaining("n8n's network rules do not allow"),
			description: expect.stringContaining('N8N_SSRF_ALLOWED'),
		});
		expect(sockets).toHaveLength(1);
	});

	test("holds a credential's test to them", async () => {
		const { url, sockets } = await relays.to(suite.server);
		const data = { url: url.replace('127.0.0.1', 'localhost'), apiKey: suite.server.apiKey };
		const saved = await suite.n8n.credential('responsesApi', data);
		const credentials = { ...saved, type: 'responsesApi', data };
		const { message } = await suite.n8n.rest('POST', '/credentials/test', { credentials });
		expect(message).toMatch(/network rules do not allow.*N8N_SSRF_ALLOWED/);
		expect(sockets).toHaveLength(0);
	});
});
