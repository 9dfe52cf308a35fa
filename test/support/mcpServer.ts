// A small MCP server over HTTP. `count` says how often its session has called it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

import { PNG } from './script';

export async function startMcpServer() {
	const counts = [];
	const tools = {
		count: (session) => [{ type: 'text', text: `count ${++counts[session]}` }],
		picture: () => [
			{ type: 'text', text: 'A dot' },
			{ type: 'image', mimeType: 'image/png', data: PNG.toString('base64') },
		],
	};
	const methods = {
		initialize: ({ protocolVersion }) => ({
			protocolVersion,
			capabilities: { tools: {} },
			serverInfo: { name: 'test', version: '1' },
		}),
		'tools/list': () => ({
			tools: Object.keys(tools).map((name) => ({
				name,
				inputSchema: { type: 'object', properties: {} },
			})),
		}),
		'tools/call': ({ name }, session) => ({ content: tools[name](session) }),
	};
	const server = createServer(async (request, response) => {
		if (request.method !== 'POST') return response.writeHead(405).end();
		const { id, method, params } = await json(request);
		if (id === undefined) return response.writeHead(202).end();
		const session = request.headers['mcp-session-id'] ?? counts.push(0) - 1;
		response.writeHead(200, { 'content-type': 'application/json', 'mcp-session-id': session });
		response.end(JSON.stringify({ jsonrpc: '2.0', id, result: methods[method](params, session) }));
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	return {
		url: `http://127.0.0.1:${server.address().port}/mcp`,
		counts,
		close() {
			server.closeAllConnections();
			server.close();
		},
	};
}
