import { Problem } from '../../input/problem';
import { recordOr, type Frozen, type JsonRecord } from '../../input/values';
import type { CallModes } from '../../wiring/callModes';
import type { LoopShape } from '../../wiring/loopShape';
import { newItemRuns, type ItemRun } from '../itemRun';
import type { Listener } from '../listener';
import { resumeItem, retryItem } from '../resume';
import { threadOf, type WorkflowItem } from '../state';

/** Paused executions hold a ledger, so a change to it needs a step in `migrate`. */
export const LEDGER_FORMAT = 4;
const LOOP_FIELD_FORMAT = 1;

export interface Wiring {
	readonly shape: Frozen<LoopShape>;
	/** Missing in a ledger of format 1, until its next round. */
	readonly callModes?: Frozen<CallModes>;
	/** Items can stay off the wire: a round needs no item, and no expression reads across items. */
	readonly mayPark?: boolean;
}

export interface LoopItems {
	/** Those that pass the Appender on this turn. */
	readonly entries: readonly ItemRun[];
	/** Where items share a history, those that wait stay behind: by lane, last first, or finished. */
	readonly parked?: Frozen<{ queues: Record<string, readonly ItemRun[]>; finished: ItemRun[] }>;
}

/**
 * One Tool Calling node's ledger. It is the only source of a loop's state: the `loop` field on items
 * just points here, so a forged one has nothing to offer.
 */
export interface Loop extends Wiring, LoopItems {
	readonly version: number;
	readonly node: string;
	readonly round: string;
	readonly runIndex: number;
	/** `open`: the branches have the calls. `closed`: the Appender has sent the items back. */
	readonly phase: 'running' | 'open' | 'closed' | 'ended';
	readonly nextIndex: number;
	/** After a retry, parked items may belong to other lanes, so all travel once more. */
	readonly mustUnpark?: boolean;
	/** In a turn's later rounds, the place in `entries` of the one item whose calls they carry. */
	readonly serving?: number;
	/** Whether finished items stay until the loop ends. Under `single` routing they leave at once. */
	readonly ridesAlong?: boolean;
}

type Round = Pick<Loop, 'round' | 'runIndex'>;

export const newLoop = (
	node: string,
	round: Round,
	wiring: Wiring,
	inputs: WorkflowItem[],
): Loop => ({
	version: LEDGER_FORMAT,
	node,
	...round,
	...wiring,
	phase: 'running',
	entries: newItemRuns(inputs),
	parked: undefined,
	nextIndex: inputs.length,
});

export const loopField = (loop: Loop, itemRun: ItemRun): JsonRecord => ({
	version: LOOP_FIELD_FORMAT,
	node: loop.node,
	round: loop.round,
	item: itemRun.index,
	turn: turnsOf(itemRun),
});

const turnsOf = ({ progress }: ItemRun) =>
	progress.at === 'done' ? progress.output.json.turn : (threadOf(progress)?.turn ?? 0);

export function joinLoop(loop: Loop, inputs: WorkflowItem[]): void {
	// The open round's marker shares this list, and is what a pause saves.
	for (const itemRun of newItemRuns(inputs, loop.nextIndex))
		(loop.entries as ItemRun[]).push(itemRun);
	Object.assign(loop, { nextIndex: loop.nextIndex + inputs.length });
}

export function rewire(loop: Loop, wiring: Wiring): void {
	Object.assign(loop, wiring);
}

/**
 * n8n sends the whole flow context to its task runner for every run of a Code node. So while a round
 * is open, the items are left out of that context's JSON, and are saved with the round's marker.
 */
export function excludeFromContext(loop: Loop, isExcluded: boolean, from: LoopItems = loop): void {
	for (const name of ['entries', 'parked'] as const) {
		const property = {
			value: from[name],
			enumerable: !isExcluded,
			writable: true,
			configurable: true,
		};
		Object.defineProperty(loop, name, property);
	}
}

/** An ended loop is saved with the execution too, so it keeps only what a rerun could need. */
export function endLoop(loop: Loop, mayRerun = false): void {
	Object.assign(loop, { phase: 'ended' });
	excludeFromContext(loop, false, mayRerun ? loop : { entries: [] });
}

/** The items that travel in this round. With all in every round, a loop would take quadratic time. */
export const itemRunsInRound = ({ entries, serving }: Loop): readonly ItemRun[] =>
	serving === undefined ? entries : entries.slice(serving, serving + 1);

/**
 * `join`: new items that arrive while others are out with their tools. They start with the next
 * turn, because the engine mixes up two rounds that wait at one Appender.
 */
export type Admission = 'start' | 'join' | 'resume' | 'repeat';

export function admitInput(
	loop: Loop | undefined,
	runIndex: number,
	source: string | undefined,
): Admission {
	if (!loop) return 'start';
	const isAgain = loop.runIndex === runIndex || loop.phase === 'running';
	if (!isAgain && loop.phase === 'open' && loop.shape.inside.includes(source ?? '')) {
		throw new Problem(
			`Items came back to '${loop.node}' from '${source}' before their turn was closed`,
			'Unpin the nodes in the loop, and let only the Message Appender lead back to this node.',
		);
	}
	if (loop.entries.length === 0) return 'start';
	if (isAgain) return 'repeat';
	if (loop.phase === 'ended' || loop.shape.appenders.length === 0) return 'start';
	return loop.phase === 'closed' ? 'resume' : 'join';
}

/** Begins the run for which the Appender sent `items` back. All must come back, once each. */
export function beginRound(loop: Loop, round: Round, items: readonly JsonRecord[]): void {
	const positions = new Map<unknown, number>();
	for (const [position, json] of items.entries()) {
		const field = recordOr(json.loop);
		if (field.round === loop.round) positions.set(field.item, position);
	}
	const expected = itemRunsInRound(loop);
	if (items.length !== expected.length || expected.some(({ index }) => !positions.has(index))) {
		throw new Problem(
			`The items that came back to '${loop.node}' are not those that the Message Appender sent`,
			"Connect the Message Appender straight to this node. A node between them must pass on every item, with its 'loop' field unchanged.",
		);
	}
	for (const itemRun of expected)
		Object.assign(itemRun, { position: positions.get(itemRun.index) });
	Object.assign(loop, round, { phase: 'running' });
}

export const parkedItemRuns = ({ parked }: LoopItems): ItemRun[] =>
	parked ? [parked.finished, ...Object.values(parked.queues)].flat() : [];

/** The engine runs the node again: as a retry, or after a tool that it ran for us. */
export function repeatRound(
	loop: Loop,
	runIndex: number,
	isRetry: boolean,
	listeners: readonly Listener[],
): void {
	Object.assign(loop, { runIndex, phase: 'running' });
	if (!isRetry || loop.serving !== undefined) return;
	for (const itemRun of loop.entries) retryItem(itemRun, listeners);
}

/** The loop goes on from a saved execution. */
export function resumeLoop(loop: Loop, isRetry: boolean, listeners: readonly Listener[]): void {
	const itemRuns = isRetry ? loop.entries.concat(parkedItemRuns(loop)) : loop.entries;
	for (const itemRun of itemRuns) resumeItem(itemRun, isRetry, listeners);
	if (isRetry) Object.assign(loop, { mustUnpark: true });
}
