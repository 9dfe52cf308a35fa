// A turn's calls, from their start until the model has all their outputs.
import { planCall, type Toolset } from '../tools/calls/plan';
import { errorOutput } from '../tools/calls/toolOutputs';
import type { CallRunner, Host } from './host';
import { applyEvent, type ItemRun } from './itemRun';
import { assertWithinLimits } from './limits';
import { emit, type Listener } from './listener';
import { isNotStarted, openCallsOf, type CallChange, type OpenCall, type StateAt } from './state';

export type CallChanges = ReadonlyMap<OpenCall, CallChange>;

/** Applies each change to the item that has that call. */
export function updateCalls(
	itemRuns: readonly ItemRun[],
	changes: CallChanges,
	listeners: readonly Listener[],
): void {
	for (const itemRun of itemRuns) {
		const changed = openCallsOf(itemRun.progress).filter((open) => changes.has(open));
		if (changed.length === 0) continue;
		applyEvent(itemRun, { kind: 'called', changes });
		for (const open of changed) {
			const { call, answer, produced } = { ...open, ...changes.get(open) };
			const hasEnded = answer !== undefined || produced !== undefined;
			if (hasEnded) emit(listeners, 'callEnded', { itemRun, call, toolOutput: answer });
		}
	}
}

/** Starts those of an item's calls that have not run, all at once. */
export async function startCalls(
	host: Host,
	itemRun: ItemRun,
	{ thread, calls }: StateAt<'calling'>,
	{ toolset, runner }: { toolset: Toolset; runner: CallRunner },
): Promise<void> {
	const { limits } = await host.config(itemRun);
	assertWithinLimits(thread, limits);
	runner.assertReady();

	const changes = new Map<OpenCall, CallChange>();
	const start = async (open: OpenCall) => {
		const plan = planCall(open.call, toolset);
		if (plan.kind === 'refused') changes.set(open, { answer: errorOutput(open.call, plan.error) });
		else changes.set(open, await runner.start(plan));
	};
	const results = await Promise.allSettled(calls.filter(isNotStarted).map(start));
	// Where one call fails the item, the others are noted first, so that a retry does not repeat them.
	updateCalls([itemRun], changes, host.listeners);
	const rejected = results.find((result) => result.status === 'rejected');
	if (rejected) throw rejected.reason;
}

/** Makes the outputs of an item's calls its next request. */
export function endTurn(itemRun: ItemRun, listeners: readonly Listener[]): void {
	applyEvent(itemRun, { kind: 'answered' });
	const { progress } = itemRun;
	if (progress.at === 'asking')
		emit(listeners, 'turnEnded', { itemRun, toolOutputs: progress.thread.pending });
}
