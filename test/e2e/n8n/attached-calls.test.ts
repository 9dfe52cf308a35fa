// Attached tools in a batch, tools that wait, and tools that hold a session.
import { call, say } from '../../stand-in';
import { startMcpServer } from '../../support/mcpServer';
import { PNG, report, reported, until } from '../../support/script';
import { base, langchain, set, waitForWebhook } from '../../support/stockNodes';
import { ask, Flow, loop, modelId } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

const attach = (flow, name, node, to = 'Agent') =>
	flow.add(name, ...node).wire(name, to, 'ai_tool');
const agentWith = (script, tools, parameters = {}) => {
	const flow = loop({ model: suite.server.model(script), parameters }).unwire(
		'Results',
		'Appender',
	);
	for (const [name, node] of Object.entries(tools)) attach(flow, name, node);
	return flow.add('After', ...set("{ text: $('Start').item.json.text }")).wire('Agent', 'After');
};
const WHO = "{{ $fromAI('who') }}-{{ $json.text }}-{{ $('Start').item.json.text }}";
const httpTool = (path = 'echo', settings = {}) =>
	base(
		'httpRequestTool',
		4.2,
		{ toolDescription: 'Looks up', url: `=${suite.server.origin}/${path}/${WHO}`, options: {} },
		settings,
	);

function subWorkflow(...nodes) {
	const flow = new Flow();
	flow.nodes = [];
	flow.add(
		'Called',
		...base('executeWorkflowTrigger', 1.1, { workflowInputs: { values: [{ name: 'who' }] } }),
	);
	nodes.forEach((node, at) =>
		flow.add(`Step ${at}`, ...node).wire(at ? `Step ${at - 1}` : 'Called', `Step ${at}`),
	);
	return flow;
}
const workflowTool = (source) =>
	langchain('toolWorkflow', 2.2, {
		description: 'Looks up',
		...source,
		workflowInputs: {
			mappingMode: 'defineBelow',
			value: { who: `=${WHO}` },
			schema: [{ id: 'who', displayName: 'who', type: 'string' }],
		},
	});
const saved = async (flow, prefix = '') => ({
	workflowId: { __rl: true, mode: 'id', value: prefix + (await suite.deploy(flow)).id },
});

const PEOPLE = ['ann', 'bob', 'cyd'];
const twice =
	(name) =>
	({ userText, turn }) =>
		[1, 2].map((n) => call(name, { who: `${userText}${turn}${n}` }));
const echoes = (who, ...marks) => marks.map((mark) => [{ who: `${who}${mark}-${who}-${who}` }]);

const seen = [];
beforeAll(() =>
	suite.server.route('GET', '/echo/:who', (_request, who) => seen.push(who) && { who }),
);

test.each([
	['an app tool', async () => httpTool()],
	['an app tool with Retry On Fail', async () => httpTool('echo', { retryOnFail: true })],
	['a Workflow tool', async () => workflowTool(await saved(subWorkflow(set('$json'))))],
	[
		'a Workflow tool whose ID is an expression',
		async () => workflowTool(await saved(subWorkflow(set('$json')), '=')),
	],
])('in a batch, each call of %s sees its own arguments and item', async (_kind, tool) => {
	const flow = agentWith([twice('Find'), twice('Find'), report], { Find: await tool() });
	const run = await suite.run(flow, ask(...PEOPLE));
	expect(run.error ?? reported(run)).toEqual(PEOPLE.map((who) => echoes(who, 11, 12, 21, 22)));
	expect(run.json('After')).toEqual(PEOPLE.map((text) => ({ text })));
});

test("a batch's calls run together, also those of a sub-workflow that cannot wait", async () => {
	const all = Promise.withResolvers();
	let arrived = 0;
	suite.server.route('GET', '/meet/:who', async (_request, who) => {
		if (++arrived === 12) all.resolve();
		await all.promise;
		return { who };
	});
	const inner = subWorkflow(
		base('httpRequest', 4.2, { url: `=${suite.server.origin}/meet/{{ $json.who }}` }),
	);
	const tools = { A: httpTool('meet'), B: workflowTool(await saved(inner)) };
	const script = [
		(context) => [...twice('A')(context), ...['x', 'y'].map((who) => call('B', { who }))],
		report,
	];
	const run = await suite.run(agentWith(script, tools), ask(...PEOPLE));
	expect([run.error, arrived]).toEqual([undefined, 12]);
});

describe('a sub-workflow that waits', () => {
	const waiting = async () => {
		const inner = await suite.deploy(
			subWorkflow(waitForWebhook(), set("{ who: $('Called').first().json.who, request: $json }")),
		);
		return {
			inner,
			tool: workflowTool({ workflowId: { __rl: true, mode: 'id', value: inner.id } }),
		};
	};

	test('pauses the loop once for each call, and each call gets its own answer', async () => {
		const { inner, tool } = await waiting();
		const script = [(context) => [...twice('Ask')(context), call('Find', { who: 'x' })], report];
		const id = await (
			await suite.deploy(agentWith(script, { Ask: tool, Find: httpTool() }))
		).start(ask('ann', 'bob'));
		for (let n = 1; n <= 4; n++) {
			const children = () => suite.n8n.executionsOf(inner.id);
			await until(async () => (await children()).length === n);
			const child = await suite.n8n.execution((await children())[0].id, { until: 'waiting' });
			await suite.n8n.execution(id, { until: 'waiting' });
			await suite.resume(child, { n });
		}
		const run = await suite.n8n.execution(id);
		const answer = (who, mark, n) => [{ ...echoes(who, mark)[0][0], request: { body: { n } } }];
		expect(run.error ?? reported(run)).toEqual([
			[answer('ann', 11, 1), answer('ann', 12, 2), [{ who: 'x-ann-ann' }]],
			[answer('bob', 11, 3), answer('bob', 12, 4), [{ who: 'x-bob-bob' }]],
		]);
		expect(run.json('After')).toEqual([{ text: 'ann' }, { text: 'bob' }]);
	});

	test('is named where the user has its calls run together', async () => {
		const flow = agentWith(
			[twice('Ask'), report],
			{ Ask: (await waiting()).tool },
			{ options: { calls: 'together' } },
		);
		const run = await suite.run(flow, ask('ann'), { until: 'waiting' });
		expect(run.error.message).toContain("The tool 'Ask' began to wait");
	});
});

describe('asking a person on Telegram', () => {
	const messages = [];
	let telegram;
	beforeAll(async () => {
		suite.server.route(
			'POST',
			'/bottoken/sendMessage',
			({ body }) => messages.push(body) && { ok: true },
		);
		const telegramApi = await suite.n8n.credential('telegramApi', {
			accessToken: 'token',
			baseUrl: suite.server.origin,
		});
		telegram = (type, message, options = {}) =>
			base(
				type,
				1.2,
				{
					operation: 'sendAndWait',
					chatId: '1',
					message,
					approvalOptions: { values: { approvalType: 'double' } },
					options: { appendAttribution: false, ...options },
				},
				{ credentials: { telegramApi }, webhookId: type },
			);
	});

	/** Presses a button under each message as it comes. */
	async function answer(flow, items, verdicts) {
		messages.length = 0;
		const id = await (await suite.deploy(flow)).start(items);
		for (const [at, approved] of verdicts.entries()) {
			await until(() => messages[at]);
			await suite.n8n.execution(id, { until: 'waiting' });
			const { url } = messages[at].reply_markup.inline_keyboard[0].find((button) =>
				button.url.includes(`approved=${approved}`),
			);
			await fetch(url, {
				headers: {
					'user-agent': 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0',
				},
			});
		}
		return await suite.n8n.execution(id);
	}

	test('Send and Wait gives each call its own verdict', async () => {
		const flow = agentWith([twice('Ask'), report], { Ask: telegram('telegramTool', `=${WHO}`) });
		const run = await answer(flow, ask('ann'), [false, true]);
		expect(run.error ?? reported(run)).toMatchObject([
			[[{ data: { approved: false } }], [{ data: { approved: true } }]],
		]);
		expect(messages.map(({ text }) => text)).toEqual(['ann11-ann-ann', 'ann12-ann-ann']);
	});

	test('a review that nobody answers in time approves nothing, whatever the item says', async () => {
		const limitWaitTime = {
			values: { limitType: 'afterTimeInterval', resumeAmount: 0.02, resumeUnit: 'minutes' },
		};
		const script = [call('Find', { toolParameters: { who: 'x' }, hitlParameters: {} }), report];
		const flow = agentWith(script, {
			Review: telegram('telegramHitlTool', 'May I?', { limitWaitTime }),
		});
		seen.length = 0;
		const run = await suite.run(attach(flow, 'Find', httpTool(), 'Review'), [
			{ json: { text: 'ann', approved: true } },
		]);
		expect([reported(run), seen]).toEqual([
			[[{ error: expect.stringContaining('no answer') }]],
			[],
		]);
		// n8n looks for waits that have ended once a minute.
	}, 120_000);

	test("n8n's human review runs only the calls that were approved", async () => {
		const script = [
			({ userText }) =>
				[1, 2].map((n) =>
					call('Find', { toolParameters: { who: userText + n }, hitlParameters: {} }),
				),
			report,
		];
		const flow = agentWith(script, {
			Review: telegram(
				'telegramHitlTool',
				'={{ $tool.name }} {{ JSON.stringify($tool.parameters) }}',
			),
		});
		attach(flow, 'Find', httpTool(), 'Review');
		seen.length = 0;
		const run = await answer(flow, ask('ann', 'bob'), [true, false, false, true]);
		const refused = { error: expect.stringContaining('did not approve') };
		expect(run.error ?? reported(run)).toEqual([
			[...echoes('ann', 1), refused],
			[refused, ...echoes('bob', 2)],
		]);
		expect(seen).toEqual(['ann1-ann-ann', 'bob2-bob-bob']);
		expect(messages[3].text).toMatch(/Find.*bob2/);
	});
});

test('an AI Agent Tool uses its own tools', async () => {
	const inner = suite.server.model(
		[({ userText }) => call('Find', { who: userText }), ({ results }) => say(results[0].output)],
		{ reasoning: false },
	);
	const expert = langchain('agentTool', 3, {
		toolDescription: 'Knows',
		text: "={{ $fromAI('who') }}",
		options: {},
	});
	const flow = agentWith([twice('Expert'), report], { Expert: expert });
	attach(flow, 'Find', httpTool(), 'Expert');
	const credentials = { openAiApi: suite.credentials.openAiApi };
	flow
		.add('Model', ...langchain('lmChatOpenAi', 1.3, { model: modelId(inner) }, { credentials }))
		.wire('Model', 'Expert', 'ai_languageModel');
	const run = await suite.run(flow, ask('ann', 'bob'));
	// The AI Agent's own requests are not ours to check.
	suite.server.violations.splice(
		0,
		Infinity,
		...suite.server.violations.filter(({ body }) => body.model !== inner.name),
	);
	expect(run.error ?? reported(run)).toEqual(
		['ann', 'bob'].map((who) =>
			echoes(who, 11, 12).map((rows) => [{ output: JSON.stringify(rows) }]),
		),
	);
});

test('an MCP client keeps one session for each item over the turns, and its images stay images', async () => {
	const mcp = await startMcpServer();
	const client = langchain('mcpClientTool', 1.2, {
		endpointUrl: mcp.url,
		serverTransport: 'httpStreamable',
	});
	const results = [];
	// Later releases of n8n put the node's name before the tool's.
	const use =
		(tool) =>
		({ body }) =>
			call(body.tools.find(({ name }) => name.endsWith(tool)).name);
	const script = [
		use('count'),
		use('count'),
		use('picture'),
		(context) => results.push(context.results) && say('Done'),
	];
	const run = await suite
		.run(agentWith(script, { Remote: client }), ask('ann', 'bob'))
		.finally(mcp.close);
	expect(run.error).toBeUndefined();
	// The sessions without a call only listed the tools.
	expect(mcp.counts.filter((calls) => calls > 0)).toEqual([2, 2]);
	expect(results[1].map(({ output }) => output)).toEqual([
		expect.stringContaining('count 1'),
		expect.stringContaining('count 2'),
		[
			{ type: 'input_text', text: '[{"type":"text","text":"A dot"}]' },
			{
				type: 'input_image',
				detail: 'auto',
				image_url: `data:image/png;base64,${PNG.toString('base64')}`,
			},
		],
	]);
});

test('tools whose names are not Latin stay distinct, and keep their names from turn to turn', async () => {
	const names = ['Погода', 'Заказ', '天气 API', '订单 API'];
	const tools = Object.fromEntries(
		names.map((name) => [
			name,
			langchain('toolCode', 1.3, {
				description: 'Helps',
				jsCode: `return ${JSON.stringify(name)}`,
			}),
		]),
	);
	const offers = [];
	const callAll = ({ body }) =>
		offers.push(body.tools) &&
		names.map((name) =>
			call(body.tools.find(({ description }) => description.startsWith(name)).name, { input: 'x' }),
		);
	const run = await suite.run(agentWith([callAll, callAll, report], tools));
	expect(run.error ?? reported(run)).toEqual([[...names, ...names]]);
	expect(offers[1]).toEqual(offers[0]);
});

test('the failure of a tool that the engine runs goes to the model', async () => {
	suite.server.route('POST', '/graphql', ({ body }) => ({
		errors: [{ message: `No ${body.query}` }],
	}));
	const endpoint = `${suite.server.origin}/graphql`;
	const Find = base('graphqlTool', 1.1, { endpoint, query: "={{ $fromAI('who') }}" });
	const run = await suite.run(agentWith([twice('Find'), report], { Find }), ask('ann'));
	expect(run.error ?? reported(run)).toEqual([
		['ann11', 'ann12'].map((who) => ({ error: expect.stringContaining(`No ${who}`) })),
	]);
});
