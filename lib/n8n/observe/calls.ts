// Only the host knows when a call really starts, so it tells the listeners.
import type { ItemRun } from '../../agent/itemRun';
import { emit, emitAndWait, type Listener } from '../../agent/listener';
import { itemRunsInRound, type Loop } from '../../agent/loop/loop';
import { openCallsOf, type CallChange } from '../../agent/state';
import { nextEngineCall } from '../../engine/toolRequests';
import { callIdOf, type CallItem } from '../../history/items';
import { runAsServedCall } from './nesting';

/** Runs an attached tool that is called directly. */
export async function observeDirectCall(
	listeners: readonly Listener[],
	itemRun: ItemRun,
	call: CallItem,
	work: () => Promise<CallChange>,
): Promise<CallChange> {
	await emitAndWait(listeners, 'callStarted', { itemRun, call });
	const change = await runAsServedCall({ itemRun, callId: callIdOf(call) }, work);
	emit(listeners, 'callEnded', { itemRun, call });
	return change;
}

/** For the calls that leave this run: to their branches, or to the engine. */
export async function announceLeavingCalls(listeners: readonly Listener[], loop: Loop) {
	const engineCall = nextEngineCall(loop);
	for (const itemRun of itemRunsInRound(loop)) {
		for (const open of openCallsOf(itemRun.progress)) {
			if (!open.sent && open !== engineCall) continue;
			const event = open.sent?.awaitsPickUp ? 'callSent' : 'callStarted';
			await emitAndWait(listeners, event, { itemRun, call: open.call });
		}
	}
}
