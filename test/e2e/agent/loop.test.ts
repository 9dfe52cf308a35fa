// The loop with n8n's stock nodes as its tools.
import { call, fault, say } from '../../stand-in';
import { report, reported, until } from '../../support/script';
import { http, jsCode, loopOverItems, set, waitForWebhook } from '../../support/stockNodes';
import { addLoop, ask, Flow, generation, loop } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

const calls = (...specs) => specs.map((spec) => call(spec[0], { q: spec }));
const echo = () => set('{ q: $json.args.q }');
const fetchRows = (settings = {}) =>
	http(`=${suite.server.origin}/rows/{{ $json.args.q }}`, {}, settings);
const run = (script, tools, edit = (flow) => flow) =>
	suite.run(edit(loop({ model: suite.server.model(script), tools, calls: 'together' })));

beforeAll(() => {
	const rows = { a0: [], a1: [{ n: 1 }], a2: [{ n: 1 }, { n: 2 }] };
	suite.server.route(
		'GET',
		'/rows/:q',
		(_request, q) => rows[q] ?? { status: 404, body: { message: 'No such row' } },
	);
});

test.each([
	['replay', 'perFunction', 'responsesApi'],
	['previousResponse', 'perFunction', 'openAiApi'],
	['conversation', 'perFunction', 'responsesApi'],
	['replay', 'single', 'openAiApi'],
	['previousResponse', 'single', 'responsesApi'],
	['conversation', 'single', 'openAiApi'],
])('the loop answers under %s with %s routing and %s', async (state, routing, authentication) => {
	const model = suite.server.model([calls('a1'), calls('a2'), report]);
	const done = await suite.run(
		loop({ model, tools: { a: fetchRows() }, parameters: { state, routing, authentication } }),
	);
	expect(done.error).toBeUndefined();
	expect(done.json('Agent').at(-1)).toMatchObject({ text: '[{"n":1},[{"n":1},{"n":2}]]', turn: 3 });
});

test('an HTTP Request branch gives no rows, many rows or its error output, beside other branches', async () => {
	const tools = { a: fetchRows({ onError: 'continueErrorOutput' }), b: echo() };
	const done = await run([calls('a0', 'b1', 'a2', 'a9'), calls('a0'), report], tools, (flow) =>
		flow.wire(['a', 1], 'Results'),
	);
	const nothing = expect.objectContaining({ result: null });
	expect(reported(done)).toEqual([
		[
			nothing,
			{ q: 'b1' },
			[{ n: 1 }, { n: 2 }],
			expect.objectContaining({ error: expect.stringMatching(/No such row|not be found/) }),
			nothing,
		],
	]);
	expect(done.json('Agent')[0].text).not.toMatch(/stack|node_modules/);
});

test('a Code node that serves calls together and loses pairing is matched by call_id, and refused without', async () => {
	const keeps = jsCode(
		'return $input.all().reverse().map(({ json }) => ({ json: { call_id: json.call_id, q: json.args.q } }))',
	);
	expect(reported(await run([calls('a1', 'a2'), report], { a: keeps }))).toMatchObject([
		[{ q: 'a1' }, { q: 'a2' }],
	]);
	const loses = await run([calls('a1', 'a2'), report], {
		a: jsCode('return [{ n: 1 }, { n: 2 }, { n: 3 }]'),
	});
	expect(loses.error.message).toBe("It is not clear which call this row from 'a' answers");
});

test('a Wait node pauses the loop with half its round answered', async () => {
	const model = suite.server.model([calls('a1', 'b1'), report]);
	const flow = loop({ model, tools: { a: echo(), b: [waitForWebhook(), set('$json.body')] } });
	const paused = await suite.run(flow, undefined, { until: 'waiting' });
	await suite.resume(paused, { approved: true });
	expect(reported(await suite.n8n.execution(paused.id))).toEqual([
		[{ q: 'a1' }, { approved: true }],
	]);
});

test('two agents in sequence run inside Loop Over Items, and lineage reaches the trigger', async () => {
	const model = suite.server.model([
		({ userText }) => call('a', { q: userText }),
		({ results }) => say(`${results[0].value.q}!`),
	]);
	const flow = new Flow().add('Each', ...loopOverItems()).wire('Start', 'Each');
	addLoop(flow, { model, tools: { a: echo() }, from: ['Each', 1] });
	addLoop(flow, { model, tools: { a: echo() }, suffix: ' B', from: 'Agent' }).wire(
		'Agent B',
		'Each',
	);
	flow
		.add('After', ...set("{ pair: $('Start').item.json.text + ' ' + $json.text }"))
		.wire('Each', 'After');
	expect((await suite.run(flow, ask('x', 'y'))).json('After')).toEqual([
		{ pair: 'x x!!' },
		{ pair: 'y y!!' },
	]);
});

test('one bad item leaves on the error output, and the key shows nowhere', async () => {
	const echoesKey = fault.status(400, { message: `Bad key ${suite.server.apiKey}` });
	const model = suite.server.model([
		calls('a1'),
		(context) => (context.userText === 'bad' ? echoesKey : report(context)),
	]);
	const done = await suite.run(
		loop({ model, tools: { a: echo() }, settings: { onError: 'continueErrorOutput' } }),
		ask('bad', 'good'),
	);
	expect(reported(done)).toEqual([[{ q: 'a1' }]]);
	expect(done.json('Agent', 3)).toMatchObject([
		{ error: 'Bad key [hidden]', details: { turn: 1, status: 400 } },
	]);
	expect(JSON.stringify(done.execution) + suite.n8n.log()).not.toContain(suite.server.apiKey);
});

test("n8n's retry of a failed execution carries on from the failed turn", async () => {
	const model = suite.server.model([
		calls('a1'),
		(context) => (context.attempt === 1 ? fault.status(400) : report(context)),
	]);
	const failed = await suite.run(loop({ model, tools: { a: echo() } }));
	expect(failed.status).toBe('error');
	const retried = await suite.n8n.execution(
		(await suite.n8n.rest('POST', `/executions/${failed.id}/retry`, {})).id,
	);
	expect([reported(retried), retried.runs('a'), model.requests.length]).toEqual([
		[[{ q: 'a1' }]],
		1,
		3,
	]);
});

test('Stop aborts the request under way', async () => {
	const model = suite.server.model([fault.stall()]);
	const id = await (await suite.deploy(generation(model))).start(ask('Hello'));
	await until(() => model.inFlight === 1);
	await suite.n8n.stop(id);
	await until(() => suite.server.requests.at(-1).aborted);
	expect([(await suite.n8n.execution(id)).status, model.requests.length]).toEqual(['canceled', 1]);
});

test.each([
	[{}, 'OK'],
	[{ url: '/responses/' }, 'OK'],
	[{ apiKey: 'wrong' }, 'Error'],
])(
	'the test of a credential with %j gives %s',
	async ({ url = '', apiKey = suite.server.apiKey }, status) => {
		const data = { url: suite.server.url + url, apiKey };
		const credentials = {
			...(await suite.n8n.credential('responsesApi', data)),
			type: 'responsesApi',
			data,
		};
		expect(await suite.n8n.rest('POST', '/credentials/test', { credentials })).toMatchObject({
			status,
		});
	},
);
