// Loops on n8n's own memory sub-nodes, beside the other nodes that use them.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';

import { freePort } from '../../../scripts/lib/ports';
import { call, fault, say } from '../../stand-in';
import { recall, until } from '../../support/script';
import { base, langchain, set, waitForWebhook } from '../../support/stockNodes';
import { addLoop, Flow, fn, generation, loop } from '../../support/workflow';
import { launchStores } from '../support/queue';
import { onMemory, onModels, useVendors } from '../support/subNodes';
import { useN8n } from '../support/suite';

const suite = useN8n();
const vendors = useVendors(suite);
const credentials = {};
let stores;

beforeAll(async () => {
	stores = await launchStores();
	const host = '127.0.0.1';
	const postgres = { host, port: Number(stores.postgresPort), user: 'n8n', database: 'postgres' };
	credentials.Redis = {
		redis: await suite.n8n.credential('redis', { host, port: Number(stores.redisPort) }),
	};
	credentials.Postgres = { postgres: await suite.n8n.credential('postgres', postgres) };
});
afterAll(() => stores?.close());

const TYPES = {
	Simple: ['memoryBufferWindow', 1.4],
	Redis: ['memoryRedisChat', 1.6],
	Postgres: ['memoryPostgresChat', 1.4],
};
const memory = (kind, parameters = {}) =>
	langchain(...TYPES[kind], parameters, { credentials: credentials[kind] });

const echo = () => ({ echo: set('{ q: $json.args.q }') });
const lookUp = ({ userText }) => [1, 2, 3].map((n) => call('echo', { q: `${userText}${n}` }));
const texts = (run, node = 'Agent') => run.json(node).map(({ text, error }) => text ?? error);

/** Adds other nodes on the same memory, and gives ways to reach each. Simple Memory is per workflow. */
async function deploy(flow) {
	const theirs = vendors.model('anthropic', [call('Calculator', { input: '6*7' }), recall], {
		options: { thinking: false },
	});
	const to = ['Agent', 'AI Agent', 'Manager'];
	flow.unwire('Start', 'Agent').wire('Start', 'Route');
	const route = { mode: 'expression', numberOutputs: 3, output: '={{ $json.to ?? 0 }}' };
	flow.add('Route', 'n8n-nodes-base.switch', route, { typeVersion: 3.2 });
	to.forEach((name, output) => flow.wire(['Route', output], name));
	flow
		.add(
			'AI Agent',
			...langchain('agent', 3.1, { promptType: 'define', text: '={{ $json.text }}' }),
		)
		.add('Claude', ...theirs.node)
		.add('Calculator', ...langchain('toolCalculator', 1))
		.add('Manager', ...langchain('memoryManager', 1.1, { simplifyOutput: false }))
		.wire('Claude', 'AI Agent', 'ai_languageModel')
		.wire('Calculator', 'AI Agent', 'ai_tool')
		.wire('Memory', 'AI Agent', 'ai_memory')
		.wire('Memory', 'Manager', 'ai_memory');
	const deployed = await suite.deploy(flow);
	const prefix = randomUUID();
	/** The first letter of a text names its session. */
	const items = (all, to?) =>
		all.map((text) => ({ json: { text, sessionId: prefix + text[0], to } }));
	return {
		theirs,
		items,
		...deployed,
		say: (...all) => deployed.run(items(all)),
		askAiAgent: async (text) => (await deployed.run(items([text], 1))).json('AI Agent')[0]?.output,
		async stored(session) {
			const [{ messages }] = (await deployed.run(items([session], 2))).json('Manager');
			return messages.map(
				({ id, kwargs }) => `${id.at(-1).replace('Message', '')}: ${kwargs.content}`,
			);
		},
	};
}

describe.each(Object.keys(TYPES))('%s', (kind) => {
	test('keeps sessions apart and in order, replays whole exchanges, and cuts between them', async () => {
		const model = suite.server.model([lookUp, recall]);
		const tools = { echo: set('{ q: $json.args.q + String.fromCharCode(0) }') };
		const bot = await deploy(
			onMemory(loop({ model, tools }), memory(kind, { contextWindowLength: 2 })),
		);

		const first = await bot.say('a1', 'b1', 'a2\0', 'b2');
		expect(texts(first)).toEqual(['a1', 'b1', 'a1+a2\0', 'b1+b2']);
		const second = await bot.say('a3', 'a4');
		expect(texts(second)).toEqual(['a1+a2\0+a3', 'a2\0+a3+a4']);

		const before = first.json('Agent')[2].messages;
		expect(before.map(({ type }) => type)).toContain('reasoning');
		const replayed = second.json('Agent')[0].messages.slice(0, before.length);
		expect(JSON.stringify(replayed)).toBe(JSON.stringify(before));
	});

	test('shares a session with the AI Agent and the Chat Memory Manager', async () => {
		const model = suite.server.model([lookUp, recall]);
		const bot = await deploy(
			onMemory(loop({ model, tools: echo() }), memory(kind, { contextWindowLength: 9 })),
		);
		expect(await bot.askAiAgent('a1')).toBe('a1');
		const ours = await bot.say('a2');
		expect(ours.json('Agent')[0]).toMatchObject({ text: 'a1+a2' });
		expect(ours.json('Agent')[0].warnings).toBeUndefined();
		expect(JSON.stringify(model.requests[0].input)).toMatch(/6\*7.*function_call_output.*42/);

		expect(await bot.askAiAgent('a3')).toBe('a1+a2+a3');
		expect(bot.theirs.requests.at(-1).items.map(({ content }) => content)).toContain('{"q":"a23"}');
		expect((await bot.stored('a')).slice(4, 10)).toEqual([
			'Human: a2',
			'AI: ',
			...[1, 2, 3].map((n) => `Tool: {"q":"a2${n}"}`),
			'AI: a1+a2',
		]);
	});

	test('writes nothing for a run that fails or is stopped, and once for one that pauses', async () => {
		const model = suite.server.model([
			({ userText }) => call(userText === 'a waits' ? 'ask' : 'echo'),
			({ userText }) =>
				({ 'a fails': fault.status(400), 'a stalls': fault.stall() })[userText] ?? say('Done'),
		]);
		const tools = { ...echo(), ask: [waitForWebhook(), set('$json.body')] };
		const bot = await deploy(onMemory(loop({ model, tools }), memory(kind)));

		expect((await bot.say('a fails')).status).toBe('error');
		const id = await bot.start(bot.items(['a stalls']));
		await until(() => model.requests.length === 4);
		await suite.n8n.stop(id);
		const paused = await bot.run(bot.items(['a waits']), { until: 'waiting' });
		expect(await bot.stored('a')).toEqual([]);

		await suite.resume(paused, { ok: 1 });
		await suite.n8n.execution(paused.id);
		expect(await bot.stored('a')).toEqual(['Human: a waits', 'AI: ', 'Tool: {"ok":1}', 'AI: Done']);
	});
});

test("behind a Chat Trigger the defaults work, and 'Load Previous Session' shows the chat", async () => {
	const model = vendors.model('anthropic', [
		(context) => [say('Let me look.'), ...lookUp(context)],
		(context) => (context.userText === 'bye' ? call('finish', { why: 'done' }) : recall(context)),
	]);
	const path = randomUUID();
	const flow = new Flow();
	flow.nodes = [];
	const trigger = { public: true, options: { loadPreviousSession: 'memory' } };
	flow.add('Start', ...langchain('chatTrigger', 1.3, trigger, { webhookId: path }));
	const functions = [
		fn('echo', { q: 'string' }),
		fn('finish', { why: 'string' }, { endsLoop: true }),
	];
	const parameters = { message: undefined, options: { addOutput: true } };
	addLoop(flow, { model: '', tools: echo(), functions, parameters });
	onMemory(onModels(flow, model), memory('Simple')).wire('Memory', 'Start', 'ai_memory');
	const { webhookUrl } = await suite.deploy(flow);
	const post = async (body) => {
		const headers = { 'content-type': 'application/json' };
		const request = { method: 'POST', headers, body: JSON.stringify({ sessionId: path, ...body }) };
		return await (await fetch(webhookUrl(`${path}/chat`), request)).json();
	};

	const outputs = [];
	for (const chatInput of ['one', 'bye', 'two'])
		outputs.push((await post({ action: 'sendMessage', chatInput })).output);
	expect(outputs).toEqual(['one', { why: 'done' }, 'one+bye+two']);
	expect(JSON.stringify(model.bodies.at(-1).messages[1])).toContain('signature');
	const { data } = await post({ action: 'loadPreviousSession' });
	expect(data.map(({ kwargs }) => kwargs.content)).toEqual([
		'one',
		'one',
		'bye',
		expect.stringContaining('done'),
		'two',
		'one+bye+two',
	]);
});

test('Generation remembers under a key of its own, and names a missing one', async () => {
	const model = suite.server.model([recall]);
	const node = memory('Redis', { sessionIdType: 'customKey', sessionKey: '={{ $json.chat }}' });
	const flow = generation(model, {}, { onError: 'continueRegularOutput' });
	const chat = randomUUID();
	const items = [{ text: 'a', chat }, { text: 'b' }, { text: 'c', chat }].map((json) => ({ json }));
	const run = await suite.run(onMemory(flow, node, 'Generation'), items);
	expect(texts(run, 'Generation')).toEqual([
		'a',
		expect.stringContaining('Key parameter is empty'),
		'a+c',
	]);
	expect(suite.n8n.log()).not.toMatch(/The client is closed/);
});

test('a store that is down is named before the model is asked', async () => {
	const model = suite.server.model([say('Hello')]);
	const [host, port] = ['127.0.0.1', await freePort()];
	for (const kind of ['Postgres', 'Redis']) {
		const type = kind.toLowerCase();
		const credential = await suite.n8n.credential(type, { host, port });
		const node = langchain(...TYPES[kind], {}, { credentials: { [type]: credential } });
		const run = await suite.run(onMemory(loop({ model }), node), [
			{ json: { text: 'a', sessionId: 's' } },
		]);
		expect(run.error.message).toMatch(/^The memory 'Memory' could not be (read|opened): \w/);
	}
	expect(model.requests).toEqual([]);
});

test('sessions hold over calls that go one at a time, with a fallback on the same server and a budget', async () => {
	const first = suite.server.model([lookUp, fault.status(503)], { name: 'gpt-5.4' });
	const second = suite.server.model([undefined, recall], { name: 'gpt-5.4-nano' });
	const functions = [fn('echo', { q: 'string' }, { calls: 'oneAtATime' })];
	const options = { fallbackModel: second.name, maxRetries: 0, costBudget: 1, includeTrace: true };
	const flow = loop({ model: first, tools: echo(), functions, parameters: { options } });
	const sessionKey = "={{ $('Start').item.json.chat }}";
	onMemory(flow, memory('Postgres', { sessionIdType: 'customKey', sessionKey }));
	const prefix = randomUUID();
	const items = ['a1', 'b1', 'b2', 'a2'].map((text) => ({
		json: { text, chat: prefix + text[0] },
	}));
	const run = await suite.run(flow, items);

	expect([run.error, texts(run), run.runs('echo')]).toEqual([
		undefined,
		['a1', 'b1', 'b1+b2', 'a1+a2'],
		12,
	]);
	const [{ cost, trace, warnings }] = run.json('Agent');
	expect(warnings).toEqual([expect.stringContaining('took over')]);
	expect(trace.map((turn) => turn.cost > 0)).toEqual([true, true]);
	expect(cost).toBeCloseTo(trace[0].cost + trace[1].cost, 10);
});

test.each([
	['Generation', generation],
	['Agent', (model, parameters, settings) => loop({ model, parameters, settings })],
])(
	'Retry On Fail of %s repeats a write that failed halfway, and not the request',
	async (node, build) => {
		const tableName = `flaky_${node.toLowerCase()}`;
		const sql = (query) =>
			base(
				'postgres',
				2.6,
				{ operation: 'executeQuery', query, options: {} },
				{ credentials: credentials.Postgres },
			);
		const model = suite.server.model([say('Hi')]);
		const flow = build(
			model,
			{ message: 'Hello' },
			{ retryOnFail: true, waitBetweenTries: 1 },
		).unwire('Start', node);
		const secondRowFails = `CREATE TABLE ${tableName} (id SERIAL CHECK (id <> 2), session_id TEXT, message JSONB)`;
		flow
			.add('Create', ...sql(secondRowFails))
			.add('Rows', ...sql(`SELECT id, message->>'content' AS text FROM ${tableName} ORDER BY id`))
			.chain('Start', 'Create', node, 'Rows');
		const session = { tableName, sessionIdType: 'customKey', sessionKey: 's' };
		const run = await suite.run(onMemory(flow, memory('Postgres', session), node));
		expect(run.error ?? run.json('Rows')).toEqual([
			{ id: 1, text: 'Hello' },
			{ id: 3, text: 'Hi' },
		]);
		expect([texts(run, node), model.requests.length]).toEqual([['Hi'], 1]);
	},
);

test.each([
	['Generation', (model) => generation(model), [say('Hi')]],
	['Agent', (model) => loop({ model, tools: echo() }), [lookUp, say('Hi')]],
])('%s answers 100 sessions on a Redis that takes 15 clients', async (node, build, script) => {
	const configure = (clients) =>
		execFileSync('redis-cli', ['-p', stores.redisPort, 'config', 'set', 'maxclients', clients]);
	const prefix = randomUUID();
	const items = Array.from({ length: 100 }, (_item, n) => ({
		json: { text: 'Hello', sessionId: prefix + n },
	}));
	const flow = onMemory(build(suite.server.model(script)), memory('Redis'), node);
	configure('15');
	const run = await suite.run(flow, items).finally(() => configure('10000'));
	expect(run.error ?? texts(run, node)).toEqual(Array(100).fill('Hi'));
});
