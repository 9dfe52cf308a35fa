// What happened to an item and when, for the run report and for traces. Times are milliseconds since 1970.
import { callIdOf, firstTextOf, type HistoryItem } from '../history/items';
import { quoteCutter } from '../history/quotes';
import { tryParseJson } from '../input/json';
import { isList, readText, recordOr, type Frozen, type JsonRecord } from '../input/values';
import type { StateEvent } from '../agent/advance';
import { answerText, threadOf, type ItemState } from '../agent/state';
import { resultIn, traceOf } from './trace';

export interface LoggedCall {
	id: string;
	name: string;
	args: unknown;
	result?: unknown;
	/** Both are missing for a call that the provider ran, and for one that never ran. */
	startedAt?: number;
	endedAt?: number;
}

export interface LoggedTurn {
	startedAt: number;
	endedAt?: number;
	model: string;
	provider?: string;
	answeredAs?: string;
	responseId?: string;
	text?: string;
	/** Missing until the model has replied. */
	usage?: JsonRecord;
	cost?: number;
	/** The attempts that failed. */
	faults: Array<{ at: number; kind: string; message: string }>;
	calls: LoggedCall[];
	/** The names that were called and never offered. They are the model's words, and no names of ours. */
	invented?: string[];
	/** The agents that ran for this turn's calls. */
	agents: LogFields[];
}

/** Where an agent serves another one's call. */
export interface ParentCall {
	execution: string;
	node: string;
	item: number;
	/** The place in `turns`. */
	turn: number;
	/** Missing where it could be any of several. */
	callId?: string;
	spanId: string;
	/** It exports this agent's spans with its own. */
	exports: boolean;
}

export type LogEnding = { at: number; warnings: string[] } & (
	{ answer: string; stopReason: string } | { error: string; fix: string }
);

export interface LogFields {
	id: string;
	traceId: string;
	agent: string;
	execution: string;
	session?: string;
	caller?: ParentCall;
	wants: { report: boolean; traces: boolean };
	startedAt: number;
	/** When it was taken up again after a failure. What came before has been exported. */
	retriedAt?: number;
	message?: string;
	instructions?: string;
	turns: LoggedTurn[];
	ending?: LogEnding;
	isPublished?: boolean;
}

export type Log = Frozen<LogFields>;
type Turn = Frozen<LoggedTurn>;

export const clock = (): number => performance.timeOrigin + performance.now();

export function withTurn(log: Log, change: (turn: Turn) => Partial<Turn>, at = -1): Log {
	const turn = log.turns.at(at);
	return turn ? { ...log, turns: log.turns.with(at, { ...turn, ...change(turn) }) } : log;
}

export const withCall = (log: Log, id: string, change: Partial<LoggedCall>): Log =>
	withTurn(log, ({ calls }) => ({
		calls: calls.map((call) => (call.id === id ? { ...call, ...change } : call)),
	}));

const withResults = (log: Log, answers: readonly HistoryItem[]) =>
	answers.reduce<Log>(
		(sum, each) => withCall(sum, callIdOf(each), { result: resultIn(each) }),
		log,
	);

/** A tool says that it failed with an `error` field, in its only row. */
export function hasFailed({ result }: Frozen<LoggedCall>): boolean {
	const value = typeof result === 'string' ? tryParseJson(result) : result;
	return Boolean(recordOr(isList(value) && value.length === 1 ? value[0] : value).error);
}

function afterReply(
	log: Log,
	{ parsed: reading }: StateEvent & { kind: 'replied' },
	now: number,
): Log {
	const calls = traceOf(reading, 0, 0).calls.map(({ call_id, name, args, result }) => ({
		id: readText(call_id),
		name: readText(name),
		args,
		result,
	}));
	const { id: responseId, text, refusal, usage = {} } = reading;
	return withTurn(log, () => ({ endedAt: now, responseId, text: text || refusal, usage, calls }));
}

/** A call has ended when its branch first gives a row, though it is answered only with its round. */
function afterCalls(
	log: Log,
	{ changes }: StateEvent & { kind: 'called' },
	after: ItemState,
	now: number,
) {
	const changed = new Set([...changes.keys()].map(({ call }) => call));
	for (const { call, answer, produced } of after.at === 'calling' ? after.calls : []) {
		if (!changed.has(call) || !(answer ?? produced)) continue;
		const known = log.turns.at(-1)?.calls.find(({ id }) => id === callIdOf(call));
		const times = { startedAt: known?.startedAt ?? now, endedAt: known?.endedAt ?? now };
		log = withResults(withCall(log, callIdOf(call), times), answer ? [answer] : []);
	}
	return log;
}

function afterEvent(log: Log, event: StateEvent, after: ItemState, now: number): Log {
	switch (event.kind) {
		case 'started':
			// A list of messages also holds instructions and what was said earlier.
			return {
				...log,
				message: firstTextOf(
					event.items.findLast((item) => item.role === 'user' && firstTextOf(item)),
				),
			};
		case 'replied': {
			const closing = after.at === 'finishing' ? after.answer.closing : [];
			return withResults(afterReply(log, event, now), closing);
		}
		case 'called':
			return afterCalls(log, event, after, now);
		case 'retried':
		case 'resumed': {
			const isAgain = event.kind === 'retried' ? log.ending !== undefined : event.isRetry;
			return isAgain && after.at !== 'done' && after.at !== 'failed'
				? { ...log, retriedAt: now, ending: undefined, isPublished: false }
				: log;
		}
		case 'published':
			return { ...log, isPublished: true };
		default:
			return log;
	}
}

/** A server's errors can quote the request, and a report is passed on. */
function endingOf(
	log: Log,
	before: ItemState,
	after: ItemState,
	at: number,
): Frozen<LogEnding> | undefined {
	if (after.at !== 'failed' && after.at !== 'done') return undefined;
	const { history, pending, warnings: said = [] } = threadOf(after) ?? threadOf(before) ?? {};
	const cut = quoteCutter([log.instructions, history, pending], '');
	const warnings = said.map((each) => cut(each));
	if (after.at === 'failed')
		return { at, error: cut(after.failure.message), fix: cut(after.failure.fix), warnings };
	if (before.at !== 'finishing') return undefined;
	return { at, answer: answerText(before.answer), stopReason: before.answer.stopReason, warnings };
}

/** The log after an event has led from one state to the next. */
export function logged(
	log: Log,
	event: StateEvent,
	[before, after]: [ItemState, ItemState],
	now: number,
): Log | undefined {
	if (event.kind === 'published' && after.at === 'done') return undefined;
	const next = afterEvent(log, event, after, now);
	const ending = next.ending ?? endingOf(log, before, after, now);
	return ending ? { ...next, ending } : next;
}
