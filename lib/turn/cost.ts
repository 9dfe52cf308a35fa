import { costOf, readPrices, type OwnPrice } from '../cost/price';
import { Problem } from '../input/problem';
import { readBoolean, readText, type JsonRecord } from '../input/values';
import { readCostBudget } from '../ledger/limits';
import type { Model, Reply } from '../providers/model';
import { warn, type Draft, type Thread } from '../ledger/thread';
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

const GIVE_PRICES = "Enter its prices in the option 'Prices'";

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
	for (const tariff of model.tariffs) {
		if ((await costOf({}, tariff, prices)) !== undefined) continue;
		throw new Problem(
			`'Cost Budget' cannot be kept, because the price of '${tariff.model}' is unknown`,
			`${GIVE_PRICES}, or use 'Token Budget'.`,
		);
	}
}

/** What a reply cost, or `null` if that is unknown. */
export async function priceReply(
	{ reading, tariff, runningAs }: Reply,
	{ prices }: CostSettings,
	draft: Draft,
): Promise<number | null> {
	const unknown = (why: string) => (warn(draft, `There is no 'cost', because ${why}.`), null);
	if (runningAs) return unknown('the response is still running');
	if (!reading.usage?.input_tokens && !reading.usage?.output_tokens)
		return unknown('the server did not say how many tokens it used');
	const cost = await costOf(reading.usage, tariff, prices);
	if (cost === undefined)
		return unknown(`the price of '${tariff.model}' is unknown. ${GIVE_PRICES}`);
	const warnings = reading.output
		.filter((item) => !isCall(item) && /(?<!mcp)_call$/.test(readText(item.type)))
		.map(({ type }) => readText(type).replace(/_call$/, ''))
		.map((tool) => `'cost' counts tokens only. The provider's fee for ${tool} is not in it.`);
	warn(draft, ...warnings);
	return cost;
}
