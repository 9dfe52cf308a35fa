import { withoutUnset, type JsonRecord } from '../input/values';
import type { CallItem, HistoryItem } from '../history/items';

/** Under a memory sub-node a thread is in `replay`. */
export type StateMode = 'replay' | 'previousResponse' | 'conversation';

/** Lists that come out on the item, under these names. */
export const FINDINGS = ['citations', 'sources', 'search_results', 'reasoning_summaries'] as const;
export type Findings = Partial<Record<(typeof FINDINGS)[number], unknown[]>>;

/** What one response says. */
export interface Reading {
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
export interface Transcript {
	readonly state: StateMode;
	/** Responses so far. */
	turn: number;
	/** What the model has seen. Only `replay` keeps it. */
	history: HistoryItem[];
	/** What it has yet to see. */
	pending: HistoryItem[];
	responseId?: string;
	conversationId?: string;
	/** The newest item known to be in the conversation, or `null` for an empty one. */
	lastItemId?: string | null;
	/** Files uploaded for the code interpreter. */
	uploads?: string[];
	/** The model has refused to give encrypted reasoning. */
	withoutReasoning?: boolean;
	/** The server takes only text in a tool's result. */
	filesApart?: boolean;
	/** The fallback model has taken over. */
	hasFallenBack?: boolean;
	warnings: string[];
}

/**
 * One item's exchange with the model, as plain JSON. Emitted items share its lists and n8n saves
 * shared objects once, so a list is replaced when it changes, never changed in place.
 */
export interface Thread extends Transcript {
	/** The first message has been read. */
	hasStarted?: boolean;
	/** What an expression in 'Instructions' gave, where they are read once. */
	instructions?: string;
	/** How often the model was asked again for an answer that fits the structured output. */
	shapeRetries?: number;
	/** Images and files that the model made, as n8n binary data. */
	files?: object[];
	/** Under a memory sub-node: its session, and what is added to that if the thread ends well. */
	memory?: { session: string; unsaved: HistoryItem[] };
	usage: JsonRecord;
	/** In US dollars, where costs are counted. `null` once a turn's was unknown. */
	cost?: number | null;
	findings: Findings;
	trace?: TraceTurn[];
}

export const newThread = (
	start: Pick<Thread, 'state' | 'responseId' | 'conversationId' | 'memory'>,
): Thread => ({
	...start,
	turn: 0,
	history: [],
	pending: [],
	usage: { input_tokens: 0, output_tokens: 0, total_tokens: 0 },
	findings: {},
	warnings: [],
});

export function warn(thread: Pick<Transcript, 'warnings'>, ...warnings: string[]): void {
	const fresh = warnings.filter((warning) => !thread.warnings.includes(warning));
	if (fresh.length > 0) thread.warnings = [...thread.warnings, ...new Set(fresh)];
}

export function transcriptOf(thread: Thread): Transcript {
	const {
		hasStarted,
		instructions,
		shapeRetries,
		files,
		memory,
		usage,
		cost,
		findings,
		trace,
		...transcript
	} = thread;
	return transcript;
}

/** Threads with one key share a history, so each waits until the one before it has ended. */
export const laneOf = (thread: Thread | undefined): string | undefined =>
	thread?.conversationId ?? thread?.memory?.session;

/** What a failed item keeps, so that its work can be resumed. */
export const resumeDetails = (thread: Thread, includeMessages: boolean): JsonRecord =>
	withoutUnset({
		turn: thread.turn,
		usage: thread.usage,
		cost: thread.cost ?? undefined,
		messages: includeMessages ? thread.history.concat(thread.pending) : undefined,
		response_id: thread.responseId,
		conversation_id: thread.conversationId,
		warnings: thread.warnings.length > 0 ? thread.warnings : undefined,
		trace: thread.trace,
	});
