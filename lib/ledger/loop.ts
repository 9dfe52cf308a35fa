import { Problem, type Failure } from '../input/problem';
import { recordOr, type JsonRecord } from '../input/values';
import type { CallItem, HistoryItem } from '../history/items';
import type { Produced } from '../tools/calls/answers';
import type { Pace } from '../wiring/callModes';
import type { Thread } from './thread';
import type { LoopShape } from '../wiring/loopShape';

/** Paused executions hold a ledger, so a change to it needs a migration. */
export const LEDGER_FORMAT = 2;
const LOOP_FIELD_FORMAT = 1;

/** A call as its branch gets it, and the output that it leaves on. */
export interface Parcel {
	json: JsonRecord;
	output: number;
	isAlone?: boolean;
}

/** An attached tool that n8n's engine runs for us, since only there can it wait. */
export interface ToolRequest {
	node: string;
	input: JsonRecord;
	/** Set where `node` asks a person first: what runs once they approve. */
	approved?: ToolRequest;
	/** The node that gave its approval. */
	reviewer?: string;
}

/** A call has one of `queued`, `sent` and `request` until its round closes, and then only `answer`. */
export interface OpenCall {
	call: CallItem;
	queued?: Parcel;
	sent?: Parcel;
	request?: ToolRequest;
	produced?: Produced;
	/** An error that its branch gave for several calls at once. It counts where there is no row. */
	sharedError?: unknown;
	answer?: HistoryItem;
}

/** The turn at which a limit failed an item, from where a retry with a higher limit goes on. */
export interface HeldTurn {
	thread: Thread;
	calls: CallItem[];
	result: JsonRecord;
}

/** One input item on its way through the loop. `Item` is n8n's form of an item. */
export interface Entry<Item> {
	index: number;
	/** The item as it first came in, paired with where it came from. */
	input: Item;
	/** Its place in the input of the latest run that it was part of. */
	position: number;
	status: 'ready' | 'calling' | 'done' | 'failed';
	thread?: Thread;
	calls: OpenCall[];
	/** Its latest result, or its error. */
	output?: Item;
	failure?: Failure;
	/** The run in which it failed, and which a retry may repeat. */
	failedIn?: number;
	held?: HeldTurn;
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
	/** Missing in a ledger of format 1, until its next round. */
	pace?: Pace;
	entries: Array<Entry<Item>>;
	nextIndex: number;
	/** In a turn's later rounds, the place in `entries` of the one item whose calls they carry. */
	serving?: number;
	/** Whether finished entries stay until the batch ends. Under `single` routing they leave at once. */
	ridesAlong?: boolean;
}

export const loopField = <Item>(batch: Batch<Item>, entry: Entry<Item>): JsonRecord => ({
	version: LOOP_FIELD_FORMAT,
	node: batch.node,
	round: batch.round,
	item: entry.index,
	turn: entry.thread?.turn ?? 0,
});

export function addEntries<Item>(batch: Batch<Item>, inputs: Item[]): void {
	for (const [position, input] of inputs.entries()) {
		batch.entries.push({ index: batch.nextIndex++, input, position, status: 'ready', calls: [] });
	}
}

/** The entries that travel in this round. With all in every round, a batch would take quadratic time. */
export const entriesInRound = <Item>({ entries, serving }: Batch<Item>): Array<Entry<Item>> =>
	serving === undefined ? entries : entries.slice(serving, serving + 1);

/**
 * `join`: new items that arrive while others are out with their tools. They start with the next
 * turn, because the engine mixes up two rounds that wait at one Appender.
 */
export type Admission = 'start' | 'join' | 'resume' | 'repeat';

export function admit<Item>(
	batch: Batch<Item> | undefined,
	runIndex: number,
	source: string | undefined,
): Admission {
	if (!batch) return 'start';
	const isAgain = batch.runIndex === runIndex || batch.phase === 'running';
	if (!isAgain && batch.phase === 'open' && batch.shape.inside.includes(source ?? '')) {
		throw new Problem(
			`Items came back to '${batch.node}' from '${source}' before their turn was closed`,
			'Unpin the nodes in the loop, and let only the Message Appender lead back to this node.',
		);
	}
	if (batch.entries.length === 0) return 'start';
	if (isAgain) return 'repeat';
	if (batch.phase === 'ended' || batch.shape.appenders.length === 0) return 'start';
	return batch.phase === 'closed' ? 'resume' : 'join';
}

/** Finds each entry's place among the items that came back. All must come back, once each. */
export function locateEntries<Item>(batch: Batch<Item>, items: readonly JsonRecord[]): void {
	const positions = new Map<unknown, number>();
	for (const [position, json] of items.entries()) {
		const loop = recordOr(json.loop);
		if (loop.round === batch.round) positions.set(loop.item, position);
	}
	const expected = entriesInRound(batch);
	for (const entry of expected) entry.position = positions.get(entry.index) ?? -1;
	if (items.length === expected.length && expected.every(({ position }) => position >= 0)) return;
	throw new Problem(
		`The items that came back to '${batch.node}' are not those that the Message Appender sent`,
		"Connect the Message Appender straight to this node. A node between them must pass on every item, with its 'loop' field unchanged.",
	);
}
