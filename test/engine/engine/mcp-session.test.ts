// n8n's MCP Client Tool, changed in the ways that an item's session relies on.
import { join } from 'node:path';

import { installN8n } from '../../../scripts/lib/install-n8n';
import { call } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { installedNodes } from '../../support/installedNodes';
import { startMcpServer } from '../../support/mcpServer';
import { report, reported } from '../../support/script';
import { langchain } from '../../support/stockNodes';
import { ask, loop } from '../../support/workflow';

const engine = useEngine();

const MCP_FOLDER = '@n8n/n8n-nodes-langchain/dist/nodes/mcp';
const load = async (path) => jest.requireActual(join(await installN8n(), '../../..', path));

let client;
let mcp;

beforeAll(async () => {
	client = (await installedNodes())('@n8n/n8n-nodes-langchain.mcpClientTool');
}, 900_000);

afterEach(() => mcp.close());

const changed = (original, changes) => Object.assign(Object.create(original), changes);

function runWith(node, steps) {
	const address = { endpointUrl: mcp.url, serverTransport: 'httpStreamable' };
	const flow = loop({ model: engine.server.model([...steps, report]) })
		.unwire('Results', 'Appender')
		.add('Remote', ...langchain('mcpClientTool', 1.2, address))
		.wire('Remote', 'Agent', 'ai_tool');
	return engine.run(flow, ask('Hi'), { moreNodes: () => node });
}

const withoutCache = () =>
	changed(client, {
		execute() {
			const node = { ...this.getNode(), typeVersion: 1.2 };
			return client.execute.call(changed(this, { getNode: () => node }));
		},
	});

async function withChangedEntry(changes) {
	const { McpClientsManager } = await load(`${MCP_FOLDER}/shared/McpClientsManager`);
	const cache = (await load('@n8n/di')).Container.get(McpClientsManager).activeClients;
	return changed(client, {
		async execute() {
			const output = await client.execute.call(this);
			for (const entry of cache.values()) Object.assign(entry, changes);
			return output;
		},
	});
}

async function withoutHelper(name) {
	const utils = await load(`${MCP_FOLDER}/McpClientTool/utils`);
	const original = utils[name];
	// It is back by the time that n8n's own code needs it.
	utils[name] = undefined;
	return changed(client, {
		supplyData(itemIndex) {
			utils[name] = original;
			return client.supplyData.call(this, itemIndex);
		},
	});
}

test.each([
	['does not use its cache', withoutCache],
	['keeps no tools in its cache', () => withChangedEntry({ mcpTools: undefined })],
	['lacks buildMcpToolName', () => withoutHelper('buildMcpToolName')],
	['lacks mcpToolToDynamicTool', () => withoutHelper('mcpToolToDynamicTool')],
	['lacks createCallTool', () => withoutHelper('createCallTool')],
])('where n8n %s, calls work, and a hint says what is lost', async (_case, makeNode) => {
	mcp = await startMcpServer(() => ({ content: [], structuredContent: { age: 7 } }));
	const run = await runWith(await makeNode(), [call('Remote_find', { who: 'ann' })]);
	expect(run.error ?? reported(run)).toEqual([[{ age: 7 }]]);
	expect(run.hints('Agent')).toContainEqual(
		expect.stringContaining('content or the structured data'),
	);
});

test("the run fails where n8n's call goes past the client that it is given", async () => {
	mcp = await startMcpServer();
	const utils = await load(`${MCP_FOLDER}/McpClientTool/utils`);
	jest.spyOn(utils, 'createCallTool').mockReturnValueOnce(async () => 'Unknown');
	const run = await runWith(client, [call('Remote_count')]);
	expect(run.error.message).toContain('Attached tools do not work');
});

test('a hint says when a supplied tool does not log its error', async () => {
	mcp = await startMcpServer(() => ({ isError: true, content: [{ type: 'text', text: 'No' }] }));
	const unlogged = changed(client, {
		description: { ...client.description, version: [1, 1.1, 1.2] },
		supplyData(itemIndex) {
			return client.supplyData.call(changed(this, { addOutputData: () => {} }), itemIndex);
		},
	});
	const run = await runWith(unlogged, [call('Remote_find', { who: 'ann' })]);
	expect(run.hints('Agent')).toContainEqual(expect.stringContaining('an error as a result'));
});
