import { Problem, type Failure } from '../input/problem';
import { recordOr, type JsonRecord } from '../input/values';
import type { CallItem, HistoryItem } from '../messages/items';
import { answerFor, type Produced } from './answers';
import type { Thread } from './thread';
import { traceAnswers } from './trace';
import type { LoopShape } from './wiring';

/** Of the ledger and of the `loop` field. Paused executions hold both, so a change needs a migration. */
export const LOOP_FORMAT = 1;

/** Names a call's round. Some servers give every item the same call IDs, so the ID alone is no key. */
export interface RoundReference {
	node: string;
	id: string;
	item: number;
}

export interface OpenCall {
	call: CallItem;
	/** The item that left for a branch, and the output that it left on. */
	sent?: { json: JsonRecord; output: number };
	produced?: Produced;
	/** Set for a call that needed no branch. */
	answer?: HistoryItem;
}

/** One input item on its way through the loop. `Item` is n8n's form of an item. */
export interface Entry<Item> {
	index: number;
	/** The item as it first came in, paired with where it came from. */
	input: Item;
	/** Its place in the input of the current run. */
	position: number;
	status: 'ready' | 'calling' | 'done' | 'failed';
	thread?: Thread;
	calls: OpenCall[];
	/** Its latest result, or its error. */
	output?: Item;
	failure?: Failure;
	/** The run in which its request failed, and which Retry On Fail may repeat. */
	failedIn?: number;
}

/**
 * One Tool Calling node's ledger. It is the only source of a loop's state: the `loop` field on items
 * just points here, so a forged one has nothing to offer.
 */
export interface Batch<Item> {
	version: number;
	node: string;
	round: string;
	runIndex: number;
	/** `open`: the branches have the calls. `closed`: the Appender has sent the items back. */
	phase: 'running' | 'open' | 'closed' | 'ended';
	shape: LoopShape;
	entries: Array<Entry<Item>>;
	nextIndex: number;
	/** Whether finished entries stay until the batch ends. Under `single` routing they leave at once. */
	ridesAlong?: boolean;
}

export const loopField = <Item>(batch: Batch<Item>, entry: Entry<Item>): JsonRecord => ({
	version: LOOP_FORMAT,
	node: batch.node,
	round: batch.round,
	item: entry.index,
	turn: entry.thread?.turn ?? 0,
});

export const roundOf = <Item>(batch: Batch<Item>, entry: Entry<Item>): RoundReference => ({
	node: batch.node,
	id: batch.round,
	item: entry.index,
});

export function addEntries<Item>(batch: Batch<Item>, inputs: Item[]): void {
	for (const [position, input] of inputs.entries()) {
		batch.entries.push({ index: batch.nextIndex++, input, position, status: 'ready', calls: [] });
	}
}

export const answerOf = (open: OpenCall): HistoryItem =>
	open.answer ?? answerFor(open.call, open.produced ?? { rows: [], files: [] });

/** Gives every call its answer, and makes the entries ready for their next turn. */
export function closeRound<Item>(batch: Batch<Item>): void {
	for (const entry of batch.entries) {
		if (entry.status !== 'calling' || !entry.thread) continue;
		entry.thread.pending = entry.calls.map(answerOf);
		traceAnswers(entry.thread.trace, entry.thread.pending);
		Object.assign(entry, { status: 'ready', calls: [], output: undefined });
	}
	if (!batch.ridesAlong) batch.entries = batch.entries.filter(({ status }) => status === 'ready');
	batch.phase = 'closed';
}

/**
 * `join`: new items that arrive while others are out with their tools. They start with the next
 * round, because the engine mixes up two rounds that wait at one Appender.
 */
export type Admission = 'start' | 'join' | 'resume' | 'repeat';

export function admit<Item>(
	batch: Batch<Item> | undefined,
	runIndex: number,
	source: string | undefined,
): Admission {
	if (!batch || batch.entries.length === 0) return 'start';
	if (batch.runIndex === runIndex || batch.phase === 'running') return 'repeat';
	if (batch.phase === 'ended' || batch.shape.appenders.length === 0) return 'start';
	if (batch.phase === 'closed') return 'resume';
	if (!batch.shape.inside.includes(source ?? '')) return 'join';
	throw new Problem(
		`Items came back to '${batch.node}' from '${source}' before their turn was closed`,
		'Unpin the nodes in the loop, and let only the Message Appender lead back to this node.',
	);
}

/** Finds each entry's place among the items that came back. All must come back, once each. */
export function locateEntries<Item>(batch: Batch<Item>, items: readonly JsonRecord[]): void {
	const positions = new Map<unknown, number>();
	for (const [position, json] of items.entries()) {
		const loop = recordOr(json.loop);
		if (loop.round === batch.round) positions.set(loop.item, position);
	}
	for (const entry of batch.entries) entry.position = positions.get(entry.index) ?? -1;
	if (items.length === batch.entries.length && batch.entries.every(({ position }) => position >= 0))
		return;
	throw new Problem(
		`The items that came back to '${batch.node}' are not those that the Message Appender sent`,
		"Connect the Message Appender straight to this node. A node between them must pass on every item, with its 'loop' field unchanged.",
	);
}
