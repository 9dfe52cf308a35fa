// n8n's MCP Client Tool, changed in the ways that an item's session relies on.
import { call } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { installedNodes } from '../../support/installedNodes';
import { startMcpServer } from '../../support/mcpServer';
import { report } from '../../support/script';
import { langchain } from '../../support/stockNodes';
import { ask, loop } from '../../support/workflow';

const engine = useEngine();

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

test('a hint says when n8n has its session cache, but does not use it', async () => {
	mcp = await startMcpServer();
	const uncached = changed(client, {
		execute() {
			const node = { ...this.getNode(), typeVersion: 1.2 };
			return client.execute.call(changed(this, { getNode: () => node }));
		},
	});
	const run = await runWith(uncached, [call('Remote_count'), call('Remote_count')]);
	expect(run.hints('Agent')).toEqual([expect.stringContaining('began a new one')]);
});

test("without the cache's log line, the session lasts, though a hint doubts it", async () => {
	mcp = await startMcpServer();
	const quiet = changed(client, {
		execute() {
			const logger = changed(this.logger, { debug: () => {} });
			return client.execute.call(Object.create(this, { logger: { value: logger } }));
		},
	});
	const run = await runWith(quiet, [call('Remote_count'), call('Remote_count')]);
	expect(mcp.counts.filter((calls) => calls > 0)).toEqual([2]);
	expect(run.hints('Agent')).toEqual([expect.stringContaining('began a new one')]);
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
	expect(run.hints('Agent')).toEqual([expect.stringContaining('an error as a result')]);
});
