// n8n's MCP Client Tool, attached to Tool Calling.
import { join } from 'node:path';

import { installN8n } from '../../../scripts/lib/install-n8n';
import { call, say } from '../../stand-in';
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
let sdkClient;
let mcp;

beforeAll(async () => {
	client = (await installedNodes())(TYPE);
	const load = async (path) => jest.requireActual(join(await installN8n(), '../../..', path));
	const { McpClientsManager } = await load(
		'@n8n/n8n-nodes-langchain/dist/nodes/mcp/shared/McpClientsManager',
	);
	sessionCache = (await load('@n8n/di')).Container.get(McpClientsManager);
	sdkClient = (await load('@modelcontextprotocol/sdk/dist/cjs/client/index.js')).Client;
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

function runWith(
	script,
	{ node = client, version = 1.2, items = ask('ann'), answer = report } = {},
) {
	const address =
		version === 1
			? { sseEndpoint: mcp.sseUrl }
			: { endpointUrl: mcp.url, serverTransport: 'httpStreamable' };
	const model = engine.server.model([...script, answer]);
	const flow = loop({ model })
		.unwire('Results', 'Appender')
		.add('Remote', ...langchain('mcpClientTool', version, address))
		.wire('Remote', 'Agent', 'ai_tool');
	return engine.run(flow, items, { moreNodes: () => node });
}

const count = () => call('Remote_count');
const find = (who) => call('Remote_find', { who });

describe.each([
	["with n8n's session cache", () => client, 0],
	['without it', withoutSessionCache, 1],
])('%s', (_case, node, hintCount) => {
	test('each item keeps one session over its turns, which is closed afterwards', async () => {
		const close = jest.spyOn(sdkClient.prototype, 'close');
		mcp = await startMcpServer();
		const run = await runWith([[count(), count()], count()], {
			node: node(),
			items: ask('ann', 'bob'),
		});
		expect(run.error).toBeUndefined();
		expect(mcp.counts).toEqual([3, 3]);
		expect(run.hints('Agent')).toHaveLength(hintCount);
		expect(sessionCache.size).toBe(0);
		expect(close).toHaveBeenCalledTimes(2);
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

const withPicture = () => ({
	content: [text('Chart'), IMAGE_BLOCK],
	structuredContent: { pixels: 1 },
});
const sayOutput = ({ results }) => say(JSON.stringify(results[0].output));

test.each([
	['names its arguments', undefined],
	['allows any argument', { properties: {}, additionalProperties: true }],
	[
		"has an argument named 'tool'",
		{ properties: { who: { type: 'string' }, tool: { type: 'string' } } },
	],
])(
	'text and an image beside structured data reach the model, from a tool that %s',
	async (_case, schema) => {
		mcp = await startMcpServer(withPicture, schema);
		const run = await runWith([find('ann')], { answer: sayOutput });
		expect(JSON.parse(run.json('Agent')[0].text)).toMatchObject([
			{ text: expect.stringMatching(/Chart.*pixels/) },
			{ type: 'input_image' },
		]);
		expect(run.hints('Agent')).toEqual([expect.stringContaining('Tools were used')]);
	},
);

test.each([
	['two texts', { content: [text('Invalid'), text('Use ISO dates')] }, 'Invalid\nUse ISO dates'],
	['only structured data', { content: [], structuredContent: { code: 7 } }, '{"code":7}'],
	['nothing', { content: [] }, 'The tool failed.'],
])('an error with %s is told whole', async (_case, result, error) => {
	mcp = await startMcpServer(() => ({ isError: true, ...result }));
	const run = await runWith([find('ann')]);
	expect(reported(run)).toEqual([[{ error }]]);
});

test("a result in the form of MCP's first draft reaches the model", async () => {
	mcp = await startMcpServer(() => ({ toolResult: 'Old style' }));
	const run = await runWith([find('ann')], { answer: sayOutput });
	expect(run.json('Agent')[0].text).toBe('"Old style"');
});

test('a server that is down gives the same error with and without the cache', async () => {
	mcp = await startMcpServer();
	mcp.close();
	const withCache = await runWith([]);
	const without = await runWith([], { node: withoutSessionCache() });
	expect(withCache.error.message).toBe(without.error.message);
});

test('a hint says where only the first text of an error can be had', async () => {
	mcp = await startMcpServer(() => ({ isError: true, content: [text('Invalid'), text('Date')] }));
	const run = await runWith([find('ann')], { node: withoutSessionCache() });
	expect(reported(run)).toEqual([[{ error: 'Invalid' }]]);
	expect(run.hints('Agent')).toContainEqual(expect.stringContaining('only the first text'));
});

test('a hint says where only the structured data can be had', async () => {
	mcp = await startMcpServer(withPicture);
	const run = await runWith([[find('ann'), find('bob')]], { node: withoutSessionCache() });
	expect(reported(run)).toEqual([[{ pixels: 1 }, { pixels: 1 }]]);
	expect(run.hints('Agent')).toContainEqual(
		expect.stringContaining('content or the structured data'),
	);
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

test('a session lasts when n8n empties its cache', async () => {
	mcp = await startMcpServer();
	const afterEviction = () => {
		for (const key of sessionCache.activeClients.keys()) sessionCache.remove(key);
		return count();
	};
	await runWith([count(), afterEviction]);
	expect(mcp.counts).toEqual([2]);
});

test('more items than the cache holds each keep one session, and get whole results', async () => {
	mcp = await startMcpServer(() => ({
		content: [text('Chart')],
		structuredContent: { pixels: 1 },
	}));
	const names = Array.from({ length: sessionCache.config.cacheMaxSize + 5 }, String);
	const run = await runWith([find('ann'), find('bob')], {
		items: ask(...names),
		answer: sayOutput,
	});
	const whole = run.json('Agent').filter((json) => /Chart.*pixels/.test(json.text));
	expect(whole).toHaveLength(names.length);
	expect(mcp.counts).toHaveLength(names.length);
}, 180_000);
