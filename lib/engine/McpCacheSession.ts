// An item's session in n8n's own cache of MCP clients, reached through the MCP node's `execute`. That gives
// whole results and throws errors. See `executeMcpTool` in nodes-langchain, mcp/shared/runtime.ts.
import { randomUUID } from 'node:crypto';

import type {
	IDataObject,
	IExecuteFunctions,
	INodeExecutionData,
	INodeType,
	ISupplyDataFunctions,
} from 'n8n-workflow';

import { isList } from '../input/values';
import { derive } from './internals';

/** From this version of the node, `execute` uses the cache (McpClientTool.node.ts). */
const CACHING_VERSION = 1.4;

/** By default the cache holds 500 sessions for the whole process, and drops the oldest (McpClientsManager.ts). */
const MAX_SESSIONS = 250;

/** By default it also drops a session that is idle for five minutes, which one turn can take. */
const KEEP_ALIVE_MS = 60_000;

let openSessions = 0;

/** Version 1 has only SSE, and another name for the address. */
function readParameter(context: ISupplyDataFunctions, name: string, fallback: unknown): unknown {
	if (context.getNode().typeVersion === 1) {
		if (name === 'serverTransport') return 'sse';
		if (name === 'endpointUrl') return context.getNodeParameter('sseEndpoint', 0);
	}
	return context.getNodeParameter(name, 0, fallback);
}

export class McpCacheSession {
	/** Whether the cache has lost the session at some time, and opened another. */
	hasReconnected = false;
	/** The cache keys a session by execution and node, so each item poses as an execution. */
	private readonly executionId = randomUUID();
	private readonly keepAlive: NodeJS.Timeout;
	/** Takes the session out of the cache. It is set once there is one. */
	private release?: () => unknown;
	/** Shows that there was a session even where the cache did not take it, and so gave no `release`. */
	private hasAnswered = false;

	static isAvailable({ description }: INodeType): boolean {
		return [description.version].flat().includes(CACHING_VERSION) && openSessions < MAX_SESSIONS;
	}

	constructor(
		private readonly nodeType: INodeType,
		private readonly context: ISupplyDataFunctions,
	) {
		openSessions += 1;
		this.keepAlive = setInterval(() => this.touch(), KEEP_ALIVE_MS).unref();
	}

	/** `input` holds the arguments, and the tool's name under `tool`. */
	async call(input: IDataObject): Promise<INodeExecutionData[]> {
		const items = await this.execute([{ json: input }]);
		if (items.length === 0) throw new Error('The MCP server no longer offers this tool.');
		return items;
	}

	async close(): Promise<void> {
		openSessions -= 1;
		clearInterval(this.keepAlive);
		await this.release?.();
	}

	/** A run without items counts as a use. A failure here shows in the next call. */
	private async touch(): Promise<void> {
		if (this.release) await Promise.allSettled([this.execute([])]);
	}

	private async execute(items: INodeExecutionData[]): Promise<INodeExecutionData[]> {
		const { context } = this;
		const node = context.getNode();
		const wasConnected = this.release !== undefined || this.hasAnswered;
		let isCacheHit = false;
		const overrides = {
			getNode: () => ({ ...node, typeVersion: Math.max(node.typeVersion, CACHING_VERSION) }),
			getNodeParameter: (name: string, _itemIndex: number, fallback: unknown) =>
				readParameter(context, name, fallback),
			getInputData: () => items,
			getExecutionId: () => this.executionId,
			// Its owner closes the session, also when the execution is stopped.
			onExecutionCancellation: () => {},
			onExecutionFinish: (release: () => unknown) => {
				this.release = release;
			},
			// The cache tells only its log whether it still had the session.
			logger: derive(context.logger, {
				debug: (message: string) => {
					isCacheHit ||= message.includes('cache hit');
				},
			}),
		};
		try {
			const executeContext = derive(context, overrides) as unknown as IExecuteFunctions;
			const output = await this.nodeType.execute?.call(executeContext);
			this.hasAnswered = true;
			return isList(output) ? (output[0] ?? []) : [];
		} finally {
			this.hasReconnected ||= wasConnected && !isCacheHit;
		}
	}
}
