// All that the agent needs from the program that runs it. lib/n8n/host/N8nHost.ts is n8n's.
import type { HistoryItem } from '../history/items';
import type { Failure } from '../input/problem';
import type { Model } from '../providers/model';
import type { RequestState } from '../providers/requestState';
import type { RunnablePlan, Toolset } from '../tools/calls/plan';
import type { AgentConfig } from './config';
import type { ItemRun } from './itemRun';
import type { Listener } from './listener';
import type { Answer, CallChange, WorkflowItem } from './state';
import type { Thread } from './thread';

/** What an item's first request holds. */
export interface FirstInput {
	/** The history that `items` go on from. */
	earlier: HistoryItem[];
	items: HistoryItem[];
	/** Stands for the parameters from which the message was read, so that a retry notices an edit. */
	stamp?: string;
	warnings: string[];
}

export interface Instructions {
	text: string;
	/** Whether later turns must get this very text, where reading it again could give another. */
	isKept: boolean;
}

export interface CallRunner {
	/** Throws where no call's output could come back. */
	assertReady(): void;
	/** Runs a call and gives its output, or says how it leaves for later. */
	start(plan: RunnablePlan): Promise<CallChange>;
}

export interface TurnTools {
	toolset: Toolset;
	/** Missing where calls are given out as the result, as Generation does. */
	runner?: CallRunner;
}

export interface Host {
	/** How many items may be under way at once. */
	readonly concurrency: number;
	/** Whether one item's failure keeps further items from starting. */
	readonly stopsOnFailure: boolean;
	readonly signal?: AbortSignal;
	readonly listeners: readonly Listener[];

	/** Finds where the item's history is. It asks no model. */
	openThread(itemRun: ItemRun): Promise<Thread>;
	config(itemRun: ItemRun): Promise<AgentConfig>;
	tools(itemRun: ItemRun): Promise<TurnTools>;
	model(itemRun: ItemRun): Promise<Model>;
	instructions(itemRun: ItemRun): Instructions;
	firstInput(itemRun: ItemRun, thread: Thread): Promise<FirstInput>;
	/** Stores the exchange, and gives the item that leaves. */
	finish(itemRun: ItemRun, thread: Thread, answer: Answer): Promise<WorkflowItem>;
	/** `requestState` is what a request that failed left behind. */
	toFailure(itemRun: ItemRun, error: unknown, requestState?: RequestState): Failure;
	/** The item has got as far as it can for now, so what was held open for it can be closed. */
	release(itemRun: ItemRun): Promise<void>;
}
