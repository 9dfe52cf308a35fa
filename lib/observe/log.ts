// What happened to an item and when, for the run report and for traces. Times are milliseconds since 1970.
import type { ItemRun } from '../agent/itemRun';
import type { StopReason } from '../agent/state';
import type { Usage } from '../cost/usage';
import { isList, recordOr, type Frozen } from '../input/values';
import { parseIfJson } from './calls';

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
	usage?: Partial<Usage>;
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
	{ answer: string; stopReason: StopReason } | { error: string; fix: string }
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
export type Turn = Frozen<LoggedTurn>;

export const clock = (): number => performance.timeOrigin + performance.now();

export function withTurn(log: Log, change: (turn: Turn) => Partial<Turn>, at = -1): Log {
	const turn = log.turns.at(at);
	return turn ? { ...log, turns: log.turns.with(at, { ...turn, ...change(turn) }) } : log;
}

export const withCall = (
	log: Log,
	id: string,
	change: (call: Frozen<LoggedCall>) => Partial<LoggedCall>,
): Log =>
	withTurn(log, ({ calls }) => ({
		calls: calls.map((call) => (call.id === id ? { ...call, ...change(call) } : call)),
	}));

/** A tool says that it failed with an `error` field, in its only row. */
export function hasFailed({ result }: Frozen<LoggedCall>): boolean {
	const value = parseIfJson(result);
	return Boolean(recordOr(isList(value) && value.length === 1 ? value[0] : value).error);
}

/** A log is kept on its item's run, so that it is saved with the ledger. */
interface LoggedItemRun extends ItemRun {
	log?: Log;
}

/** An item has a log only where someone wants a report or a trace. */
export const logOf = (itemRun: LoggedItemRun): Log | undefined => itemRun.log;

export function setLog(itemRun: LoggedItemRun, log: Log | undefined): void {
	itemRun.log = log;
}

export function updateLog(itemRun: LoggedItemRun, change: (log: Log) => Log): void {
	if (itemRun.log) itemRun.log = change(itemRun.log);
}
