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
	type SupplyData,
} from 'n8n-workflow';

import { messageOf } from '../input/problem';
import { isList, isRecord, readText, recordOr, recordsIn, type JsonRecord } from '../input/values';
import { hintOnce, hintUnsupported } from './execution';
import { supplyWithOwnClient } from './mcpClient';
import { ToolsUnsupported, type SuppliedTool } from './suppliedTool';

/**
 * n8n's own MCP tool returns an error as if it were a result, and tells them apart only in its log
 * (`createCallTool` in nodes-langchain, mcp/McpClientTool/utils.ts). This gives that error to its call.
 */
const currentCall = new AsyncLocalStorage<{ hasFailed: boolean }>();

/** `invoke` would check the arguments again, and log the call a second time. */
const callTool = (tool: SuppliedTool, args: JsonRecord) =>
	tool.func ? tool.func(args) : tool.invoke(args, {});

function errorTextOf({ content, structuredContent }: JsonRecord): string {
	const texts = recordsIn(content).map(({ text }) => readText(text));
	return texts.filter(Boolean).join('\n') || readText(structuredContent) || 'The tool failed.';
}

/** Throws a result that is an error. Servers of MCP's first draft give `toolResult` in place of `content`. */
function toRow(result: JsonRecord): JsonRecord {
	if (result.isError) throw new Error(errorTextOf(result));
	const { content, toolResult = content, structuredContent } = result;
	return { response: toolResult, ...(isRecord(structuredContent) && { structuredContent }) };
}

/** Calls go to the item's own client. Where n8n gives none, they go to n8n's tools, with a hint of what those drop. */
export class McpSession {
	private readonly addOutputData: ISupplyDataFunctions['addOutputData'];
	private hasOwnClient = false;

	constructor(private readonly supplyContext: ISupplyDataFunctions) {
		this.addOutputData = supplyContext.addOutputData.bind(supplyContext);
		supplyContext.addOutputData = (type, runIndex, data, ...rest) => {
			const call = currentCall.getStore();
			if (call && !isList(data)) call.hasFailed = true;
			else this.addOutputData(type, runIndex, data, ...rest);
		};
	}

	/** Stands in for the node's `supplyData`. */
	async open(nodeType: INodeType, itemIndex: number): Promise<SupplyData> {
		const supplied = await supplyWithOwnClient(nodeType, this.supplyContext);
		this.hasOwnClient = supplied !== undefined;
		if (supplied) return supplied;
		if (!nodeType.supplyData) throw new ToolsUnsupported();
		return await nodeType.supplyData.call(this.supplyContext, itemIndex);
	}

	/** Gives the rows that the engine would get from the node. */
	async call(
		agentContext: IExecuteFunctions,
		tool: SuppliedTool,
		args: JsonRecord,
	): Promise<INodeExecutionData[]> {
		const { supplyContext } = this;
		const { AiTool } = NodeConnectionTypes;
		const input = { ...args, tool: tool.name } as IDataObject;
		const { index } = supplyContext.addInputData(AiTool, [[{ json: input }]]);
		try {
			const row = this.hasOwnClient
				? toRow(recordOr(await callTool(tool, args)))
				: await this.callN8nTool(agentContext, tool, args);
			const items = [{ json: row as IDataObject }];
			this.addOutputData(AiTool, index, [items]);
			return items;
		} catch (error) {
			const logged = new NodeOperationError(supplyContext.getNode(), messageOf(error));
			this.addOutputData(AiTool, index, logged);
			throw error;
		}
	}

	private async callN8nTool(
		agentContext: IExecuteFunctions,
		tool: SuppliedTool,
		args: JsonRecord,
	): Promise<JsonRecord> {
		const { name } = this.supplyContext.getNode();
		// Which part n8n drops depends on its version, and a result does not show whether it had one.
		hintOnce(
			agentContext,
			`In this version of n8n, the model gets either the content or the structured data of a result of '${name}', and only the first text of an error. Update n8n to give it all.`,
		);
		const call = { hasFailed: false };
		const response = await currentCall.run(call, () => callTool(tool, args));
		if (call.hasFailed) throw new Error(readText(response));
		// Text is how n8n's tool returns an error. Only servers of MCP's first draft give it as a result.
		if (typeof response === 'string') {
			hintUnsupported(
				agentContext,
				`whether a call of '${name}' failed`,
				'the model may have been given an error as a result',
			);
		}
		return { response };
	}
}
