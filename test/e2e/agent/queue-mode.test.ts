import { call, say } from '../../stand-in';
import { binary, PNG, report, reported } from '../../support/script';
import { http, set, waitForWebhook } from '../../support/stockNodes';
import { ask, loop } from '../../support/workflow';
import { expectLiveText, publishEndpoint } from '../support/assistants';
import { launchQueueMode } from '../support/queue';
import { testSharedConversation } from '../support/sharedConversation';
import { useN8n } from '../support/suite';

jest.setTimeout(300_000);

const suite = useN8n(launchQueueMode);
const hasRun = (worker, id) => worker.log().includes(`Worker started execution ${id} `);

test('200 executions that are all under way at once never mix up', async () => {
	const COUNT = 200;
	const everyone = Promise.withResolvers();
	let arrived = 0;
	// Every execution gets the same call IDs, and none gets its second turn before all have reached it.
	const model = suite.server.model([
		({ userText }) => [
			call('a', { q: userText }, { callId: 'call_0' }),
			call('b', { q: userText }, { callId: 'call_1' }),
		],
		async ({ userText }) => {
			if (++arrived === COUNT) everyone.resolve();
			await everyone.promise;
			return call('b', { q: `${userText} again` }, { callId: 'call_0' });
		},
		({ results }) => say(results.map(({ value }) => value.echo).join(', ')),
	]);
	suite.server.route('GET', '/echo/:q', (_request, q) => ({ echo: `a ${q}` }));
	const tools = {
		a: http(`=${suite.server.origin}/echo/{{ $json.args.q }}`),
		b: set('{ echo: "b " + $json.args.q }'),
	};
	// Half of them have listed functions, and half Function nodes.
	const workflows = [];
	for (const typeVersion of [1, 3])
		workflows.push(await suite.deploy(loop({ model, tools, settings: { typeVersion } })));

	const users = Array.from({ length: COUNT }, (_user, n) => `user${n}`);
	const ids = await Promise.all(users.map((user, n) => workflows[n % 2].start(ask(user))));
	const answers = [];
	for (const id of ids)
		answers.push(...(await suite.n8n.execution(id)).json('Agent').map(({ text }) => text));

	expect(answers).toEqual(users.map((user) => `a ${user}, b ${user}, b ${user} again`));
	expect([model.maxInFlight, model.requests.length]).toEqual([COUNT, 3 * COUNT]);
	expect(suite.n8n.workers.map((worker) => ids.filter((id) => hasRun(worker, id)).length)).toEqual([
		100, 100,
	]);
});

test('a loop paused with some of its calls answered finishes on the other worker, files and all', async () => {
	let lookups = 0;
	suite.server.route('GET', '/lookup', () => ({ lookups: ++lookups }));
	const model = suite.server.model([
		[call('a', {}), call('b', { q: '1' }), call('b', { q: '2' })],
		report,
	]);
	const tools = {
		a: http(`${suite.server.origin}/lookup`),
		b: [waitForWebhook(), set('$json.body')],
	};
	const flow = loop({
		model,
		tools,
		parameters: { options: { attachFiles: true } },
		settings: { typeVersion: 3 },
	});
	const item = { json: { text: 'Hello' }, binary: { data: binary(PNG, 'dot.png', 'image/png') } };
	const paused = await suite.run(flow, [item], { until: 'waiting' });
	expect([paused.status, lookups]).toEqual(['waiting', 1]);

	const [first, other] = suite.n8n.workers.toSorted((worker) =>
		hasRun(worker, paused.id) ? -1 : 1,
	);
	expect([hasRun(first, paused.id), hasRun(other, paused.id)]).toEqual([true, false]);
	await first.kill();
	const done = await suite.finish(paused.id, (run) => run.json('fn b').at(-1).args);

	expect(reported(done)).toEqual([[{ lookups: 1 }, { q: '1' }, { q: '2' }]]);
	expect([hasRun(other, paused.id), model.requests.length]).toEqual([true, 2]);
	expect(model.requests[1].input[0].content[1].image_url).toContain(PNG.toString('base64'));
});

describe('two executions on one conversation', () => testSharedConversation(suite));

test("the Assistants endpoint streams a worker's text to its client", async () => {
	await expectLiveText(suite, (await publishEndpoint(suite)).client);
});
