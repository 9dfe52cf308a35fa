import { isRecord, recordOr, withoutUnset, type JsonRecord } from '../input/values';
import type { CallItem, HistoryItem } from '../messages/items';
import { extendHistory, replayable } from '../messages/replay';
import type { TraceTurn } from './trace';

export const STATE_MODES = ['replay', 'previousResponse', 'conversation'] as const;
export type StateMode = (typeof STATE_MODES)[number];

/** Lists that come out on the item, under these names. */
export const FINDINGS = ['citations', 'sources', 'search_results', 'reasoning_summaries'] as const;
export type Findings = Partial<Record<(typeof FINDINGS)[number], unknown[]>>;

/** What one response says. */
export interface Reading {
	id: string;
	text: string;
	refusal?: string;
	cutOff?: 'max_output_tokens' | 'content_filter';
	calls: CallItem[];
	output: HistoryItem[];
	usage?: JsonRecord;
	findings: Findings;
}

/**
 * One item's exchange with the model, as plain JSON. Emitted items share its lists and n8n saves
 * shared objects once, so a list is replaced when it changes, never changed in place.
 */
export interface Thread {
	state: StateMode;
	/** The first message has been read. */
	hasStarted?: boolean;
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
	/** Images and files that the model made, as n8n binary data. */
	files?: object[];
	/** The model has refused to give encrypted reasoning. */
	withoutReasoning?: boolean;
	usage: JsonRecord;
	findings: Findings;
	warnings: string[];
	trace?: TraceTurn[];
}

export const newThread = (
	start: Pick<Thread, 'state' | 'responseId' | 'conversationId'>,
): Thread => ({
	...start,
	turn: 0,
	history: [],
	pending: [],
	usage: { input_tokens: 0, output_tokens: 0, total_tokens: 0 },
	findings: {},
	warnings: [],
});

export function warn(thread: Thread, ...warnings: string[]): void {
	const fresh = warnings.filter((warning) => !thread.warnings.includes(warning));
	if (fresh.length > 0) thread.warnings = [...thread.warnings, ...new Set(fresh)];
}

export function addUsage(total: JsonRecord, more: JsonRecord): JsonRecord {
	const sums = Object.entries(more).flatMap(([key, value]): Array<[string, unknown]> => {
		if (isRecord(value)) return [[key, addUsage(recordOr(total[key]), value)]];
		return typeof value === 'number' ? [[key, Number(total[key] ?? 0) + value]] : [];
	});
	return { ...total, ...Object.fromEntries(sums) };
}

/** Moves the thread past a response. */
export function absorb(thread: Thread, reading: Reading): void {
	if (thread.state === 'replay') {
		const output = replayable(reading.output, reading.cutOff !== undefined);
		thread.history = extendHistory(thread.history.concat(thread.pending), output);
	}
	if (thread.state === 'conversation') {
		const id = reading.output.at(-1)?.id;
		thread.lastItemId = typeof id === 'string' ? id : undefined;
	}
	thread.pending = [];
	thread.turn += 1;
	thread.responseId = reading.id;
	thread.usage = addUsage(thread.usage, reading.usage ?? {});
	for (const name of FINDINGS) {
		const found = reading.findings[name];
		if (found)
			thread.findings = {
				...thread.findings,
				[name]: [...(thread.findings[name] ?? []), ...found],
			};
	}
}

/** What a failed item keeps, so that its work can be resumed. */
export const resumeDetails = (thread: Thread): JsonRecord =>
	withoutUnset({
		turn: thread.turn,
		usage: thread.usage,
		messages: thread.history.concat(thread.pending),
		response_id: thread.responseId,
		conversation_id: thread.conversationId,
		warnings: thread.warnings.length > 0 ? thread.warnings : undefined,
		trace: thread.trace,
	});
