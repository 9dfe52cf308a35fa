// Numbers and endings, as a reader of the report wants them.
import sum from 'lodash/sum';

import type { StopReason } from '../../agent/state';
import { toPriceUnits } from '../../cost/usage';
import type { Log } from '../log';

export const formatCount = (value: number): string => value.toLocaleString('en-US');

export const formatCounted = (value: number, thing: string): string =>
	`${formatCount(value)} ${thing}${value === 1 ? '' : 's'}`;

const UNITS = [
	[86_400_000, 'days'],
	[3_600_000, 'h'],
	[60_000, 'min'],
	[1000, 's'],
] as const;

export function formatDuration(ms: number): string {
	const [size, unit] = UNITS.find(([least]) => ms >= least) ?? [];
	return size ? `${(ms / size).toFixed(1)} ${unit}` : `${Math.round(ms)} ms`;
}

export const formatDollars = (amount: number): string =>
	`$${amount.toLocaleString('en-US', amount < 0.1 ? { maximumSignificantDigits: 2 } : { minimumFractionDigits: 2, maximumFractionDigits: 2 })}`;

const CUT_OFF = 'The answer was cut off';

const OUTCOMES: Record<StopReason, string> = {
	completed: 'Answered',
	final_function: 'Answered',
	refusal: 'The model refused',
	tool_calls: 'Ended with calls that wait for an answer',
	background: 'Still running at the provider',
	max_turns: 'Stopped at the limit of turns',
	token_budget: 'Stopped at the token budget',
	cost_budget: 'Stopped at the cost budget',
	max_output_tokens: CUT_OFF,
	content_filter: CUT_OFF,
	incomplete: CUT_OFF,
};

export const describeOutcome = ({ ending }: Log): string =>
	ending && 'answer' in ending ? OUTCOMES[ending.stopReason] : 'Failed';

const turnsWithin = (log: Log): Log['turns'] =>
	log.turns.flatMap((turn) => [turn, ...turn.agents.flatMap(turnsWithin)]);

/** Those of an agent and of all agents within it. */
export function totalsOf(log: Log) {
	const turns = turnsWithin(log);
	const replies = turns.filter(({ usage }) => usage);
	const tokens = replies.map(({ usage }) => toPriceUnits(usage ?? {}));
	const priced = replies.flatMap(({ cost }) => cost ?? []);
	const cost = formatDollars(sum(priced));
	return {
		turns: replies.length,
		calls: sum(turns.map(({ calls }) => calls.length)),
		read: sum(tokens.map((each) => each.input_tokens)),
		cached: sum(tokens.map((each) => each.cache_read_tokens)),
		written: sum(tokens.map((each) => each.output_tokens)),
		cost: priced.length === replies.length ? cost : priced.length > 0 ? `over ${cost}` : 'unknown',
	};
}
