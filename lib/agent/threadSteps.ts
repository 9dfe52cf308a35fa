// What each thing that can happen makes of a thread.
import union from 'lodash/union';

import { inDollars } from '../cost/price';
import { isToolOutput, type CallItem, type HistoryItem } from '../history/items';
import { extendHistory, toReplayItems } from '../history/replay';
import { isRecord, recordOr, stringOr, type JsonRecord } from '../input/values';
import type { Thread } from './thread';
import { FINDINGS, type ParsedResponse } from '../providers/parsedResponse';
import type { RequestState } from '../providers/requestState';
import { traceAnswers, traceOf } from '../observe/trace';

/** A model's reply, with the draft as its request left it. */
export interface Replied {
	requestState: RequestState;
	parsed: ParsedResponse;
	/** Images and files that the model made, as n8n binary data. */
	files: object[];
	/** How long the model took, where a trace is kept. */
	traceMs?: number;
	/** What the reply cost, where costs are counted. `null` if that is unknown. */
	cost?: number | null;
}

function addUsage(total: JsonRecord, more: JsonRecord): JsonRecord {
	const sums = Object.entries(more).flatMap(([key, value]): Array<[string, unknown]> => {
		if (isRecord(value)) return [[key, addUsage(recordOr(total[key]), value)]];
		return typeof value === 'number' ? [[key, Number(total[key] ?? 0) + value]] : [];
	});
	return { ...total, ...Object.fromEntries(sums) };
}

const CORRECTION = 'Your answer does not match the required JSON schema:';

/** What is pending, without our own request for a better answer. */
export const pendingWithoutCorrection = ({
	pending,
	shapeRetries,
}: Thread): readonly HistoryItem[] =>
	shapeRetries
		? pending.filter(({ content }) => !stringOr(content).startsWith(CORRECTION))
		: pending;

export const withUnsaved = ({ memory }: Thread, items: readonly HistoryItem[]): Thread['memory'] =>
	memory && { ...memory, unsaved: memory.unsaved.concat(items) };

export const withWarnings = (
	thread: Thread,
	warnings: ReadonlyArray<string | undefined>,
): Thread => ({
	...thread,
	warnings: union(
		thread.warnings,
		warnings.filter((each) => each !== undefined),
	),
});

export function withReply(
	before: Thread,
	{ requestState: draft, parsed: reading, files, traceMs, cost }: Replied,
): Thread {
	const thread: Thread = { ...before, ...draft };
	const output =
		thread.state === 'replay' && toReplayItems(reading.output, Boolean(reading.cutOff));
	// The first turn's pending items hold the earlier messages too, which are stored already.
	const told = before.turn > 0 ? pendingWithoutCorrection(before) : [];
	const found = FINDINGS.filter((name) => reading.findings[name]).map((name) => [
		name,
		(thread.findings[name] ?? []).concat(reading.findings[name]),
	]);
	const isUnpriced = cost === null || thread.cost === null;
	return {
		...thread,
		...(output && {
			history: extendHistory(thread.history.concat(thread.pending), output),
			memory: withUnsaved(thread, told.concat(output)),
		}),
		pending: [],
		calls: undefined,
		isUnsure: undefined,
		turn: thread.turn + 1,
		responseId: reading.id,
		lastItemId: stringOr(reading.output.at(-1)?.id) || undefined,
		usage: addUsage(thread.usage, reading.usage ?? {}),
		findings: { ...thread.findings, ...(Object.fromEntries(found) as Thread['findings']) },
		...(files.length > 0 && { files: [...(thread.files ?? []), ...files] }),
		...(cost !== undefined && { cost: isUnpriced ? null : inDollars((thread.cost ?? 0) + cost) }),
		...(traceMs !== undefined && {
			trace: [
				...(thread.trace ?? []),
				traceOf(reading, thread.turn + 1, traceMs, cost ?? undefined),
			],
		}),
	};
}

/** The results of a turn's calls, which the next request brings. */
export const withToolOutputs = (
	thread: Thread,
	calls: CallItem[],
	pending: HistoryItem[],
): Thread => ({
	...thread,
	pending,
	calls: thread.state === 'conversation' ? calls : undefined,
	trace: traceAnswers(thread.trace, pending),
});

/** Tells the model how its answer missed the structured output. A memory keeps neither. */
export function withCorrection(thread: Thread, error: string): Thread {
	const { memory } = thread;
	const content = `${CORRECTION} ${error.replace(/\.$/, '')}. Answer again, with only JSON that matches it.`;
	const isKept = (item: HistoryItem) =>
		isToolOutput(item) || (item.role ?? 'assistant') !== 'assistant';
	return {
		...thread,
		shapeRetries: (thread.shapeRetries ?? 0) + 1,
		// Chat APIs take a developer message for part of the instructions, and would see nothing to answer.
		pending: [{ role: 'user', content }],
		memory: memory && {
			...memory,
			unsaved: memory.unsaved.slice(0, memory.unsaved.findLastIndex(isKept) + 1),
		},
	};
}

/** `closing` answers the calls that will not run. */
export const withSkippedCalls = (thread: Thread, closing: readonly HistoryItem[]): Thread => ({
	...thread,
	trace: traceAnswers(thread.trace, closing),
	memory: withUnsaved(thread, closing),
	...(thread.state === 'replay' &&
		closing.length > 0 && { history: thread.history.concat(closing) }),
});
