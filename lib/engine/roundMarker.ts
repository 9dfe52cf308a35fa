// Closes rounds on time. The engine (workflow-execute.ts) runs a node that has only some of its inputs when
// nothing else is left, and never while an ancestor also waits, which in a cycle is any node. So Tool Calling
// queues a marker for the Appender behind the round's branches, and the Appender releases what still waits there.
import {
	NodeHelpers,
	type IExecuteData,
	type IExecuteFunctions,
	type INode,
	type INodeExecutionData,
} from 'n8n-workflow';

import { isList } from '../input/values';
import type { LoopItems, Loop } from '../agent/loop/loop';
import { hintUnsupported, inputSourceOf, steppedNode } from './execution';
import { executionStackOf, type ExecutionStack } from './internals';

/** The engine saves its stack across a Wait, with this field. */
interface StackFrame extends IExecuteData {
	responsesLoop?: LoopItems & { node: string };
}

const isMarkerOf = (node: string) => (frame: StackFrame) => frame.responsesLoop?.node === node;

export const canEditExecutionStack = (context: IExecuteFunctions): boolean =>
	executionStackOf(context) !== undefined;

export function markerOf(context: IExecuteFunctions, node: string): StackFrame | undefined {
	const stack = executionStackOf(context)?.nodeExecutionStack ?? [];
	return [context.getExecuteData(), ...stack].find(isMarkerOf(node));
}

/** Call this just before a round leaves. It says whether the Appender is now sure to run. */
export function markRound(
	context: IExecuteFunctions,
	{ node, shape, entries, parked, runIndex }: Loop,
	waitingOutput: number,
): boolean {
	const executionStack = executionStackOf(context);
	if (!executionStack) {
		hintUnsupported(
			context,
			'what is yet to run',
			'a branch that splits may give the model only some of its rows, and a side path may run after the answer',
		);
		return false;
	}
	const appender = executionStack.workflow.getNode(shape.appenders[0] ?? '');
	// The engine passes nothing on from the node on which Execute Step was pressed (workflow-execute.ts).
	if (!appender || steppedNode(context) === node) return false;

	// Loop Over Items would go on from where the previous call left it (SplitInBatchesV3.node.ts).
	for (const name of shape.innerLoops) delete executionStack.contextData[`node:${name}`];
	const source = {
		previousNode: node,
		previousNodeOutput: waitingOutput,
		previousNodeRun: runIndex,
	};
	const marker: StackFrame = {
		node: appender,
		data: { main: [[{ json: {} }], []] },
		source: { main: [source] },
		responsesLoop: { node, entries, parked },
	};
	const stack = executionStack.nodeExecutionStack;
	// Retry On Fail can repeat a run that has opened its round already.
	if (stack[0] && isMarkerOf(node)(stack[0])) stack.shift();
	stack.unshift(marker);
	return true;
}

/** Takes a node's half-fed runs off the engine's list, oldest first. */
function takeWaitingRuns(executionStack: ExecutionStack, name: string, count = Infinity) {
	const { waitingExecution: waiting, waitingExecutionSource: sources } = executionStack;
	const runs = waiting[name] ?? {};
	const taken = Object.keys(runs)
		.slice(0, count)
		.map(Number)
		.map((index) => {
			const run = { inputs: runs[index]?.main ?? [], source: sources?.[name]?.[index] ?? null };
			delete runs[index];
			delete sources?.[name]?.[index];
			return run;
		});
	if (Object.keys(runs).length === 0) {
		delete waiting[name];
		delete sources?.[name];
	}
	return taken;
}

/** The inputs with which the engine would run a half-fed node outside a loop, if it would at all. */
function completeInputs(
	{ workflow }: ExecutionStack,
	node: INode,
	inputs: Array<INodeExecutionData[] | null>,
): INodeExecutionData[][] | undefined {
	const { description } = workflow.nodeTypes.getByNameAndVersion(node.type, node.typeVersion);
	const { requiredInputs = 0 } = description;
	const required =
		typeof requiredInputs === 'string'
			? workflow.expression.getSimpleParameterValue(node, requiredInputs, 'internal', {})
			: requiredInputs;
	const isFed = isList(required)
		? required.every((index) => inputs[Number(index)])
		: inputs.filter(Boolean).length >= Number(required);
	const length = NodeHelpers.getNodeInputs(workflow, node, description).length;
	return isFed ? Array.from({ length }, (_each, index) => inputs[index] ?? []) : undefined;
}

function takeNextJoin(
	executionStack: ExecutionStack,
	joins: readonly string[],
): IExecuteData | undefined {
	for (const name of joins) {
		const node = executionStack.workflow.getNode(name);
		while (node && Object.hasOwn(executionStack.waitingExecution, name)) {
			const [run] = takeWaitingRuns(executionStack, name, 1);
			const main = run && completeInputs(executionStack, node, run.inputs);
			if (main) return { node, data: { main }, source: run.source };
		}
	}
	return undefined;
}

/**
 * For the Appender. Once the round's branches have all run, gives the items that still waited on its
 * inputs. Until then it gives `undefined`, and the Appender runs again.
 */
export function settleRound(
	context: IExecuteFunctions,
	{ node, shape }: Loop,
): INodeExecutionData[] | undefined {
	const executionStack = executionStackOf(context);
	const marker = markerOf(context, node);
	if (!executionStack || !marker) return [];
	const executeData = context.getExecuteData();
	const stack = executionStack.nodeExecutionStack;
	if (marker !== executeData) {
		marker.source = executeData.source;
		if (stack[0] !== marker) return undefined;
		stack.shift();
	}
	const join = takeNextJoin(executionStack, shape.joins);
	if (join) {
		stack.unshift(join, { ...marker });
		return undefined;
	}
	// An inner agent's last Response can wait at its Appender, and would block the engine's own release.
	for (const name of shape.innerLoops) takeWaitingRuns(executionStack, name);
	return shape.appenders
		.flatMap((name) => takeWaitingRuns(executionStack, name))
		.flatMap(({ inputs }) => inputs.flatMap((items) => items ?? []));
}

/**
 * For Tool Calling. A side path that starts on the way back would run after the whole loop, and a chat
 * shows the node that ran last. This queues the run again behind such paths, and says whether it did.
 */
export function giveWayToSidePaths(context: IExecuteFunctions, { node, shape }: Loop): boolean {
	const stack = executionStackOf(context)?.nodeExecutionStack ?? [];
	const isSidePath = (frame: IExecuteData | undefined) =>
		frame !== undefined &&
		frame.node.name !== node &&
		shape.wayBack.includes(frame.source?.main?.[0]?.previousNode ?? '');
	let count = 0;
	while (isSidePath(stack[count])) count++;
	if (count === 0 || !shape.wayBack.includes(inputSourceOf(context)?.previousNode ?? ''))
		return false;
	stack.splice(count, 0, { ...context.getExecuteData() });
	return true;
}

/** What `execute` returns for a run that leaves no trace, and so is never the node that ran last. */
export function noRun(context: IExecuteFunctions): INodeExecutionData[][] | null {
	const executionStack = executionStackOf(context);
	// After such a run the engine does not look at its half-fed nodes (workflow-execute.ts).
	const wouldStrand =
		executionStack?.nodeExecutionStack.length === 0 &&
		Object.keys(executionStack.waitingExecution).length > 0;
	const executeData = context.getExecuteData();
	if (executeData.node.alwaysOutputData)
		executeData.node = { ...executeData.node, alwaysOutputData: false };
	return !executionStack || wouldStrand ? [[]] : null;
}
