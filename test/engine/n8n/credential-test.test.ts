// The test of the Responses API credential, on the context that n8n gives it.
import { once } from 'node:events';
import { execFileSync } from 'node:child_process';
import net from 'node:net';

import { ourNodes, useEngine } from '../../support/engine';

import { CredentialTestContext } from 'n8n-core';

import { credentialTest } from '../../../lib/n8n/credentialTest';
import { json, refusal } from '../../support/rawServer';
import { useRelays } from '../../support/relay';

const engine = useEngine();
const relays = useRelays();

function check(data, context = new CredentialTestContext({})) {
	const { url, apiKey } = engine.server;
	return credentialTest.testResponsesApi.call(context, { data: { url, apiKey, ...data } });
}

async function errorFor(data, context?) {
	const { status, message } = await check(data, context);
	expect(status).toBe('Error');
	return message;
}

let servers = 0;

/** The Base URL of a server that gives this reply for its models. */
function answering(reply) {
	const prefix = `/server-${++servers}/v1`;
	engine.server.route('GET', `${prefix}/models`, () => reply);
	return engine.server.origin + prefix;
}

async function listen(onSocket?) {
	const listener = net.createServer(onSocket);
	await once(listener.listen(0, '127.0.0.1'), 'listening');
	return { listener, url: `http://127.0.0.1:${listener.address().port}/v1` };
}

function selfSigned() {
	const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test';
	const pem = execFileSync('openssl', [...request.split(' '), '-keyout', '-'], { stdio: 'pipe' });
	return { key: pem, cert: pem };
}

afterEach(() => {
	jest.restoreAllMocks();
	delete process.env.N8N_SSRF_PROTECTION_ENABLED;
});

test('every node that takes the credential brings the test that it names', () => {
	const tests = Object.values(ourNodes).flatMap(({ description, methods }) =>
		(description.credentials ?? [])
			.filter(({ name }) => name === 'responsesApi')
			.map(({ testedBy }) => methods?.credentialTest?.[testedBy]),
	);
	expect(new Set(tests)).toEqual(new Set([credentialTest.testResponsesApi]));
});

test.each([
	['a list', { object: 'list', data: [{ id: 'm' }] }],
	['no models yet', { object: 'list', data: null }],
	['a bare list', [{ id: 'm' }]],
])('a server with %s passes', async (_name, body) => {
	expect(await check({ url: answering(json(body)) })).toMatchObject({ status: 'OK' });
});

test('a wrong key names the field', async () => {
	expect(await errorFor({ apiKey: 'sk-wrong-0123456789' })).toMatch(
		/^The server did not accept the key: .* Check the credential's 'API Key'/,
	);
});

test('an address without /v1 is told the one that works', async () => {
	const { origin, url } = engine.server;
	expect(await errorFor({ url: origin })).toContain(
		`Add /v1 to the credential's 'Base URL': the server answers at ${url}.`,
	);
});

test('/v1 is not promised where it does not help', async () => {
	expect(await errorFor({ url: `${engine.server.origin}/elsewhere` })).toMatch(
		/^No API was found at this address.*it usually ends in \/v1/,
	);
});

test('a stopped server is asked about', async () => {
	const { listener, url } = await listen();
	await once(listener.close(), 'close');
	expect(await errorFor({ url })).toMatch(/cannot be reached.*that the server is running/);
});

test('https for http says so, without the words of OpenSSL', async () => {
	expect(await errorFor({ url: engine.server.url.replace('http:', 'https:') })).toBe(
		"No secure connection could be made to the server. Check the credential's 'Base URL': a local server usually takes http://, not https://.",
	);
});

test('http for https says so', async () => {
	const { url } = await relays.to(engine.server, selfSigned());
	expect(await errorFor({ url: url.replace('https:', 'http:') })).toContain(
		'takes https://, not http://',
	);
});

test('a certificate that is not trusted says how to trust it', async () => {
	const { url } = await relays.to(engine.server, selfSigned());
	expect(await errorFor({ url })).toMatch(/certificate is not trusted.*NODE_EXTRA_CA_CERTS/);
});

test('an unknown host asks for its spelling', async () => {
	// The resolver is played, so that no name leaves the machine.
	const error = Object.assign(new Error('getaddrinfo ENOTFOUND model.test'), { code: 'ENOTFOUND' });
	jest
		.spyOn(jest.requireActual('node:dns'), 'lookup')
		.mockImplementation((_host, _options, done) => process.nextTick(done, error));
	expect(await errorFor({ url: 'http://model.test/v1' })).toMatch(/model\.test.*the spelling/);
});

test('a redirect to another server is named and not followed', async () => {
	const other = await relays.to(engine.server);
	const url = answering(json('', 302, { location: `${other.url}/models` }));
	expect(await errorFor({ url })).toMatch(/redirected the request to .*If you trust the new/);
	expect(other.sockets).toHaveLength(0);
});

test('a silent server is given up', async () => {
	const connected = Promise.withResolvers();
	const { listener, url } = await listen(connected.resolve);
	const timers = jest.spyOn(globalThis, 'setTimeout');
	const message = errorFor({ url });
	const socket = await connected.promise;
	const [giveUp] = timers.mock.calls.find(([, ms]) => ms === 15_000);
	giveUp();
	expect(await message).toMatch(/within 15 seconds.*that the server is running/);
	socket.destroy();
	listener.close();
});

test.each([
	[
		'a web page',
		json('<!doctype html><title>Open WebUI</title>', 200, { 'content-type': 'text/html' }),
		/web page in place of an answer: Open WebUI\. Check the credential's 'Base URL'/,
	],
	['other JSON', json({ status: 'ok' }), /not a list of models.*'Base URL'/],
	['nothing', json(''), /not a list of models.*'Base URL'/],
	['an event stream', json('data: {}\n\n'), /not a list of models.*'Base URL'/],
	['an error under 200', json({ error: 'Unexpected endpoint' }), /Unexpected endpoint.*'Base URL'/],
	['404 with a code', refusal(404, { message: 'No', code: 'unknown_url' }), /'Base URL'/],
	['403', refusal(403, 'Missing scopes'), /refused: Missing scopes\. Check the key's permissions/],
	['407', refusal(407, 'Log in'), /proxy wants a login/],
	['429', refusal(429, 'Slow down'), /Slow down\. .*Try again later\.$/],
	['503', refusal(503, 'Loading model'), /Loading model\. .*finished starting/],
])('a server that answers with %s fails, with the fix', async (_name, reply, expected) => {
	expect(await errorFor({ url: answering(reply) })).toMatch(expected);
});

test.each(['http://', 'ftp://127.0.0.1/v1', 'http://two words/v1', 'http://me:hunter2@127.0.0.1'])(
	'the malformed address %s is not repeated, and gets an example',
	async (url) => {
		expect(await errorFor({ url })).toMatch(
			/^The credential's 'Base URL' is not a web address that can be used\. Enter one such as/,
		);
	},
);

test.each([200, 401, 403, 404, 500])('no secret shows after status %i', async (status) => {
	const [apiKey, gatewayKey, inUrl] = ['key-0123456789', 'gate-0123456789', 'url-0123456789'];
	const url = answering(refusal(status, `Got ${apiKey}, ${gatewayKey} and ${inUrl}`));
	const headers = JSON.stringify({ 'X-Gateway-Key': gatewayKey });
	const message = await errorFor({ url: `${url}?key=${inUrl}`, apiKey, headers });
	expect(message).toContain('Got [hidden], [hidden] and [hidden]');
	expect(message).not.toContain('0123456789');
});

describe("an n8n whose test would pass its network rules by, as 2.16's does", () => {
	class OldContext extends CredentialTestContext {
		constructor() {
			super(undefined);
		}
	}

	test('tests as usual while it has no rules', async () => {
		expect(await check({}, new OldContext())).toMatchObject({ status: 'OK' });
	});

	test('sends nothing once it has', async () => {
		process.env.N8N_SSRF_PROTECTION_ENABLED = 'true';
		const { url, sockets } = await relays.to(engine.server);
		expect(await errorFor({ url }, new OldContext())).toContain('was not tested');
		expect(sockets).toHaveLength(0);
	});
});
