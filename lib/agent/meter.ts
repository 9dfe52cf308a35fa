// What requests cost.
import type { OwnPrice } from '../cost/ownPrices';
import { calculateCost, ENTER_PRICES_HINT } from '../cost/price';
import { isCall } from '../history/items';
import { Problem } from '../input/problem';
import { readText } from '../input/values';
import { isOfKind } from '../providers/errors/ServerError';
import type { Model, Reply } from '../providers/model';
import { addWarning, type RequestState } from '../providers/requestState';
import type { AgentConfig } from './config';
import type { Thread } from './thread';

export interface ReplyPrice {
	/** `null` where the price is unknown, and `warnings` says why. */
	dollars: number | null;
	warnings: readonly string[];
}

const BROKEN_ATTEMPT =
	"An attempt broke off before its reply was complete. The provider may charge for it, and 'cost' lacks it.";

/** A budget that cannot be kept is an error, before any more is spent. */
export async function assertPriced(
	thread: Thread,
	model: Model,
	{ prices = [], limits }: AgentConfig,
): Promise<void> {
	if (limits.costBudget === undefined) return;
	if (thread.cost === null) {
		throw new Problem(
			"'Cost Budget' cannot be kept, because the server did not say how many tokens it used",
			"Remove that option, and limit the loop with 'Max Turns'.",
		);
	}
	for (const pricing of model.pricings) {
		if ((await calculateCost({}, pricing, prices)) !== undefined) continue;
		throw new Problem(
			`'Cost Budget' cannot be kept, because the price of '${pricing.model}' is unknown`,
			`${ENTER_PRICES_HINT}, or use 'Token Budget'.`,
		);
	}
}

const unknownPrice = (why: string): ReplyPrice => ({
	dollars: null,
	warnings: [`There is no 'cost', because ${why}.`],
});

export async function priceReply(
	{ parsed, pricing, runningAs, billed }: Reply,
	prices: OwnPrice[],
): Promise<ReplyPrice> {
	if (runningAs) return unknownPrice('the response is still running');
	if (!parsed.usage?.input_tokens)
		return unknownPrice('the server did not say how many tokens it used');
	const output = billed?.output.length ? billed.output : parsed.output;
	const toolRuns = output.filter(
		(item) => !isCall(item) && /(?<!mcp|tool_search)_call$/.test(readText(item.type)),
	);
	const usage = { ...parsed.usage, ...billed?.usage };
	const price = await calculateCost(usage, { ...pricing, toolRuns }, prices);
	return price ?? unknownPrice(`the price of '${pricing.model}' is unknown. ${ENTER_PRICES_HINT}`);
}

/** What a reply adds to the item's cost, where that is counted. */
export async function meterReply(
	reply: Reply,
	{ countsCost, prices = [] }: AgentConfig,
	requestState: RequestState,
): Promise<number | null | undefined> {
	if (!countsCost) return undefined;
	const { dollars, warnings } = await priceReply(reply, prices);
	addWarning(requestState, ...warnings);
	return dollars;
}

export function meterFailedAttempt(
	error: unknown,
	{ countsCost }: AgentConfig,
	requestState: RequestState,
): void {
	if (countsCost && isOfKind(error, 'connection_lost', 'timeout'))
		addWarning(requestState, BROKEN_ATTEMPT);
}
