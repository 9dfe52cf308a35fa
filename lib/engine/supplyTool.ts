// Gets LangChain tools from the sub-nodes under Tool Calling, each set up for one item.
import { NodeConnectionTypes, type IExecuteFunctions, type INode } from 'n8n-workflow';

import { Problem } from '../input/problem';
import { isList, isRecord, type JsonRecord } from '../input/values';
import { isMcpClient } from '../wiring/directTools';
import { internals, createToolContext } from './internals';
import { withWholeResults } from './mcpResults';
import { instrumentNodeType, type ToolCapture } from './instrumentTool';

/** What we use of the tools that n8n's sub-nodes supply. */
export interface SuppliedTool {
	name: string;
	description?: string;
	schema?: unknown;
	metadata?: JsonRecord;
	invoke(args: unknown, config: { signal?: AbortSignal }): Promise<unknown>;
	/** `invoke` without its check of the arguments. */
	_call?(args: unknown): Promise<unknown>;
	func?: (...args: unknown[]) => Promise<unknown>;
}

export interface SuppliedTools {
	tools: SuppliedTool[];
	/** A toolkit, such as an MCP client, holds a session that should last. */
	isSession: boolean;
	close(): Promise<void>;
}

export function attachedNodes(context: IExecuteFunctions, self: string): INode[] {
	const nodes = internals(context).getConnectedNodes?.(NodeConnectionTypes.AiTool);
	if (nodes) return nodes;
	const options = { connectionType: NodeConnectionTypes.AiTool, depth: 1 };
	if (context.getParentNodes(self, options).every(({ disabled }) => disabled)) return [];
	throw unknownEngine();
}

const unknownEngine = () =>
	new Problem(
		'Attached tools do not work in this version of n8n',
		'Update n8n-nodes-responses-loop, or define each tool as a function with a branch.',
	);

export const isReview = ({ type }: INode): boolean => type.endsWith('HitlTool');

export async function supplyTools(
	context: IExecuteFunctions,
	node: INode,
	itemIndex: number,
	capture?: ToolCapture,
): Promise<SuppliedTools> {
	const closers: Array<() => Promise<void>> = [];
	const close = async () =>
		void (await Promise.allSettled(closers.splice(0).map((each) => each())));
	const own = createToolContext(
		context,
		itemIndex,
		node,
		closers,
		capture && { json: capture.json, wrap: (type) => instrumentNodeType(type, capture) },
	);
	if (!own) throw unknownEngine();
	try {
		const supplied = [await own.getInputConnectionData(NodeConnectionTypes.AiTool, 0)].flat();
		const kits = supplied.map((each) => (isRecord(each) && isList(each.tools) ? each.tools : each));
		const isSession = !isReview(node) && kits.some(isList);
		const tools = kits.flat() as SuppliedTool[];
		if (isMcpClient(node.type)) tools.forEach(withWholeResults);
		return { tools, isSession, close };
	} catch (error) {
		await close();
		throw error;
	}
}
