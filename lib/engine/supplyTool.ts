// Gets LangChain tools from the sub-nodes under Tool Calling, each set up for one item.
import {
	NodeConnectionTypes,
	type IExecuteFunctions,
	type INode,
	type INodeType,
} from 'n8n-workflow';

import { isList, isRecord, type JsonRecord } from '../input/values';
import { isMcpClient } from '../wiring/directTools';
import { createCloseList } from './closableContext';
import { instrumentNodeType, type ToolCapture } from './instrumentTool';
import { createToolContext, derive, internals } from './internals';
import { McpSession } from './McpSession';
import { ToolsUnsupported, type SuppliedTool } from './suppliedTool';

export interface SuppliedTools {
	tools: SuppliedTool[];
	/** A toolkit, such as an MCP client, holds a session that should last. */
	isSession: boolean;
	/** For an MCP client, what its tools are called through. */
	mcpSession?: McpSession;
	close(): Promise<void>;
}

export function attachedNodes(context: IExecuteFunctions, self: string): INode[] {
	const nodes = internals(context).getConnectedNodes?.(NodeConnectionTypes.AiTool);
	if (nodes) return nodes;
	const options = { connectionType: NodeConnectionTypes.AiTool, depth: 1 };
	if (context.getParentNodes(self, options).every(({ disabled }) => disabled)) return [];
	throw new ToolsUnsupported();
}

export const isReview = ({ type }: INode): boolean => type.endsWith('HitlTool');

interface SupplyOptions {
	/** Replaces the item's fields. */
	json?: JsonRecord;
	/** Gives the code that n8n runs in place of the sub-node's. */
	wrap?(nodeType: INodeType): INodeType;
}

async function supply(
	context: IExecuteFunctions,
	node: INode,
	itemIndex: number,
	{ json, wrap }: SupplyOptions = {},
): Promise<SuppliedTools> {
	const { closeFunctions, close } = createCloseList();
	let wasWrapped = false;
	const toolContext = createToolContext(context, {
		itemIndex,
		subNode: node,
		closeFunctions,
		json,
		wrap:
			wrap &&
			((nodeType) => {
				wasWrapped = true;
				return wrap(nodeType);
			}),
	});
	if (!toolContext) throw new ToolsUnsupported();
	try {
		const supplied = [
			await toolContext.getInputConnectionData(NodeConnectionTypes.AiTool, 0),
		].flat();
		// An n8n that looked past this context would give other sub-nodes' tools, or ones that hide their errors.
		if (supplied.length !== 1 || (wrap && !wasWrapped)) throw new ToolsUnsupported();
		const [response] = supplied;
		const oneOrMany = isRecord(response) && isList(response.tools) ? response.tools : response;
		const tools = [oneOrMany].flat() as SuppliedTool[];
		return { tools, isSession: isList(oneOrMany) && !isReview(node), close };
	} catch (error) {
		await close();
		throw error;
	}
}

async function supplyMcpTools(
	context: IExecuteFunctions,
	node: INode,
	itemIndex: number,
): Promise<SuppliedTools> {
	let mcpSession: McpSession | undefined;
	const wrap = (nodeType: INodeType) => {
		const supplyData: INodeType['supplyData'] = async function (index) {
			mcpSession = new McpSession(this);
			return await mcpSession.open(nodeType, index);
		};
		return derive(nodeType, { supplyData });
	};
	const supplied = await supply(context, node, itemIndex, { wrap });
	return { ...supplied, mcpSession };
}

/** A sub-node's tools, to offer them to the model. */
export function supplyTools(
	context: IExecuteFunctions,
	node: INode,
	itemIndex: number,
): Promise<SuppliedTools> {
	if (isMcpClient(node.type)) return supplyMcpTools(context, node, itemIndex);
	return supply(context, node, itemIndex);
}

/** A sub-node's tool for the one call that `capture` records. */
export function supplyToolForCall(
	context: IExecuteFunctions,
	node: INode,
	itemIndex: number,
	capture: ToolCapture,
): Promise<SuppliedTools> {
	return supply(context, node, itemIndex, {
		json: capture.json,
		wrap: (nodeType) => instrumentNodeType(nodeType, capture),
	});
}
