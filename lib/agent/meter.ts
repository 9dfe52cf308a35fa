import { readPrices, type OwnPrice } from '../cost/ownPrices';
import { costOf, GIVE_PRICES } from '../cost/price';
import { Problem } from '../input/problem';
import { readBoolean, readText, type JsonRecord } from '../input/values';
import { readCostBudget } from './limits';
import type { Model, Reply } from '../providers/model';
import type { Thread } from './thread';
import { addWarning, type RequestState } from '../providers/requestState';
import { isCall } from '../history/items';

export interface CostSettings {
	prices: OwnPrice[];
	budget?: number;
}

/** `undefined` where the user asks for neither the cost nor a budget. */
export function readCostSettings(options: JsonRecord): CostSettings | undefined {
	const budget = readCostBudget(options);
	const isWanted = budget !== undefined || readBoolean(options.includeCost, 'Include Cost');
	return isWanted ? { prices: readPrices(options.prices), budget } : undefined;
}

export const BROKEN_ATTEMPT =
	"An attempt broke off before its reply was complete. The provider may charge for it, and 'cost' lacks it.";

/** A budget that cannot be kept is an error, before any more is spent. */
export async function assertPriced(
	thread: Thread,
	model: Model,
	{ prices, budget }: CostSettings,
): Promise<void> {
	if (budget === undefined) return;
	if (thread.cost === null) {
		throw new Problem(
			"'Cost Budget' cannot be kept, because the server did not say how many tokens it used",
			"Remove that option, and limit the loop with 'Max Turns'.",
		);
	}
	for (const pricing of model.pricings) {
		if ((await costOf({}, pricing, prices)) !== undefined) continue;
		throw new Problem(
			`'Cost Budget' cannot be kept, because the price of '${pricing.model}' is unknown`,
			`${GIVE_PRICES}, or use 'Token Budget'.`,
		);
	}
}

/** What a reply cost, or `null` if that is unknown. */
export async function priceReply(
	{ parsed: reading, pricing: tariff, runningAs, billed }: Reply,
	{ prices }: CostSettings,
	requestState: RequestState,
): Promise<number | null> {
	const unknown = (why: string) => (
		addWarning(requestState, `There is no 'cost', because ${why}.`),
		null
	);
	if (runningAs) return unknown('the response is still running');
	if (!reading.usage?.input_tokens)
		return unknown('the server did not say how many tokens it used');
	const toolRuns = (billed?.output.length ? billed.output : reading.output).filter(
		(item) => !isCall(item) && /(?<!mcp|tool_search)_call$/.test(readText(item.type)),
	);
	const cost = await costOf(
		{ ...reading.usage, ...billed?.usage },
		{ ...tariff, toolRuns },
		prices,
	);
	if (cost === undefined)
		return unknown(`the price of '${tariff.model}' is unknown. ${GIVE_PRICES}`);
	addWarning(requestState, ...cost.warnings);
	return cost.dollars;
}
