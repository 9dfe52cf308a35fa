// A turn's calls leave in rounds. The first carries all that go together, and each carries at most one
// that goes alone.
import { endTurn, updateCalls } from '../calls';
import type { ItemRun } from '../itemRun';
import { emitAndWait, type Listener } from '../listener';
import {
	openCallsOf,
	toolOutputOf,
	type CallChange,
	type OpenCall,
	type RoutedCall,
} from '../state';
import { excludeFromContext, itemRunsInRound, type Loop } from './loop';
import { parkWaitingItems } from './parking';

/** The calls that the branches have now. */
export const sentCalls = (loop: Loop): OpenCall[] =>
	itemRunsInRound(loop).flatMap(({ progress }) => openCallsOf(progress).filter(({ sent }) => sent));

interface RoundOptions {
	ridesAlong: boolean;
	/** The round has a marker, which is saved with the items. */
	isMarked: boolean;
	/** For the editor, where no further round follows and people want every call to map from. */
	isSample: boolean;
}

export interface OutgoingCall {
	itemRun: ItemRun;
	open: OpenCall;
	routed: RoutedCall;
}

/** The calls that wait for a branch, each marked with this round. */
const waitingCalls = (loop: Loop): OutgoingCall[] =>
	itemRunsInRound(loop).flatMap((itemRun) =>
		openCallsOf(itemRun.progress).flatMap((open) => {
			const routed = open.queued ?? open.sent;
			if (!routed) return [];
			// Some servers give every item the same call IDs, so the ID alone is no key.
			const addressee = typeof routed.output === 'string' && { function: routed.output };
			const round = { node: loop.node, id: loop.round, item: itemRun.index, ...addressee };
			return [{ itemRun, open, routed: { ...routed, json: { ...routed.json, round } } }];
		}),
	);

/** All calls that go together, and one that goes alone if it meets none of them. */
function dueCalls({ shape }: Loop, waiting: OutgoingCall[]): OutgoingCall[] {
	const together = waiting.filter(({ routed }) => !routed.isAlone);
	const alone = waiting.find(({ routed }) => routed.isAlone);
	if (!alone) return together;
	const { output } = alone.routed;
	const isShared = shape.sharedOutputs.includes(output);
	const meetsOthers = together.some(({ routed }) => isShared || routed.output === output);
	return meetsOthers ? together : [...together, alone];
}

/** Marks this round's calls as sent. Where the engine repeats the node's run, they are the same again. */
export function openRound(
	loop: Loop,
	{ ridesAlong, isMarked, isSample }: RoundOptions,
	listeners: readonly Listener[],
): OutgoingCall[] {
	const waiting = waitingCalls(loop);
	const leaving = isSample ? waiting : dueCalls(loop, waiting);
	const changes = new Map<OpenCall, CallChange>();
	for (const { open, routed } of leaving) changes.set(open, { queued: undefined, sent: routed });
	updateCalls(itemRunsInRound(loop), changes, listeners);
	Object.assign(loop, { phase: 'open', ridesAlong });
	excludeFromContext(loop, isMarked);
	return leaving;
}

/** A Function node lets its calls into its branch. */
export async function pickUpCalls(
	loop: Loop,
	key: string,
	listeners: readonly Listener[],
): Promise<void> {
	for (const itemRun of itemRunsInRound(loop)) {
		const changes = new Map<OpenCall, CallChange>();
		for (const open of openCallsOf(itemRun.progress)) {
			if (open.sent?.output !== key) continue;
			changes.set(open, { sent: { ...open.sent, awaitsPickUp: undefined } });
			await emitAndWait(listeners, 'callStarted', { itemRun, call: open.call });
		}
		updateCalls([itemRun], changes, listeners);
	}
}

/** The place in `entries` of the next item that has a call without an output. */
function nextToServe({ entries, serving = 0 }: Loop): number | undefined {
	const isServed = ({ progress }: ItemRun) => openCallsOf(progress).every(({ answer }) => answer);
	for (let at = serving; at < entries.length; at++) {
		if (!isServed(entries[at] as ItemRun)) return at;
	}
	return undefined;
}

/** Gives the calls that were out their outputs. After a turn's last round, the items are ready for the model. */
export function closeRound(loop: Loop, listeners: readonly Listener[]): void {
	const cleared = { sent: undefined, produced: undefined, sharedError: undefined };
	const changes = new Map<OpenCall, CallChange>();
	for (const open of sentCalls(loop)) changes.set(open, { ...cleared, answer: toolOutputOf(open) });
	updateCalls(itemRunsInRound(loop), changes, listeners);

	const serving = nextToServe(loop);
	Object.assign(loop, { phase: 'closed', serving });
	if (serving !== undefined) return excludeFromContext(loop, false);

	for (const itemRun of loop.entries) {
		if (itemRun.progress.at === 'calling') endTurn(itemRun, listeners);
	}
	excludeFromContext(loop, false, parkWaitingItems(loop));
}
