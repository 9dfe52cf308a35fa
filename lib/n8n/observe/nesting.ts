// Finds the agent whose call another agent serves: as its attached tool, in a branch, or in a sub-workflow.
import { AsyncLocalStorage } from 'node:async_hooks';

import type { IExecuteFunctions, INode } from 'n8n-workflow';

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
import { note, type ItemRun } from '../../agent/itemRun';
import { withTurn, type Log } from '../../observe/log';
import { itemRunsInRound, type Loop } from '../../agent/loop/loop';
import { openCallsOf, type OpenCall } from '../../agent/state';

export interface ServedCall {
	entry: ItemRun;
	callId?: string;
}

const directCall = new AsyncLocalStorage<ServedCall>();

/** Runs an attached tool, so that an agent within it can find the call. */
export const runAsServedCall = <T>(call: ServedCall, work: () => Promise<T>): Promise<T> =>
	call.entry.log ? directCall.run(call, work) : work();

/** The executions in this process that keep a log, for their sub-workflows to find. */
const parentExecutions = new Map<string, { context: IExecuteFunctions; running?: string }>();

export const registerParentExecution = perExecution((context) => {
	const [id, known] = [context.getExecutionId(), { context, running: context.getNode().name }];
	parentExecutions.set(id, known);
	beforeEachNode(context, (node) => (known.running = node));
	afterExecution(
		context,
		async () => parentExecutions.get(id) === known && parentExecutions.delete(id),
	);
	return known;
});

const callsIn = (loop: Loop) =>
	itemRunsInRound(loop).flatMap((itemRun) =>
		openCallsOf(itemRun.progress).map((open) => ({ entry: itemRun, open })),
	);

function leadsTo(context: IExecuteFunctions, loop: Loop, node: string) {
	const graph = graphAround(context, { ...context.getNode(), name: loop.node });
	const isEnd = (name: string) => name === loop.node;
	return ({ sent }: OpenCall) =>
		sent !== undefined &&
		(graph?.downstream(graph.from(loop.node, sent.output), isEnd).some(({ to }) => to === node) ??
			true);
}

/** `clue` gives the item that left a loop for the branch, as far as it is known. */
function servedBy(
	context: IExecuteFunctions,
	node: string,
	clue: (agent: string) => unknown,
): ServedCall | undefined {
	const loops = loopsOf(context).filter((loop) => loop.node !== node && loop.phase !== 'ended');
	// The innermost loop has the fewest nodes in its branches.
	for (const loop of loops.toSorted((a, b) => a.shape.branches.length - b.shape.branches.length)) {
		const asked = nextEngineCall(loop);
		const isBranch = loop.phase === 'open' && loop.shape.branches.includes(node);
		if (asked?.request?.node !== node && !isBranch) continue;
		const isOnTheWay = isBranch ? leadsTo(context, loop, node) : (open: OpenCall) => open === asked;
		const possible = callsIn(loop).filter(({ open }) => isOnTheWay(open));
		const { call_id, round } = recordOr(clue(loop.node));
		const named = possible.filter(
			({ entry, open }) => callIdOf(open.call) === call_id && entry.index === recordOr(round).item,
		);
		const [first, ...others] = recordOr(round).node === loop.node ? named : possible;
		if (!first || others.some(({ entry }) => entry !== first.entry)) return undefined;
		return {
			entry: first.entry,
			callId: others.length > 0 ? undefined : callIdOf(first.open.call),
		};
	}
	return undefined;
}

/** A sub-workflow that nobody waits for goes on while its parent serves other calls. */
function isAwaited(parent: IExecuteFunctions, running: string, workflowId?: string): boolean {
	const nodes = workflowOf(parent)?.nodes ?? {};
	const letsGo = ({ type, parameters }: INode) => {
		const target = locatorId(parameters.workflowId);
		return (
			type.endsWith('.executeWorkflow') &&
			(recordOr(parameters.options).waitForSubWorkflow ?? true) !== true &&
			(target === workflowId || !/^\w+$/.test(target))
		);
	};
	return (
		/\.(execute|tool)Workflow$/.test(nodes[running]?.type ?? '') &&
		!Object.values(nodes).some(letsGo)
	);
}

/** The call that an item of this run serves, where its agent keeps a log. */
export function findServedCall(
	context: IExecuteFunctions,
	position: number,
): ServedCall | undefined {
	const [own, parent] = [context.getExecutionId(), parentExecutionOf(context)];
	const self = context.getNode().name;
	const hasLogs = loopsOf(context).some(
		(loop) => loop.node !== self && itemRunsInRound(loop).some(({ log }) => log),
	);
	const near =
		hasLogs && servedBy(context, self, (agent) => ancestorFinder(context)(agent, position));
	// An asynchronous context can leak into whatever its work wakes up, such as a stranger's execution.
	const direct = directCall.getStore();
	const directIn = (execution?: string) =>
		direct?.entry.log?.execution === execution && direct?.entry.progress.at === 'calling' && direct;
	const above = parentExecutions.get(parent ?? '');
	const found =
		directIn(own) ||
		near ||
		directIn(parent) ||
		(above?.running &&
			isAwaited(above.context, above.running, context.getWorkflow().id) &&
			servedBy(above.context, above.running, () => context.getInputData()[position]?.json));
	return found && found.entry.log ? found : undefined;
}

/** Puts an ended agent's log into its caller's. False where that is gone, as after a sub-workflow's Wait. */
export function attachToParentLog(context: IExecuteFunctions, log: Log): boolean {
	const { caller } = log;
	const isOwn = caller?.execution === context.getExecutionId();
	const home = isOwn ? context : parentExecutions.get(caller?.execution ?? '')?.context;
	const itemRun =
		home &&
		loopsOf(home)
			.find(({ node }) => node === caller?.node)
			?.entries.find(
				({ index, log: its }) => index === caller?.item && its?.traceId === log.traceId,
			);
	if (!caller || !itemRun || itemRun.log?.ending) return false;
	const withAgent = ({ agents }: Log['turns'][number]) => ({
		agents: [...agents.filter(({ id }) => id !== log.id), log],
	});
	note(itemRun, (its) => withTurn(its, withAgent, caller.turn));
	return true;
}
