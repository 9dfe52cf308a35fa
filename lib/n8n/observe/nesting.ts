// Finds the agent whose call another agent serves: as its attached tool, in a branch, or in a sub-workflow.
import { AsyncLocalStorage } from 'node:async_hooks';

import type { IExecuteFunctions, INode } from 'n8n-workflow';

import type { ItemRun } from '../../agent/itemRun';
import { itemRunsInRound, type Loop } from '../../agent/loop/loop';
import { openCallsOf, type OpenCall } from '../../agent/state';
import {
	afterExecution,
	beforeEachNode,
	graphAround,
	parentExecutionOf,
	perExecution,
} from '../../engine/execution';
import { workflowOf } from '../../engine/internals';
import { ancestorFinder } from '../../engine/lineage';
import { loopsOf } from '../../engine/storedLedger';
import { nextEngineCall } from '../../engine/toolRequests';
import { callIdOf } from '../../history/items';
import { locatorId, recordOr } from '../../input/values';
import { logOf, updateLog, withTurn, type Log } from '../../observe/log';
import { LoopWiring } from '../../wiring/loopShape';

export interface ServedCall {
	itemRun: ItemRun;
	/** Missing where it could be any of several. */
	callId?: string;
}

const directCall = new AsyncLocalStorage<ServedCall>();

/** Runs an attached tool, so that an agent within it can find the call. */
export const runAsServedCall = <T>(call: ServedCall, work: () => Promise<T>): Promise<T> =>
	logOf(call.itemRun) ? directCall.run(call, work) : work();

interface ParentExecution {
	context: IExecuteFunctions;
	runningNode: string;
}

/** The executions in this process that keep a log, for their sub-workflows to find. */
const parentExecutions = new Map<string, ParentExecution>();

export const registerParentExecution = perExecution((context) => {
	const id = context.getExecutionId();
	const execution: ParentExecution = { context, runningNode: context.getNode().name };
	parentExecutions.set(id, execution);
	beforeEachNode(context, (node) => {
		execution.runningNode = node;
	});
	afterExecution(context, async () => {
		if (parentExecutions.get(id) === execution) parentExecutions.delete(id);
	});
	return execution;
});

const callsIn = (loop: Loop) =>
	itemRunsInRound(loop).flatMap((itemRun) =>
		openCallsOf(itemRun.progress).map((open) => ({ itemRun, open })),
	);

/** Gives a test for whether a call's branch leads to `node`. */
function leadsTo(context: IExecuteFunctions, loop: Loop, node: string) {
	const agent = workflowOf(context)?.getNode(loop.node) ?? {
		...context.getNode(),
		name: loop.node,
	};
	const graph = graphAround(context, agent);
	const wiring = graph && new LoopWiring(graph, loop.node);
	return ({ sent }: OpenCall) => {
		if (!sent || sent.awaitsPickUp) return false;
		const branch = wiring?.branches.find(({ key }) => key === sent.output);
		return !wiring || !branch || wiring.reachOf(branch).some(({ to }) => to === node);
	};
}

/** The call for which `node` runs. `findCallItem` gives the item that left an agent for it, if that is known. */
function findCallFor(
	context: IExecuteFunctions,
	node: string,
	findCallItem: (agent: string) => unknown,
): ServedCall | undefined {
	const loops = loopsOf(context).filter((loop) => loop.node !== node && loop.phase !== 'ended');
	// The innermost loop has the fewest nodes in its branches.
	for (const loop of loops.toSorted((a, b) => a.shape.branches.length - b.shape.branches.length)) {
		const engineCall = nextEngineCall(loop);
		const isBranch = loop.phase === 'open' && loop.shape.branches.includes(node);
		if (engineCall?.request?.node !== node && !isBranch) continue;
		const reaches = isBranch
			? leadsTo(context, loop, node)
			: (open: OpenCall) => open === engineCall;
		const possible = callsIn(loop).filter(({ open }) => reaches(open));
		const callItem = recordOr(findCallItem(loop.node));
		const round = recordOr(callItem.round);
		const named = possible.filter(
			({ itemRun, open }) =>
				callIdOf(open.call) === callItem.call_id && itemRun.index === round.item,
		);
		const [first, ...others] = round.node === loop.node ? named : possible;
		if (!first || others.some(({ itemRun }) => itemRun !== first.itemRun)) return undefined;
		const callId = others.length > 0 ? undefined : callIdOf(first.open.call);
		return { itemRun: first.itemRun, callId };
	}
	return undefined;
}

/** A sub-workflow that nobody waits for goes on while its parent serves other calls. */
function waitsForWorkflow({ context, runningNode }: ParentExecution, workflowId?: string): boolean {
	const nodes = workflowOf(context)?.nodes ?? {};
	const startsWithoutWaiting = ({ type, parameters }: INode) => {
		const target = locatorId(parameters.workflowId);
		return (
			type.endsWith('.executeWorkflow') &&
			(recordOr(parameters.options).waitForSubWorkflow ?? true) !== true &&
			(target === workflowId || !/^\w+$/.test(target))
		);
	};
	return (
		/\.(execute|tool)Workflow$/.test(nodes[runningNode]?.type ?? '') &&
		!Object.values(nodes).some(startsWithoutWaiting)
	);
}

/** An asynchronous context can leak into whatever its work wakes up, such as a stranger's execution. */
function findDirectCall(execution: string | undefined): ServedCall | undefined {
	const call = directCall.getStore();
	const isRunning = call?.itemRun.progress.at === 'calling';
	return isRunning && logOf(call.itemRun)?.execution === execution ? call : undefined;
}

function findCallInOwnExecution(context: IExecuteFunctions, position: number) {
	const self = context.getNode().name;
	const hasLogs = loopsOf(context).some(
		(loop) => loop.node !== self && itemRunsInRound(loop).some(logOf),
	);
	if (!hasLogs) return undefined;
	return findCallFor(context, self, (agent) => ancestorFinder(context)(agent, position));
}

function findCallInParentExecution(context: IExecuteFunctions, position: number) {
	const parent = parentExecutions.get(parentExecutionOf(context) ?? '');
	if (!parent || !waitsForWorkflow(parent, context.getWorkflow().id)) return undefined;
	const findCallItem = () => context.getInputData()[position]?.json;
	return findCallFor(parent.context, parent.runningNode, findCallItem);
}

/** The call that an item of this run serves, where its agent keeps a log. */
export function findServedCall(
	context: IExecuteFunctions,
	position: number,
): ServedCall | undefined {
	const found =
		findDirectCall(context.getExecutionId()) ??
		findCallInOwnExecution(context, position) ??
		findDirectCall(parentExecutionOf(context)) ??
		findCallInParentExecution(context, position);
	return found && logOf(found.itemRun) ? found : undefined;
}

/** Puts an ended agent's log into its caller's. False where that is gone, as after a sub-workflow's Wait. */
export function attachToParentLog(context: IExecuteFunctions, log: Log): boolean {
	const { caller } = log;
	if (!caller) return false;
	const isOwn = caller.execution === context.getExecutionId();
	const parentContext = isOwn ? context : parentExecutions.get(caller.execution)?.context;
	const loop = parentContext && loopsOf(parentContext).find(({ node }) => node === caller.node);
	const itemRun = loop?.entries.find(
		(each) => each.index === caller.item && logOf(each)?.traceId === log.traceId,
	);
	if (!itemRun || logOf(itemRun)?.ending) return false;
	const withAgent = ({ agents }: Log['turns'][number]) => ({
		agents: [...agents.filter(({ id }) => id !== log.id), log],
	});
	updateLog(itemRun, (parentLog) => withTurn(parentLog, withAgent, caller.turn));
	return true;
}
