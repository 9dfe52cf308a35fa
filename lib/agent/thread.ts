import union from 'lodash/union';

import type { Frozen, JsonRecord } from '../input/values';
import type { CallItem, HistoryItem } from '../history/items';

/** Under a memory sub-node a thread is in `replay`. */
export type HistoryMode = 'replay' | 'previousResponse' | 'conversation';

/** Lists that come out on the item, under these names. */
export const FINDINGS = ['citations', 'sources', 'search_results', 'reasoning_summaries'] as const;
export type Findings = Partial<Record<(typeof FINDINGS)[number], unknown[]>>;

/** What one response says. */
export interface ParsedResponse {
	id: string;
	text: string;
	refusal?: string;
	cutOff?: 'max_output_tokens' | 'content_filter' | 'incomplete';
	calls: CallItem[];
	output: HistoryItem[];
	usage?: JsonRecord;
	findings: Findings;
}

export interface TraceTurn {
	turn: number;
	response_id: string;
	/** How long the model took, retries included. */
	ms: number;
	usage: JsonRecord | null;
	/** In US dollars, where costs are counted and this one is known. */
	cost?: number;
	calls: JsonRecord[];
}

/** The part of a thread that a request is built from. A model works on a copy, and may repair that. */
export interface RequestState {
	readonly state: HistoryMode;
	/** Responses so far. */
	readonly turn: number;
	/** What the model has seen. Only `replay` keeps it. */
	history: HistoryItem[];
	/** What it has yet to see. */
	pending: HistoryItem[];
	/** In a conversation, the calls that `pending` answers. */
	calls?: CallItem[];
	readonly responseId?: string;
	conversationId?: string;
	/** The newest item known to be in the conversation, or `null` for an empty one. */
	lastItemId?: string | null;
	/** The same, before this thread added anything. */
	startItemId?: string | null;
	/** The start of the thread's message, by which to name it once others have followed it. */
	readonly question?: string;
	/** An earlier try may have sent what is pending, or another execution may have answered it. */
	isUnsure?: boolean;
	/** Files uploaded for the code interpreter. */
	uploads?: string[];
	/** The model has refused to give encrypted reasoning. */
	withoutReasoning?: boolean;
	/** The server takes only text in a tool's result. */
	filesApart?: boolean;
	/** The server has refused to load tools on demand. */
	needsAllTools?: boolean;
	/** The fallback model has taken over. */
	hasFallenBack?: boolean;
	warnings: string[];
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
		usage: JsonRecord;
		/** In US dollars, where costs are counted. `null` once a turn's was unknown. */
		cost?: number | null;
		findings: Findings;
		trace?: TraceTurn[];
	}
>;

export const newThread = (start: Pick<Thread, 'state'> & Partial<Thread>): Thread => ({
	turn: 0,
	history: [],
	pending: [],
	usage: { input_tokens: 0, output_tokens: 0, total_tokens: 0 },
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

export function addWarning(requestState: RequestState, ...warnings: string[]): void {
	requestState.warnings = union(requestState.warnings, warnings);
}
