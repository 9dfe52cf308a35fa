// Closes rounds on time. Left alone, the engine runs a half-fed node only when nothing else is left,
// and never while an ancestor also waits, which in a cycle is any node. So Tool Calling queues a marker
// for the Appender behind the round's branches, and the Appender releases what still waits there.
import {
	NodeHelpers,
	type IExecuteData,
	type IExecuteFunctions,
	type INode,
	type INodeExecutionData,
} from 'n8n-workflow';

import { isList } from '../input/values';
import type { LoopItems, Loop } from '../agent/loop/loop';
import { inputSourceOf, steppedNode } from './execution';
import { executionStackOf, type ExecutionStack } from './internals';

/** The engine saves its stack across a Wait, with this field. */
interface StackEntry extends IExecuteData {
	responsesLoop?: LoopItems & { node: string };
}

const isMarkerOf = (node: string) => (entry: StackEntry) => entry.responsesLoop?.node === node;

export const canEditExecutionStack = (context: IExecuteFunctions): boolean =>
	executionStackOf(context) !== undefined;

export function markerOf(context: IExecuteFunctions, node: string): StackEntry | undefined {
	const stack = executionStackOf(context)?.nodeExecutionStack ?? [];
	return [context.getExecuteData(), ...stack].find(isMarkerOf(node));
}

/** Call this just before a round leaves. It says whether the Appender is now sure to run. */
export function markRound(
	context: IExecuteFunctions,
	{ node, shape, entries, parked, runIndex }: Loop,
	waitingOutput: number,
): boolean {
	const schedule = executionStackOf(context);
	const appender = schedule?.workflow.getNode(shape.appenders[0] ?? '');
	// The engine passes nothing on from the node on which Execute Step was pressed.
	if (!schedule || !appender || steppedNode(context) === node) return false;

	// Loop Over Items would go on from where the previous call left it.
	for (const name of shape.innerLoops) delete schedule.contextData[`node:${name}`];
	const source = {
		previousNode: node,
		previousNodeOutput: waitingOutput,
		previousNodeRun: runIndex,
	};
	const marker: StackEntry = {
		node: appender,
		data: { main: [[{ json: {} }], []] },
		source: { main: [source] },
		responsesLoop: { node, entries, parked },
	};
	const stack = schedule.nodeExecutionStack;
	// Retry On Fail can repeat a run that has opened its round already.
	stack.splice(0, stack[0] && isMarkerOf(node)(stack[0]) ? 1 : 0, marker);
	return true;
}

/** Takes a node's half-fed runs off the engine's list, oldest first. */
function takeWaiting(schedule: ExecutionStack, name: string, count = Infinity) {
	const { waitingExecution: waiting, waitingExecutionSource: sources } = schedule;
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

function nextJoin(schedule: ExecutionStack, joins: readonly string[]): IExecuteData | undefined {
	for (const name of joins) {
		const node = schedule.workflow.getNode(name);
		while (node && Object.hasOwn(schedule.waitingExecution, name)) {
			const [run] = takeWaiting(schedule, name, 1);
			const main = run && completeInputs(schedule, node, run.inputs);
			if (main) return { node, data: { main }, source: run.source };
		}
	}
	return undefined;
}

/**
 * For the Appender. Once the round has run dry, gives the results that still waited on its lower
 * input. Until then it gives `undefined`, and the Appender comes up again.
 */
export function settleRound(
	context: IExecuteFunctions,
	{ node, shape }: Loop,
): INodeExecutionData[] | undefined {
	const schedule = executionStackOf(context);
	const marker = markerOf(context, node);
	if (!schedule || !marker) return [];
	const own = context.getExecuteData();
	const stack = schedule.nodeExecutionStack;
	if (marker !== own) {
		marker.source = own.source;
		if (stack[0] !== marker) return undefined;
		stack.shift();
	}
	const join = nextJoin(schedule, shape.joins);
	if (join) {
		stack.unshift(join, { ...marker });
		return undefined;
	}
	// An inner agent's last Response can wait at its Appender, and would block the engine's own release.
	for (const name of shape.innerLoops) takeWaiting(schedule, name);
	return shape.appenders
		.flatMap((name) => takeWaiting(schedule, name))
		.flatMap(({ inputs }) => inputs[1] ?? []);
}

/**
 * For Tool Calling. A side path that starts on the way back would run after the whole loop, and a chat
 * shows the node that ran last. This queues the run again behind such paths, and says whether it did.
 */
export function giveWayToSidePaths(context: IExecuteFunctions, { node, shape }: Loop): boolean {
	const stack = executionStackOf(context)?.nodeExecutionStack ?? [];
	const isSidePath = (entry: IExecuteData | undefined) =>
		entry !== undefined &&
		entry.node.name !== node &&
		shape.wayBack.includes(entry.source?.main?.[0]?.previousNode ?? '');
	let count = 0;
	while (isSidePath(stack[count])) count++;
	if (count === 0 || !shape.wayBack.includes(inputSourceOf(context)?.previousNode ?? ''))
		return false;
	stack.splice(count, 0, { ...context.getExecuteData() });
	return true;
}

/** What `execute` returns for a run that leaves no trace, and so is never the node that ran last. */
export function noRun(context: IExecuteFunctions): INodeExecutionData[][] | null {
	const schedule = executionStackOf(context);
	// After such a run the engine does not look at its half-fed nodes.
	const wouldStrand =
		schedule?.nodeExecutionStack.length === 0 && Object.keys(schedule.waitingExecution).length > 0;
	const own = context.getExecuteData();
	if (own.node.alwaysOutputData) own.node = { ...own.node, alwaysOutputData: false };
	return !schedule || wouldStrand ? [[]] : null;
}
