import { inDollars } from '../cost/price';
import { isRecord, recordOr, stringOr, type JsonRecord } from '../input/values';
import { isAnswer, type HistoryItem } from '../history/items';
import { extendHistory, replayable } from '../history/replay';
import type { Reply, TurnResult } from '../providers/model';
import { FINDINGS, warn, type Thread } from './thread';
import { traceAnswers, traceOf } from './trace';

interface Measures {
	/** How long the model took, where a trace is kept. */
	traceMs?: number;
	/** What the reply cost, where costs are counted. `null` if that is unknown. */
	cost?: number | null;
}

/** Something that happened to a thread. */
export type Step = { warnings: string[] } &
	/** `earlier` is the history that `items` go on from. */
	(
		| { kind: 'started'; earlier: HistoryItem[]; items: HistoryItem[] }
		| ({ kind: 'asked'; result: TurnResult } & Measures)
		/** The results of a turn's calls, which the next request brings. */
		| { kind: 'answered'; answers: HistoryItem[] }
		/** The answer missed the structured output, in the way that `error` says. */
		| { kind: 'misshapen'; error: string }
		/** `closing` answers the calls that will not run. */
		| { kind: 'ended'; closing: HistoryItem[] }
	);

function addUsage(total: JsonRecord, more: JsonRecord): JsonRecord {
	const sums = Object.entries(more).flatMap(([key, value]): Array<[string, unknown]> => {
		if (isRecord(value)) return [[key, addUsage(recordOr(total[key]), value)]];
		return typeof value === 'number' ? [[key, Number(total[key] ?? 0) + value]] : [];
	});
	return { ...total, ...Object.fromEntries(sums) };
}

const CORRECTION = 'Your answer does not match the required JSON schema:';

/** A memory keeps what the user said, and a correction is not theirs. */
function remember(thread: Thread, items: HistoryItem[]): void {
	const { memory } = thread;
	const isCorrection = ({ content }: HistoryItem) =>
		thread.shapeRetries !== undefined && stringOr(content).startsWith(CORRECTION);
	const kept = items.filter((item) => !isCorrection(item));
	if (memory) thread.memory = { ...memory, unsaved: memory.unsaved.concat(kept) };
}

function askAgain(thread: Thread, error: string): void {
	const { memory } = thread;
	thread.shapeRetries = (thread.shapeRetries ?? 0) + 1;
	// Chat APIs take a developer message for part of the instructions, and would see nothing to answer.
	const content = `${CORRECTION} ${error.replace(/\.$/, '')}. Answer again, with only JSON that matches it.`;
	thread.pending = [{ role: 'user', content }];
	if (!memory) return;
	const last = memory.unsaved.findLastIndex(
		(item) => isAnswer(item) || (item.role ?? 'assistant') !== 'assistant',
	);
	thread.memory = { ...memory, unsaved: memory.unsaved.slice(0, last + 1) };
}

function absorb(thread: Thread, { reading, files }: Reply, { traceMs, cost }: Measures): void {
	if (thread.state === 'replay') {
		const output = replayable(reading.output, reading.cutOff !== undefined);
		thread.history = extendHistory(thread.history.concat(thread.pending), output);
		remember(thread, output);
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
	if (files.length > 0) thread.files = [...(thread.files ?? []), ...files];
	if (cost !== undefined)
		thread.cost =
			cost === null || thread.cost === null ? null : inDollars((thread.cost ?? 0) + cost);
	if (traceMs !== undefined)
		(thread.trace ??= []).push(traceOf(reading, thread.turn, traceMs, cost ?? undefined));
}

/** Moves a thread on by one step, in place, since the ledger holds it. */
export function moveOn(thread: Thread, step: Step): void {
	warn(thread, ...step.warnings);
	switch (step.kind) {
		case 'started':
			thread.pending = step.earlier.concat(step.items);
			remember(thread, step.items);
			thread.hasStarted = true;
			return;
		case 'asked': {
			const { warnings, ...transcript } = step.result.transcript;
			// The first turn's pending items hold the earlier messages too, which are stored already.
			if (step.result.reply && thread.turn > 0) remember(thread, thread.pending);
			Object.assign(thread, transcript);
			warn(thread, ...warnings);
			if (step.result.reply) absorb(thread, step.result.reply, step);
			return;
		}
		case 'answered':
			traceAnswers(thread.trace, step.answers);
			thread.pending = step.answers;
			return;
		case 'misshapen':
			return askAgain(thread, step.error);
		case 'ended':
			traceAnswers(thread.trace, step.closing);
			remember(thread, step.closing);
			if (thread.state === 'replay' && step.closing.length > 0)
				thread.history = thread.history.concat(step.closing);
	}
}
