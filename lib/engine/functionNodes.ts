// n8n hands each Function node all of a round's calls. This keeps those that have no call from running,
// and a deactivated one, which n8n makes pass its input on, from letting any call through.
import type { IExecuteData, IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { isList, recordOr } from '../input/values';
import { branchKeyOf, formOf, isFunctionNode } from '../wiring/branches';
import type { GraphNode } from '../wiring/graph';
import { nodeSettingsOf, perExecution } from './execution';
import { executionStackOf, internals, workflowOf } from './internals';

const CALLS_OUTPUT = 2;

/** The Function nodes behind an agent's Calls, in the order in which they were wired. */
export function functionNodesBehind(context: IExecuteFunctions, agent: string): GraphNode[] {
	const workflow = workflowOf(context);
	if (!workflow) {
		const isBehindAgent = ({ name }: GraphNode) =>
			context.getParentNodes(name, { depth: 1 }).some((parent) => parent.name === agent);
		const children = context.getChildNodes(agent, { includeNodeParameters: true });
		return children.filter((node) => isFunctionNode(node) && isBehindAgent(node));
	}
	const wires = workflow.connectionsBySourceNode[agent]?.main?.[CALLS_OUTPUT] ?? [];
	return [...new Set(wires.map(({ node }) => node))]
		.flatMap((name) => workflow.getNode(name) ?? [])
		.filter(isFunctionNode)
		.map((node) => ({ ...node, settings: nodeSettingsOf(context, node) }));
}

/** The key of the Function node that a call is for. */
export const addresseeOf = ({ json }: INodeExecutionData): unknown => recordOr(json.round).function;

/** A Function node's input, wherever `sortFrames` has put it. */
export const callsHandedTo = (context: IExecuteFunctions): INodeExecutionData[] =>
	context.getExecuteData().data.main?.find((items) => items?.length) ?? [];

/**
 * Of a deactivated node n8n passes on only the first input (`handleDisabledNode` in workflow-execute.ts). So the
 * calls wait on a second one, in case the node is deactivated before a failed execution is retried.
 */
function sortFrames(stack: IExecuteData[], agent: string): void {
	const served = new Set<string>();
	const kept = stack.filter((frame) => {
		const { node, data, source } = frame;
		const [calls] = data.main ?? [];
		if (!isFunctionNode(node) || source?.main?.[0]?.previousNode !== agent || !calls?.length)
			return true;
		const key = branchKeyOf(formOf(node));
		const hasCall = calls.some((call) => addresseeOf(call) === key);
		// A wire that is saved twice would run the node twice.
		if (node.disabled || !hasCall || served.has(node.name)) return false;
		served.add(node.name);
		frame.data = { main: [[], calls] };
		return true;
	});
	stack.splice(0, stack.length, ...kept);
}

function handlersAfterNode(context: IExecuteFunctions) {
	const handlers = internals(context).additionalData?.hooks?.handlers?.nodeExecuteAfter;
	return isList(handlers) && executionStackOf(context) ? handlers : undefined;
}

export const canSortCalls = (context: IExecuteFunctions): boolean =>
	handlersAfterNode(context) !== undefined;

const sortedAgents = perExecution((context) => {
	const agents = new Set<string>();
	// The engine has queued a node's successors by then. This goes first, before n8n saves the progress.
	handlersAfterNode(context)?.unshift((node) => {
		const stack = agents.has(node) && executionStackOf(context)?.nodeExecutionStack;
		if (stack) sortFrames(stack, node);
	});
	return agents;
});

/** Call this in each run of an agent that has Function nodes. */
export function sortCallsAfterRun(context: IExecuteFunctions, agent: string): void {
	sortedAgents(context).add(agent);
}
