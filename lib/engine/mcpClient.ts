// Gets an item its own MCP client, which gives whole results. The MCP node connects it, and the only place where
// n8n lets go of one is its session cache. The files named here are in nodes-langchain, under nodes/mcp.
import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';

import type { IExecuteFunctions, INodeType, ISupplyDataFunctions, SupplyData } from 'n8n-workflow';

import { isList, recordOr, type JsonRecord } from '../input/values';
import { derive } from './internals';
import { ToolsUnsupported, type SuppliedTool } from './suppliedTool';

/** From this version of the node, `execute` uses the cache (McpClientTool.node.ts). */
const CACHING_VERSION = 1.4;
const DEFAULT_TIMEOUT_MS = 60_000;

interface McpClient {
	callTool(...args: unknown[]): Promise<JsonRecord>;
	close(): Promise<void>;
}

/** An entry of the cache (shared/McpClientsManager.ts). */
interface Connection {
	client: McpClient;
	mcpTools: Array<{ name: string }>;
	detachLifecycle(): void;
}

type CallTool = (args: unknown) => Promise<unknown>;

/** What `supplyData` makes its tools with (McpClientTool/utils.ts). */
interface ToolUtils {
	buildMcpToolName(nodeName: string, toolName: string): string;
	mcpToolToDynamicTool(tool: { name: string }, call: CallTool): SuppliedTool;
	createCallTool(
		name: string,
		client: McpClient,
		timeout: unknown,
		onError: () => void,
		getSignal: () => AbortSignal | undefined,
	): CallTool;
}

interface McpModules {
	cache: Map<string, Connection>;
	utils: ToolUtils;
}

/** Kept, since the search goes through every module that n8n has loaded. */
let cachePath: string | undefined;

function loadModules(): McpModules | undefined {
	cachePath ??= Object.keys(require.cache).find((path) =>
		/[\\/]mcp[\\/]shared[\\/]McpClientsManager\.js$/.test(path),
	);
	if (!cachePath) return undefined;
	const load = createRequire(cachePath);
	const { Container } = load('@n8n/di') as { Container: { get(type: unknown): JsonRecord } };
	const { activeClients } = Container.get(recordOr(load(cachePath)).McpClientsManager);
	const utils = load('../McpClientTool/utils') as ToolUtils;
	const isKnown =
		activeClients instanceof Map &&
		typeof utils.buildMcpToolName === 'function' &&
		typeof utils.mcpToolToDynamicTool === 'function' &&
		typeof utils.createCallTool === 'function';
	return isKnown ? { cache: activeClients as McpModules['cache'], utils } : undefined;
}

/** Version 1 has only SSE, and another name for the address. */
function readParameter(context: ISupplyDataFunctions, name: string, fallback: unknown): unknown {
	if (context.getNode().typeVersion === 1) {
		if (name === 'serverTransport') return 'sse';
		if (name === 'endpointUrl') return context.getNodeParameter('sseEndpoint', 0);
	}
	return context.getNodeParameter(name, 0, fallback);
}

/** Run without items, `execute` only connects and lists the tools (`executeMcpTool` in shared/runtime.ts). */
async function connect(
	nodeType: INodeType,
	context: ISupplyDataFunctions,
	cache: McpModules['cache'],
): Promise<Connection | undefined> {
	const node = context.getNode();
	// The cache keys a session by execution and node, so this one is shared with nobody.
	const executionId = randomUUID();
	let closeIfCached: (() => unknown) | undefined;
	const overrides = {
		getNode: () => ({ ...node, typeVersion: Math.max(node.typeVersion, CACHING_VERSION) }),
		getNodeParameter: (name: string, _itemIndex: number, fallback: unknown) =>
			readParameter(context, name, fallback),
		getInputData: () => [],
		getExecutionId: () => executionId,
		onExecutionCancellation: () => {},
		onExecutionFinish: (close: () => unknown) => {
			closeIfCached = close;
		},
	};
	try {
		await nodeType.execute?.call(derive(context, overrides) as unknown as IExecuteFunctions);
		const key = cache.keys().find((each) => each.includes(executionId)) ?? '';
		const connection = cache.get(key);
		if (typeof connection?.client?.callTool !== 'function' || !isList(connection.mcpTools))
			return undefined;
		// Left there, it would be closed after five idle minutes, or to make room for others.
		connection.detachLifecycle();
		cache.delete(key);
		return connection;
	} finally {
		await closeIfCached?.();
	}
}

function createTools(
	{ client, mcpTools }: Connection,
	context: ISupplyDataFunctions,
	utils: ToolUtils,
): SuppliedTool[] {
	const timeout = context.getNodeParameter('options.timeout', 0, DEFAULT_TIMEOUT_MS);
	const getSignal = () => context.getExecutionCancelSignal();

	/** n8n makes the call, but would pass on only a part of its result. */
	async function callForWholeResult(name: string, args: unknown): Promise<JsonRecord> {
		let result: Promise<JsonRecord> | undefined;
		const callTool = (...given: unknown[]) => {
			result = client.callTool(...given);
			return result;
		};
		const recording = derive(client, { callTool });
		await utils.createCallTool(name, recording, timeout, () => {}, getSignal)(args);
		getSignal()?.throwIfAborted();
		if (!result) throw new ToolsUnsupported();
		return await result;
	}

	return mcpTools.map((tool) => {
		const name = utils.buildMcpToolName(context.getNode().name, tool.name);
		return utils.mcpToolToDynamicTool({ ...tool, name }, (args) =>
			callForWholeResult(tool.name, args),
		);
	});
}

/**
 * Like the node's `supplyData`, but each tool gives the server's whole result. It gives `undefined` where this
 * n8n has no such way or the connection fails. `supplyData` then takes over, and words any error as n8n does.
 */
export async function supplyWithOwnClient(
	nodeType: INodeType,
	context: ISupplyDataFunctions,
): Promise<SupplyData | undefined> {
	if (![nodeType.description.version].flat().includes(CACHING_VERSION)) return undefined;
	let connection: Connection | undefined;
	const closeFunction = async () => await connection?.client.close();
	try {
		const modules = loadModules();
		if (!modules) return undefined;
		connection = await connect(nodeType, context, modules.cache);
		if (!connection) return undefined;
		return { response: { tools: createTools(connection, context, modules.utils) }, closeFunction };
	} catch {
		await closeFunction();
		return undefined;
	}
}
