import { Problem } from '../input/problem';
import type { Thread } from './thread';

export type Limit = 'max_turns' | 'token_budget' | 'cost_budget';

export interface Limits {
	maxTurns: number;
	tokenBudget?: number;
	/** In US dollars. */
	costBudget?: number;
	onLimit: 'answer' | 'error';
}

export const DEFAULT_LIMITS: Limits = { maxTurns: 10, onLimit: 'answer' };

export function budgetUsedUp(
	{ usage, cost }: Thread,
	{ tokenBudget = Infinity, costBudget = Infinity }: Limits,
): Limit | undefined {
	if (usage.total_tokens >= tokenBudget) return 'token_budget';
	return (cost ?? 0) >= costBudget ? 'cost_budget' : undefined;
}

/** The limit that makes turn number `turn` the last one, given what was spent so far. */
const limitAt = (turn: number, thread: Thread, limits: Limits): Limit | undefined =>
	budgetUsedUp(thread, limits) ?? (turn >= limits.maxTurns ? 'max_turns' : undefined);

/** The limit at which the next turn must bring the answer. */
export const limitOfNextTurn = (thread: Thread, limits: Limits): Limit | undefined =>
	limits.onLimit === 'answer' ? limitAt(thread.turn + 1, thread, limits) : undefined;

/** Where the user wants an error at a limit, throws it before any more calls run. */
export function assertWithinLimits(thread: Thread, limits: Limits): void {
	const limit = limits.onLimit === 'error' && limitAt(thread.turn, thread, limits);
	if (!limit) return;
	const { spent, option } = {
		max_turns: { spent: `${limits.maxTurns} turns`, option: 'Max Turns' },
		token_budget: { spent: `its budget of ${limits.tokenBudget} tokens`, option: 'Token Budget' },
		cost_budget: { spent: `its budget of ${limits.costBudget} US dollars`, option: 'Cost Budget' },
	}[limit];
	throw new Problem(
		`The model still wanted tools after ${spent}`,
		`Raise the option '${option}', or set 'At the Limit' to 'Answer Without Tools'.`,
		{ stop_reason: limit },
	);
}
