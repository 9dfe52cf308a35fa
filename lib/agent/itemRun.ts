import { advance, type StateEvent } from './advance';
import { clock, logged, type Log } from '../observe/log';
import {
	openCallsOf,
	threadOf,
	type CallChange,
	type WorkflowItem,
	type OpenCall,
	type ItemState,
} from './state';

/** One input item on its way. */
export interface ItemRun {
	readonly index: number;
	/** The item as it first came in, paired with where it came from. */
	readonly input: WorkflowItem;
	/** Its place in the input of the latest run that it was part of. */
	readonly position: number;
	/** Entries of one lane share a history, so each waits until the one before it has ended. */
	readonly lane?: string;
	readonly progress: ItemState;
	/** Kept only where someone wants a report or a trace. */
	readonly log?: Log;
}

export const newItemRuns = (inputs: readonly WorkflowItem[], firstIndex = 0): ItemRun[] =>
	inputs.map((input, position) => ({
		index: firstIndex + position,
		input,
		position,
		progress: { at: 'new' },
	}));

export function laneOf(state: ItemState): string | undefined {
	const { conversationId, memory } = threadOf(state) ?? {};
	const history = conversationId ?? memory?.session;
	return history && `lane ${history}`;
}

export const beginLog = (itemRun: ItemRun, log: Log): void => void Object.assign(itemRun, { log });

/** Changes an entry's log, if it has one. */
export function note(itemRun: ItemRun, change: (log: Log) => Log | undefined): void {
	if (itemRun.log) Object.assign(itemRun, { log: change(itemRun.log) });
}

/** Moves an entry on in place, since the ledger holds it. */
export function applyEvent(itemRun: ItemRun, event: StateEvent): void {
	const state = advance(itemRun.progress, event);
	note(itemRun, (log) => logged(log, event, [itemRun.progress, state], clock()));
	Object.assign(itemRun, { progress: state }, event.kind === 'opened' && { lane: laneOf(state) });
}

export function updateCalls(
	itemRuns: readonly ItemRun[],
	changes: ReadonlyMap<OpenCall, CallChange>,
): void {
	for (const itemRun of itemRuns)
		if (openCallsOf(itemRun.progress).some((open) => changes.has(open)))
			applyEvent(itemRun, { kind: 'called', changes });
}

export const isFinished = ({ progress }: ItemRun): boolean =>
	progress.at === 'done' || progress.at === 'failed';
