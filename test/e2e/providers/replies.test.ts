// One sample of each kind of untidy reply, in real n8n. test/engine/providers has the many cases.
import { fault, reply, say } from '../../stand-in';
import {
	completed,
	done,
	functionCall,
	message,
	refusal,
	response,
	serve,
	sse,
	streamOf,
} from '../../support/rawServer';
import { byId, inSequence, resources } from '../../support/resources';
import { binary } from '../../support/script';
import { set, webhook } from '../../support/stockNodes';
import { fn, generation, loop, PACKAGE } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

async function served(replies) {
	const { url, requests } = serve(suite.server, replies);
	const responsesApi = await suite.n8n.credential('responsesApi', { url, apiKey: 'a-key' });
	return { requests, settings: { credentials: { responsesApi } } };
}

test('a loop gets through a server that does everything its own way', async () => {
	const said = message('One moment', { id: 'chatcmpl-41' });
	const calls = ['{"order":9007199254740993,"count":"3"}', '{"order":'].map((text, at) =>
		functionCall(text, { id: `fc_${at}`, call_id: `call_${at}`, name: 'find' }),
	);
	const answer = message('<think>Hm</think>Shipped.\uE200cite\uE202turn0search3\uE201');
	const { settings, requests } = await served([
		refusal(400, { code: 'tool_use_failed', message: 'Failed to call a function.' }),
		sse([done(said), ...calls.map((call, at) => done(call, at + 1)), completed(said)]),
		refusal(400, "Invalid 'input[1].id': 'chatcmpl-41'. Expected an ID that begins with 'msg'."),
		response([answer, answer]),
	]);
	const run = await suite.run(
		loop({
			model: 'any',
			functions: [fn('find', { order: 'integer', count: 'integer' })],
			tools: { find: set('{ url: "/orders/" + $json.args.order, next: $json.args.count + 1 }') },
			settings,
		}),
	);
	expect(run.error ?? run.json('Agent')).toMatchObject([{ text: 'Shipped.', turn: 2 }]);
	expect(run.json('find')).toEqual([{ url: '/orders/9007199254740993', next: 4 }]);
	expect(requests[3].input.slice(1, 4)).toMatchObject([
		{ content: 'One moment' },
		calls[0],
		{ arguments: '{}' },
	]);
});

test('a streaming webhook shows clean text, once', async () => {
	const output = ['commentary', 'final_answer'].map((phase) =>
		message('<think>Hm</think>It is 5.', { id: `msg_${phase}`, phase }),
	);
	const { settings } = await served([streamOf(output)]);
	const path = `clean-${Date.now()}`;
	const flow = generation('any', { message: 'Hello' }, settings)
		.add('Hook', ...webhook(path, 'streaming'))
		.wire('Hook', 'Generation');
	await suite.deploy(flow);
	const streamed = await fetch(`${suite.n8n.url}/webhook/${path}`, { method: 'POST' });
	const chunks = (await streamed.text())
		.trim()
		.split('\n')
		.map((line) => JSON.parse(line));
	expect(chunks.map(({ content }) => content ?? '').join('')).toBe('It is 5.');
});

test("a gateway's error shows its cause, and is not retried", async () => {
	const raw = JSON.stringify({
		error: { message: 'Request too large: Limit 30000, Requested 52000' },
	});
	const { settings, requests } = await served([
		refusal(429, { message: 'Provider returned error', metadata: { raw } }),
	]);
	const { error } = await suite.run(generation('any', {}, settings));
	expect([error.message, error.description, requests.length]).toEqual([
		JSON.parse(raw).error.message,
		expect.stringContaining('Send less'),
		1,
	]);
});

test('the model list shows when a model ends, and one that has ended says so', async () => {
	const dates = { 'dated-a': '2020-01-31', 'dated-b': '2999-01-31', 'dated-c': undefined };
	for (const [name, shutdownDate] of Object.entries(dates))
		suite.server.model([], { name, shutdownDate });
	const { results } = await suite.n8n.rest(
		'POST',
		'/dynamic-node-parameters/resource-locator-results',
		{
			nodeTypeAndVersion: { name: `${PACKAGE}.responsesGeneration`, version: 1 },
			credentials: { responsesApi: suite.credentials.responsesApi },
			currentNodeParameters: { authentication: 'responsesApi' },
			path: 'parameters.model',
			methodName: 'searchModels',
			filter: 'dated',
		},
	);
	expect(results).toEqual([
		{ name: 'dated-a (ended 2020-01-31)', value: 'dated-a' },
		{ name: 'dated-b (ends 2999-01-31)', value: 'dated-b' },
		{ name: 'dated-c', value: 'dated-c' },
	]);
	expect((await suite.run(generation('dated-a'))).error.message).toContain(
		'shut down on 2020-01-31',
	);
});

test('an unstored background response takes a tunnel and a spreadsheet, and says why it ended early', async () => {
	const model = suite.server.model([
		reply(say('So far'), { incomplete_details: { reason: 'max_messages' } }),
	]);
	const tunnelId = `tunnel_${'a'.repeat(32)}`;
	const flow = generation(model, {
		builtInTools: { mcp: [{ label: 'crm', source: 'tunnel', tunnelId, approval: 'never' }] },
		options: { background: 'wait', storeBackground: false, attachFiles: true },
	});
	const sheet = binary('PK\x03\x04\0\0\0\0', 'a.xlsx', 'application/octet-stream');
	const run = await suite.run(flow, [{ json: { text: 'Sum it' }, binary: { data: sheet } }]);
	expect(model.requests).toMatchObject([
		{ background: true, store: false, tools: [{ tunnel_id: tunnelId }] },
	]);
	const [{ stop_reason, warnings }] = run.json('Generation');
	expect([stop_reason, warnings.join()]).toEqual([
		'incomplete',
		expect.stringMatching(/1,000 rows.*max_messages/),
	]);
});

test("a file reaches a store that refuses 'user_data', is busy, and denies the file for a moment", async () => {
	const faults = { POST: [fault.status(409)], GET: [fault.status(404)] };
	const stop = suite.server.intercept(({ method, path, body }) => {
		if (body?.purpose === 'user_data')
			return fault.status(400, { message: 'Invalid value for purpose.' });
		return /vector_stores\/\w+\/files/.test(path) ? faults[method].shift() : undefined;
	});
	const vectorStoreId = byId(suite.server.addVectorStore({ name: 'Docs' }));
	const flow = inSequence({ Add: resources('vectorStore', 'addFiles', { vectorStoreId }) });
	const run = await suite.run(flow, [
		{ json: {}, binary: { data: binary('Text', 'a.txt', 'text/plain') } },
	]);
	stop();
	expect([run.error ?? run.json('Add'), faults]).toMatchObject([
		[{ status: 'completed' }],
		{ POST: [], GET: [] },
	]);
});
