// What each thing that can happen makes of a thread.
import union from 'lodash/union';

import { roundDollars } from '../cost/price';
import { sumUsage } from '../cost/usage';
import { isToolOutput, type CallItem, type HistoryItem } from '../history/items';
import { extendHistory, toReplayItems } from '../history/replay';
import { stringOr } from '../input/values';
import { FINDINGS, type ParsedResponse } from '../providers/parsedResponse';
import type { RequestState } from '../providers/requestState';
import type { Thread } from './thread';

/** A model's reply, with the state that its request left behind. */
export interface Replied {
	requestState: RequestState;
	parsed: ParsedResponse;
	/** Images and files that the model made, as n8n binary data. */
	files: object[];
	/** What the reply cost, where costs are counted. `null` if that is unknown. */
	cost?: number | null;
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

function addFindings(total: Thread['findings'], more: ParsedResponse['findings']) {
	const findings = { ...total };
	for (const name of FINDINGS) {
		if (more[name]) findings[name] = (total[name] ?? []).concat(more[name]);
	}
	return findings;
}

/** One unknown cost makes the sum unknown. */
const addCost = (total: Thread['cost'], more: number | null) =>
	total === null || more === null ? null : roundDollars((total ?? 0) + more);

export function withReply(before: Thread, { requestState, parsed, files, cost }: Replied): Thread {
	const thread: Thread = { ...before, ...requestState };
	const output = thread.state === 'replay' && toReplayItems(parsed.output, Boolean(parsed.cutOff));
	// The first turn's pending items hold the earlier messages too, which are stored already.
	const sent = before.turn > 0 ? pendingWithoutCorrection(before) : [];
	return {
		...thread,
		...(output && {
			history: extendHistory(thread.history.concat(thread.pending), output),
			memory: withUnsaved(thread, sent.concat(output)),
		}),
		pending: [],
		calls: undefined,
		isUnsure: undefined,
		turn: thread.turn + 1,
		responseId: parsed.id,
		lastItemId: stringOr(parsed.output.at(-1)?.id) || undefined,
		usage: sumUsage(thread.usage, parsed.usage),
		findings: addFindings(thread.findings, parsed.findings),
		...(files.length > 0 && { files: [...(thread.files ?? []), ...files] }),
		...(cost !== undefined && { cost: addCost(thread.cost, cost) }),
	};
}

/** The outputs of a turn's calls, which the next request brings. */
export const withToolOutputs = (
	thread: Thread,
	calls: CallItem[],
	pending: HistoryItem[],
): Thread => ({
	...thread,
	pending,
	calls: thread.state === 'conversation' ? calls : undefined,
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
	memory: withUnsaved(thread, closing),
	...(thread.state === 'replay' &&
		closing.length > 0 && { history: thread.history.concat(closing) }),
});
