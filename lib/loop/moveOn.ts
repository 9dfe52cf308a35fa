import { isRecord, recordOr, type JsonRecord } from '../input/values';
import type { HistoryItem } from '../messages/items';
import { extendHistory, replayable } from '../messages/replay';
import type { Reply, TurnResult } from './model';
import { FINDINGS, warn, type Thread } from './thread';
import { traceAnswers, traceOf } from './trace';

/** Something that happened to a thread. */
export type Step = { warnings: string[] } & (
	| { kind: 'started'; items: HistoryItem[] }
	/** `traceMs` is how long the model took, where a trace is kept. */
	| { kind: 'asked'; result: TurnResult; traceMs?: number }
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

function absorb(thread: Thread, { reading, files }: Reply, traceMs?: number): void {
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
	if (files.length > 0) thread.files = [...(thread.files ?? []), ...files];
	if (traceMs !== undefined) (thread.trace ??= []).push(traceOf(reading, thread.turn, traceMs));
}

/** Moves a thread on by one step, in place, since the ledger holds it. */
export function moveOn(thread: Thread, step: Step): void {
	warn(thread, ...step.warnings);
	switch (step.kind) {
		case 'started':
			thread.pending = step.items;
			thread.hasStarted = true;
			return;
		case 'asked': {
			const { warnings, ...transcript } = step.result.transcript;
			Object.assign(thread, transcript);
			warn(thread, ...warnings);
			if (step.result.reply) absorb(thread, step.result.reply, step.traceMs);
			return;
		}
		case 'ended':
			traceAnswers(thread.trace, step.closing);
			if (thread.state === 'replay' && step.closing.length > 0)
				thread.history = thread.history.concat(step.closing);
	}
}
