import { Problem } from '../input/problem';
import { readChoice, readNumber, type JsonRecord } from '../input/values';
import type { Thread } from './thread';

export type Limit = 'max_turns' | 'token_budget' | 'cost_budget';

export interface Limits {
	maxTurns: number;
	tokenBudget?: number;
	costBudget?: number;
	onLimit: 'answer' | 'error';
}

export const readCostBudget = (options: JsonRecord): number | undefined =>
	readNumber(options.costBudget, 'Cost Budget', { min: 0 });

export const readLimits = (options: JsonRecord): Limits => ({
	maxTurns: readNumber(options.maxTurns, 'Max Turns', { min: 1, whole: true }) ?? 10,
	tokenBudget: readNumber(options.tokenBudget, 'Token Budget', { min: 1, whole: true }),
	costBudget: readCostBudget(options),
	onLimit: readChoice(options.onLimit ?? 'answer', 'At the Limit', ['answer', 'error']),
});

export function budgetUsedUp(
	{ usage, cost }: Thread,
	{ tokenBudget = Infinity, costBudget = Infinity }: Limits,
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
