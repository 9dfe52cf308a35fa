// n8n's MCP Client Tool, attached to Tool Calling.
import { join } from 'node:path';

import { installN8n } from '../../../scripts/lib/install-n8n';
import { call } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { installedNodes } from '../../support/installedNodes';
import { IMAGE_BLOCK, startMcpServer } from '../../support/mcpServer';
import { report, reported } from '../../support/script';
import { langchain } from '../../support/stockNodes';
import { ask, loop } from '../../support/workflow';

const engine = useEngine();

const TYPE = '@n8n/n8n-nodes-langchain.mcpClientTool';
const text = (value) => ({ type: 'text', text: value });

let client;
let sessionCache;
let mcp;

beforeAll(async () => {
	client = (await installedNodes())(TYPE);
	const load = async (path) => jest.requireActual(join(await installN8n(), '../../..', path));
	const { McpClientsManager } = await load(
		'@n8n/n8n-nodes-langchain/dist/nodes/mcp/shared/McpClientsManager',
	);
	sessionCache = (await load('@n8n/di')).Container.get(McpClientsManager);
}, 900_000);

afterEach(() => {
	mcp.close();
	jest.restoreAllMocks();
});

/** The node as n8n 2.16 has it, with no version that keeps a session. */
const withoutSessionCache = () =>
	Object.assign(Object.create(client), {
		description: { ...client.description, version: [1, 1.1, 1.2] },
	});

function runWith(script, { node = client, version = 1.2, items = ask('ann') } = {}) {
	const address =
		version === 1
			? { sseEndpoint: mcp.sseUrl }
			: { endpointUrl: mcp.url, serverTransport: 'httpStreamable' };
	const model = engine.server.model([...script, report]);
	const flow = loop({ model })
		.unwire('Results', 'Appender')
		.add('Remote', ...langchain('mcpClientTool', version, address))
		.wire('Remote', 'Agent', 'ai_tool');
	return engine.run(flow, items, { moreNodes: () => node });
}

const count = () => call('Remote_count');
const find = (who) => call('Remote_find', { who });
const usedSessions = () => mcp.counts.filter((calls) => calls > 0);

describe.each([
	["with n8n's session cache", () => client],
	['without it', withoutSessionCache],
])('%s', (_case, node) => {
	test('each item keeps one session over its turns, which is closed afterwards', async () => {
		mcp = await startMcpServer();
		const run = await runWith([[count(), count()], count()], {
			node: node(),
			items: ask('ann', 'bob'),
		});
		expect(run.error).toBeUndefined();
		expect(usedSessions()).toEqual([3, 3]);
		expect(run.hints('Agent')).toEqual([]);
		expect(sessionCache.size).toBe(0);
	});

	test.each([1, 1.2])(
		'in version %s, an error is told as one, to its own call',
		async (version) => {
			mcp = await startMcpServer(({ who }) => {
				if (who === 'thrown') throw new Error('No such person');
				return { isError: who === 'flagged', content: [text(who)] };
			});
			const calls = ['flagged', 'ann', 'thrown', 'bob'].map(find);
			const run = await runWith([calls], { node: node(), version });
			expect(run.error ?? reported(run)[0]).toEqual([
				{ error: 'flagged' },
				[text('ann')],
				{ error: expect.stringContaining('No such person') },
				[text('bob')],
			]);
			expect(run.runs('Remote')).toBe(4);
		},
	);

	test('an error is told as one where n8n awaits something before its call', async () => {
		mcp = await startMcpServer(() => ({ isError: true, content: [text('Closed')] }));
		const slow = node();
		const delayed = Object.create(slow);
		delayed.supplyData = async function (itemIndex) {
			const supplied = await slow.supplyData.call(this, itemIndex);
			for (const tool of supplied.response.tools) {
				const { func } = tool;
				tool.func = async (...args) => await func(...(await Promise.resolve(args)));
			}
			return supplied;
		};
		const run = await runWith([find('ann')], { node: delayed });
		expect(run.error ?? reported(run)).toEqual([[{ error: 'Closed' }]]);
	});
});

const withPicture = () => ({ content: [IMAGE_BLOCK], structuredContent: { pixels: 1 } });

test('an image beside structured data reaches the model', async () => {
	mcp = await startMcpServer(withPicture);
	let output;
	await runWith([
		find('ann'),
		({ results }) => {
			output = results[0].output;
			return find('bob');
		},
	]);
	expect(output).toMatchObject([
		{ text: expect.stringContaining('pixels') },
		{ type: 'input_image' },
	]);
});

test('a hint says where only the structured data can be had', async () => {
	mcp = await startMcpServer(withPicture);
	const run = await runWith([[find('ann'), find('bob')]], { node: withoutSessionCache() });
	expect(reported(run)).toEqual([[{ pixels: 1 }, { pixels: 1 }]]);
	expect(run.hints('Agent')).toEqual([expect.stringContaining('only the structured data')]);
});

test.each([
	["an argument named 'tool'", { properties: { tool: { type: 'string' } } }],
	[
		'an argument that only the schema of further ones allows',
		{ properties: { who: { type: 'string' } }, additionalProperties: { type: 'string' } },
	],
])('%s reaches the server', async (_case, schema) => {
	mcp = await startMcpServer((args) => ({ content: [text(args.tool)] }), schema);
	const run = await runWith([call('Remote_find', { tool: 'hammer' })]);
	expect(run.error ?? reported(run)).toEqual([[[text('hammer')]]]);
});

test('a hint says when n8n has dropped a session', async () => {
	mcp = await startMcpServer();
	const afterDrop = () => {
		for (const key of sessionCache.activeClients.keys()) sessionCache.remove(key);
		return count();
	};
	const run = await runWith([count(), afterDrop]);
	expect(usedSessions()).toEqual([1, 1]);
	expect(run.hints('Agent')).toEqual([expect.stringContaining('began a new one')]);
});

test("a session outlasts a turn that is longer than the cache's time to live", async () => {
	mcp = await startMcpServer();
	const setInterval = jest.spyOn(globalThis, 'setInterval');
	const afterLongTurn = async () => {
		for (const entry of sessionCache.activeClients.values()) entry.lastUsedAt = 0;
		for (const [tick, delay] of setInterval.mock.calls) if (delay === 60_000) await tick();
		sessionCache.evictStale();
		return count();
	};
	await runWith([count(), afterLongTurn]);
	expect(usedSessions()).toEqual([2]);
});

test('more items than the cache holds each keep their session', async () => {
	mcp = await startMcpServer();
	const names = Array.from({ length: sessionCache.config.cacheMaxSize + 5 }, String);
	const run = await runWith([count(), count()], { items: ask(...names) });
	expect(run.error).toBeUndefined();
	expect(usedSessions()).toEqual(names.map(() => 2));
});
