import { advance, type Event } from './advance';
import { clock, logged, type Logged } from './log';
import {
	callsOf,
	threadOf,
	type CallChange,
	type Item,
	type OpenCall,
	type Progress,
} from './progress';

/** One input item on its way. */
export interface Entry {
	readonly index: number;
	/** The item as it first came in, paired with where it came from. */
	readonly input: Item;
	/** Its place in the input of the latest run that it was part of. */
	readonly position: number;
	/** Entries of one lane share a history, so each waits until the one before it has ended. */
	readonly lane?: string;
	readonly progress: Progress;
	/** Kept only where someone wants a report or a trace. */
	readonly log?: Logged;
}

export const newEntries = (inputs: readonly Item[], firstIndex = 0): Entry[] =>
	inputs.map((input, position) => ({
		index: firstIndex + position,
		input,
		position,
		progress: { at: 'new' },
	}));

export function laneOf(progress: Progress): string | undefined {
	const { conversationId, memory } = threadOf(progress) ?? {};
	const history = conversationId ?? memory?.session;
	return history && `lane ${history}`;
}

export const beginLog = (entry: Entry, log: Logged): void => void Object.assign(entry, { log });

/** Changes an entry's log, if it has one. */
export function note(entry: Entry, change: (log: Logged) => Logged | undefined): void {
	if (entry.log) Object.assign(entry, { log: change(entry.log) });
}

/** Moves an entry on in place, since the ledger holds it. */
export function apply(entry: Entry, event: Event): void {
	const progress = advance(entry.progress, event);
	note(entry, (log) => logged(log, event, [entry.progress, progress], clock()));
	Object.assign(entry, { progress }, event.kind === 'opened' && { lane: laneOf(progress) });
}

export function changeCalls(
	entries: readonly Entry[],
	changes: ReadonlyMap<OpenCall, CallChange>,
): void {
	for (const entry of entries)
		if (callsOf(entry.progress).some((open) => changes.has(open)))
			apply(entry, { kind: 'called', changes });
}

export const isFinished = ({ progress }: Entry): boolean =>
	progress.at === 'done' || progress.at === 'failed';
