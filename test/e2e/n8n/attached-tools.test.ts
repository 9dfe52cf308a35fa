// n8n's tool sub-nodes under Tool Calling, and Generation as a tool of n8n's AI Agent.
import { randomUUID } from 'node:crypto';

import { call, say } from '../../stand-in';
import { report, reported } from '../../support/script';
import { langchain, set } from '../../support/stockNodes';
import { Flow, loop, modelId } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

const attach = (flow, name, node, to = 'Agent') =>
	flow.add(name, ...node).wire(name, to, 'ai_tool');
const httpTool = (path) => [
	'n8n-nodes-base.httpRequestTool',
	{
		toolDescription: 'Looks up',
		url: `=${suite.server.origin}${path}/{{ $fromAI('id', 'The ID', 'string') }}`,
		options: {},
	},
	{ typeVersion: 4.2 },
];

test('app, workflow, MCP, Code and Calculator tools mix with a branch function in one turn', async () => {
	suite.server.route('GET', '/things/:id', (_request, id) =>
		id === '7' ? { thing: id } : { status: 500, body: 'Broken' },
	);
	const inner = new Flow();
	inner.nodes = [];
	inner.add(
		'Called',
		'n8n-nodes-base.executeWorkflowTrigger',
		{ inputSource: 'passthrough' },
		{ typeVersion: 1.1 },
	);
	inner.add('Greet', ...set('{ greeting: "Hello " + $json.query }')).wire('Called', 'Greet');
	const sub = await suite.deploy(inner);

	const path = randomUUID();
	const server = new Flow();
	server.nodes = [];
	server.add('MCP', ...langchain('mcpTrigger', 2, { path }, { webhookId: path }));
	await suite.deploy(attach(server, 'remote_sum', langchain('toolCalculator', 1), 'MCP'));

	const model = suite.server.model([
		({ body }) => {
			const named = (pattern) => body.tools.find(({ name }) => pattern.test(name)).name;
			return [
				call('Lookup', { id: '7' }),
				call('Lookup', { id: '8' }),
				call('branch', { q: 'x' }),
				call(named(/^calculator$/i), { input: '6*7' }),
				call('Shout', { input: 'hi' }),
				call('Greeter', { input: 'Ann' }),
				call(named(/^remote/i), { input: '1+2' }),
			];
		},
		report,
	]);
	const flow = loop({ model, tools: { branch: set('{ q: $json.args.q }') } });
	attach(flow, 'Lookup', httpTool('/things'));
	attach(flow, 'Calculator', langchain('toolCalculator', 1));
	attach(
		flow,
		'Shout',
		langchain('toolCode', 1.3, { description: 'Shouts', jsCode: 'return query.toUpperCase()' }),
	);
	attach(
		flow,
		'Greeter',
		langchain('toolWorkflow', 2.2, {
			description: 'Greets',
			workflowId: { __rl: true, mode: 'id', value: sub.id },
		}),
	);
	attach(
		flow,
		'Remote',
		langchain('mcpClientTool', 1.2, {
			endpointUrl: `${suite.n8n.url}/mcp/${path}`,
			serverTransport: 'httpStreamable',
		}),
	);
	const run = await suite.run(flow);

	expect(run.error).toBeUndefined();
	expect(reported(run)[0].map((value) => JSON.stringify(value))).toEqual([
		'[{"thing":"7"}]',
		expect.stringMatching(/error/i),
		'{"q":"x"}',
		'42',
		'"HI"',
		expect.stringContaining('Hello Ann'),
		expect.stringContaining('3'),
	]);
	expect(run.runs('Appender')).toBe(1);
});

test("a turn's attached calls run together, and the turn closes through the Appender", async () => {
	const all = Promise.withResolvers();
	let arrived = 0;
	suite.server.route('GET', '/together/:id', async (_request, id) => {
		if (++arrived === 4) all.resolve();
		await all.promise;
		return { id };
	});
	const model = suite.server.model([
		['A', 'A', 'B', 'B'].map((name, id) => call(name, { id: String(id) })),
		report,
	]);
	const flow = loop({ model }).unwire('Results', 'Appender');
	for (const name of ['A', 'B']) attach(flow, name, httpTool('/together'));
	const run = await suite.run(flow);
	expect(reported(run)[0].flat()).toEqual(['0', '1', '2', '3'].map((id) => ({ id })));
	expect(run.runs('Appender')).toBe(1);
});

test("Generation works as a tool of n8n's AI Agent", async () => {
	const expert = suite.server.model(({ userText }) => say(`About ${userText}`));
	const boss = suite.server.model(
		[call('Expert', { question: 'tides' }), ({ results }) => say(results[0].value[0].text)],
		{ reasoning: false },
	);
	const flow = new Flow()
		.add('Agent', ...langchain('agent', 3.1, { promptType: 'define', text: 'Go' }))
		.wire('Start', 'Agent');
	const credentials = { openAiApi: suite.credentials.openAiApi };
	flow
		.add('Model', ...langchain('lmChatOpenAi', 1.3, { model: modelId(boss) }, { credentials }))
		.wire('Model', 'Agent', 'ai_languageModel');
	attach(flow, 'Expert', [
		'responsesGenerationTool',
		{ model: modelId(expert), message: "={{ $fromAI('question') }}" },
	]);
	const run = await suite.run(flow);
	// The AI Agent's own requests are not ours to check.
	suite.server.violations.splice(
		0,
		Infinity,
		...suite.server.violations.filter(({ body }) => body.model !== boss.name),
	);
	expect(run.error ?? run.json('Agent')).toEqual([{ output: 'About tides' }]);
});
