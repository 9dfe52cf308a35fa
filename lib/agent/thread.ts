import { NO_USAGE, type Usage } from '../cost/usage';
import type { HistoryItem } from '../history/items';
import type { Frozen } from '../input/values';
import type { Findings } from '../providers/parsedResponse';
import type { RequestState } from '../providers/requestState';

/** A call as an item's `trace` shows it. A built-in tool's has no more than the first four fields. */
export interface TraceCall {
	call_id?: unknown;
	name?: unknown;
	args?: unknown;
	result?: unknown;
	type?: unknown;
	server_label?: unknown;
	namespace?: unknown;
}

export interface TraceTurn {
	turn: number;
	response_id: string;
	/** How long the model took, retries included. */
	ms: number;
	usage: Usage | null;
	/** In US dollars, where costs are counted and this one is known. */
	cost?: number;
	calls: TraceCall[];
}

/** One item's exchange with the model, as plain JSON. Emitted items share its parts, which n8n saves once. */
export type Thread = Frozen<
	RequestState & {
		/** Stands for the parameters from which the message was read. */
		stamp?: string;
		/** What an expression in 'Instructions' gave, where they are read once. */
		instructions?: string;
		/** How often the model was asked again for an answer that fits the structured output. */
		shapeRetries?: number;
		/** Images and files that the model made, as n8n binary data. */
		files?: object[];
		/** Under a memory sub-node: its session, and what is added to that if the thread ends well. */
		memory?: { session: string; exchange?: string; unsaved: HistoryItem[] };
		usage: Usage;
		/** In US dollars, where costs are counted. `null` once a turn's was unknown. */
		cost?: number | null;
		findings: Findings;
		/** Written by lib/observe/trace.ts. */
		trace?: TraceTurn[];
	}
>;

export const newThread = (start: Pick<Thread, 'state'> & Partial<Thread>): Thread => ({
	turn: 0,
	history: [],
	pending: [],
	usage: NO_USAGE,
	findings: {},
	warnings: [],
	...start,
});

export const toRequestState = (thread: Thread): RequestState => ({
	...thread,
	history: [...thread.history],
	pending: [...thread.pending],
	calls: thread.calls?.slice(),
	uploads: thread.uploads?.slice(),
	warnings: [...thread.warnings],
});
