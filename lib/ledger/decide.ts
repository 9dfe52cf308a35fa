import { Problem } from '../input/problem';
import { readNumber, type JsonRecord } from '../input/values';
import type { HistoryItem } from '../history/items';
import { endingAnswer, errorAnswer, limitAnswer } from '../tools/calls/answers';
import type { CallPlan } from '../tools/calls/plan';
import type { Reading, Thread } from './thread';

export type Limit = 'max_turns' | 'token_budget' | 'cost_budget';

export type StopReason =
	| Limit
	| 'completed'
	| 'tool_calls'
	| 'final_function'
	| 'max_output_tokens'
	| 'content_filter'
	| 'incomplete'
	| 'refusal'
	| 'background';

export interface Limits {
	maxTurns: number;
	tokenBudget?: number;
	costBudget?: number;
	onLimit: 'answer' | 'error';
}

export const readCostBudget = (options: JsonRecord): number | undefined =>
	readNumber(options.costBudget, 'Cost Budget', { min: 0 });

/** `closing` answers the calls that will not run, so that none stays open. */
export type TurnOutcome =
	| { kind: 'calls'; plans: CallPlan[] }
	| {
			kind: 'done';
			stopReason: StopReason;
			closing: HistoryItem[];
			ending?: JsonRecord;
			warning?: string;
	  }
	| { kind: 'failed'; problem: Problem; closing: HistoryItem[] };

export function budgetUsedUp(
	{ usage, cost }: Thread,
	{ tokenBudget = Infinity, costBudget = Infinity }: Pick<Limits, 'tokenBudget' | 'costBudget'>,
): Limit | undefined {
	if (Number(usage.total_tokens) >= tokenBudget) return 'token_budget';
	return (cost ?? 0) >= costBudget ? 'cost_budget' : undefined;
}

/** The limit that makes turn number `turn` the last one, given the tokens spent so far. */
export const limitAt = (turn: number, thread: Thread, limits: Limits): Limit | undefined =>
	budgetUsedUp(thread, limits) ?? (turn >= limits.maxTurns ? 'max_turns' : undefined);

export function limitProblem(limit: Limit, { maxTurns, tokenBudget, costBudget }: Limits): Problem {
	const [spent, option] = {
		max_turns: [`${maxTurns} turns`, 'Max Turns'],
		token_budget: [`its budget of ${tokenBudget} tokens`, 'Token Budget'],
		cost_budget: [`its budget of ${costBudget} US dollars`, 'Cost Budget'],
	}[limit];
	return new Problem(
		`The model still wanted tools after ${spent}`,
		`Raise the option '${option}', or set 'At the Limit' to 'Answer Without Tools'.`,
		{ stop_reason: limit },
	);
}

export const stopReasonOf = (reading: Reading): StopReason =>
	reading.cutOff ??
	(reading.calls.length > 0
		? 'tool_calls'
		: reading.refusal === undefined
			? 'completed'
			: 'refusal');

/** A replayed history drops cut-off calls, so only the server's copy needs closing. */
export const cutOffAnswers = ({ state }: Thread, { calls }: Reading): HistoryItem[] =>
	state === 'replay'
		? []
		: calls.map((call) => errorAnswer(call, 'Not run: the response was cut off.'));

interface Turn {
	/** The thread, with the reading absorbed. */
	thread: Thread;
	reading: Reading;
	plans: CallPlan[];
	limits: Limits;
	/** The limit for which this turn was sent without the choice of tools. */
	forcedBy?: Limit;
}

export function decideTurn({ thread, reading, plans, limits, forcedBy }: Turn): TurnOutcome {
	const notRun = (why: string) => plans.map(({ call }) => errorAnswer(call, `Not run: ${why}.`));
	const names = (some: CallPlan[]) =>
		some.map(({ call }) => `'${String(call.name ?? call.type)}'`).join(', ');

	if (reading.cutOff)
		return { kind: 'done', stopReason: reading.cutOff, closing: cutOffAnswers(thread, reading) };
	if (plans.length === 0) {
		const stopReason = stopReasonOf(reading);
		return {
			kind: 'done',
			stopReason: stopReason === 'completed' ? (forcedBy ?? stopReason) : stopReason,
			closing: [],
		};
	}

	const ending = plans.find((plan) => plan.kind === 'ending');
	if (ending?.kind === 'ending') {
		const others = plans.filter((plan) => plan !== ending);
		return {
			kind: 'done',
			stopReason: 'final_function',
			ending: ending.json,
			closing: notRun('the loop had ended').with(plans.indexOf(ending), endingAnswer(ending.call)),
			warning:
				others.length > 0
					? `The model ended the loop in the turn in which it called ${names(others)}, which did not run.`
					: undefined,
		};
	}

	const limit = limits.onLimit === 'error' ? limitAt(thread.turn, thread, limits) : forcedBy;
	if (!limit) return { kind: 'calls', plans };
	const closing = plans.map(({ call }) => limitAnswer(call));
	if (limits.onLimit === 'error')
		return { kind: 'failed', problem: limitProblem(limit, limits), closing };
	const warning = `The model was told to answer, but called ${names(plans)}, which did not run.`;
	return { kind: 'done', stopReason: limit, closing, warning };
}
