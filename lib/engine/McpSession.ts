// One item's calls to one MCP Client Tool node.
import { AsyncLocalStorage } from 'node:async_hooks';

import {
	NodeConnectionTypes,
	NodeOperationError,
	type IDataObject,
	type IExecuteFunctions,
	type INodeExecutionData,
	type INodeType,
	type ISupplyDataFunctions,
} from 'n8n-workflow';

import { messageOf } from '../input/problem';
import { isList, isRecord, readText, recordOr, type JsonRecord } from '../input/values';
import { hintOnce, hintUnsupported } from './execution';
import { McpCacheSession } from './McpCacheSession';
import type { SuppliedTool } from './suppliedTool';

/**
 * A supplied MCP tool returns an error as if it were a result, and tells them apart only in its log
 * (`createCallTool` in nodes-langchain, mcp/McpClientTool/utils.ts). This gives that error to its call.
 */
const suppliedCall = new AsyncLocalStorage<{ hasFailed: boolean }>();

/** `execute` takes `tool` for the tool's name, and drops arguments that the schema does not name (mcp/shared/runtime.ts). */
function fitsExecute({ properties, additionalProperties }: JsonRecord): boolean {
	return !Object.hasOwn(recordOr(properties), 'tool') && !additionalProperties;
}

/**
 * Calls go through n8n's session cache where they can. Otherwise they go to the supplied tools, which drop
 * the content beside structured data. The first call decides, since the two do not share a session.
 */
export class McpSession {
	private readonly addOutputData: ISupplyDataFunctions['addOutputData'];
	private route?: McpCacheSession | 'supplied';
	private hasGivenOnlyData = false;
	/** Text is how a supplied tool returns an error. Only servers of MCP's first draft give it as a result. */
	private hasGivenUnloggedText = false;

	constructor(
		private readonly nodeType: INodeType,
		private readonly supplyContext: ISupplyDataFunctions,
		/** Ends the connection on which the tools were listed. */
		private readonly closeSupplied: () => Promise<void>,
	) {
		this.addOutputData = supplyContext.addOutputData.bind(supplyContext);
		supplyContext.addOutputData = (type, runIndex, data, ...rest) => {
			const call = suppliedCall.getStore();
			if (call && !isList(data)) call.hasFailed = true;
			else this.addOutputData(type, runIndex, data, ...rest);
		};
	}

	/** Gives the rows that the engine would get from the node. `schemas` are those of all its tools. */
	async call(
		agentContext: IExecuteFunctions,
		tool: SuppliedTool,
		args: JsonRecord,
		schemas: JsonRecord[],
	): Promise<INodeExecutionData[]> {
		const { supplyContext } = this;
		const { AiTool } = NodeConnectionTypes;
		const input = { ...args, tool: tool.name } as IDataObject;
		const { index } = supplyContext.addInputData(AiTool, [[{ json: input }]]);
		try {
			this.route ??= this.chooseRoute(schemas);
			const items =
				this.route === 'supplied'
					? await this.callSupplied(tool, args)
					: await this.route.call(input);
			this.addOutputData(AiTool, index, [items]);
			return items;
		} catch (error) {
			const logged = new NodeOperationError(supplyContext.getNode(), messageOf(error));
			this.addOutputData(AiTool, index, logged);
			throw error;
		} finally {
			this.showHints(agentContext);
		}
	}

	async close(): Promise<void> {
		if (this.route instanceof McpCacheSession) await this.route.close();
		await this.closeSupplied();
	}

	private chooseRoute(schemas: JsonRecord[]): McpCacheSession | 'supplied' {
		if (!McpCacheSession.isAvailable(this.nodeType) || !schemas.every(fitsExecute))
			return 'supplied';
		void this.closeSupplied();
		return new McpCacheSession(this.nodeType, this.supplyContext);
	}

	private showHints(agentContext: IExecuteFunctions): void {
		const { name } = this.supplyContext.getNode();
		if (this.route instanceof McpCacheSession && this.route.hasReconnected) {
			hintOnce(
				agentContext,
				`n8n did not keep an item's session with '${name}', and began a new one. What that server had noted in the session is gone.`,
			);
		}
		if (this.hasGivenOnlyData) {
			hintOnce(
				agentContext,
				`The model got only the structured data in some results of '${name}'. n8n dropped any text or image beside it.`,
			);
		}
		if (this.hasGivenUnloggedText) {
			hintUnsupported(
				agentContext,
				`whether a call of '${name}' failed`,
				'the model may have been given an error as a result',
			);
		}
	}

	private async callSupplied(tool: SuppliedTool, args: JsonRecord): Promise<INodeExecutionData[]> {
		const call = { hasFailed: false };
		// `invoke` would check the arguments again, and log the call a second time.
		const response = await suppliedCall.run(call, () =>
			tool.func ? tool.func(args) : tool.invoke(args, {}),
		);
		if (call.hasFailed) throw new Error(readText(response));
		this.hasGivenOnlyData ||= isRecord(response);
		this.hasGivenUnloggedText ||= typeof response === 'string';
		return [{ json: { response } as IDataObject }];
	}
}
