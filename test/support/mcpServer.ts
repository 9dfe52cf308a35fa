// A small MCP server, over HTTP and over server-sent events. `count` says how often its session has called it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

import { PNG } from './script';

export const IMAGE_BLOCK = { type: 'image', mimeType: 'image/png', data: PNG.toString('base64') };

/** `find` gives the whole result of the tool of that name, which takes `who` or else `schema`. */
export async function startMcpServer(
	find?,
	schema = { properties: { who: { type: 'string' } }, required: ['who'] },
) {
	const counts = [];
	const streams = [];
	const tools = find
		? { find }
		: {
				count: (_args, session) => ({
					content: [{ type: 'text', text: `count ${++counts[session]}` }],
				}),
				picture: () => ({ content: [{ type: 'text', text: 'A dot' }, IMAGE_BLOCK] }),
			};
	const inputSchema = { type: 'object', ...(find ? schema : { properties: {} }) };
	const methods = {
		initialize: ({ protocolVersion }) => ({
			protocolVersion,
			capabilities: { tools: {} },
			serverInfo: { name: 'test', version: '1' },
		}),
		'tools/list': () => ({ tools: Object.keys(tools).map((name) => ({ name, inputSchema })) }),
		'tools/call': ({ name, arguments: args }, session) => tools[name](args, session),
	};
	function outcomeOf(method, params, session) {
		try {
			return { result: methods[method](params, session) };
		} catch ({ message }) {
			return { error: { code: -32603, message } };
		}
	}
	const server = createServer(async (request, response) => {
		if (request.url === '/sse') {
			response.writeHead(200, { 'content-type': 'text/event-stream' });
			return response.write(`event: endpoint\ndata: /to/${streams.push(response) - 1}\n\n`);
		}
		if (request.method !== 'POST') return response.writeHead(405).end();
		const { id, method, params } = await json(request);
		if (id === undefined) return response.writeHead(202).end();
		const session = request.headers['mcp-session-id'] ?? counts.push(0) - 1;
		const reply = JSON.stringify({ jsonrpc: '2.0', id, ...outcomeOf(method, params, session) });
		const stream = streams[request.url.split('/to/')[1]];
		stream?.write(`event: message\ndata: ${reply}\n\n`);
		if (stream) return response.writeHead(202).end();
		response.writeHead(200, { 'content-type': 'application/json', 'mcp-session-id': session });
		response.end(reply);
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	const origin = `http://127.0.0.1:${server.address().port}`;
	return {
		url: `${origin}/mcp`,
		sseUrl: `${origin}/sse`,
		counts,
		close() {
			server.closeAllConnections();
			server.close();
		},
	};
}
