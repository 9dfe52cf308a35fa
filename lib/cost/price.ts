import { isDeepStrictEqual } from 'node:util';

import type * as Library from '@pydantic/genai-prices';

import { readText, recordOr, type JsonRecord } from '../input/values';
import { findListing, modelNamesOf, type Listing, type ModelIdentity } from './listing';
import type { OwnPrice } from './ownPrices';
import { hasMediaTokens, statedCost, toPriceUnits, type Tokens, type Usage } from './usage';

/** What decides the price of a response, beside its tokens. */
export interface PricingContext extends ModelIdentity {
	tier?: string;
	isBatch?: boolean;
	/** The output items of the built-in tools that the provider ran. */
	toolRuns?: JsonRecord[];
}

export interface Cost {
	dollars: number;
	/** Why the bill may differ. */
	warnings: string[];
}

export const ENTER_PRICES_HINT = "Enter its prices in the option 'Prices'";

const STANDARD_TIER = /^(|auto|default|standard(_only)?|on_demand)$/i;

/** The built-in tools whose fee the library may know: its unit, and its price. */
const FEES: Record<string, { unit: string; price: string } | undefined> = {
	web_search: { unit: 'web_searches', price: 'web_searches_kcount' },
	file_search: { unit: 'storage_searches', price: 'storage_searches_kcount' },
};

/** Sums of prices are rounded to this, which keeps a float's noise out of items. */
export const roundDollars = (amount: number): number => Number(amount.toFixed(10));

function ownListing(prices: Library.ModelPrice): Listing {
	const model = { id: 'own', match: { contains: '' }, prices };
	const provider = { id: 'own', name: 'Own', api_pattern: '', models: [model] };
	return { provider, model, isGuess: false };
}

/** The fees that the library can count, and the tools whose fee it lacks. */
function countToolFees(runs: JsonRecord[], prices: Library.ModelPrice) {
	const units: Library.Usage = {};
	const unpriced = new Set<string>();
	for (const { type, action } of runs) {
		const tool = readText(type).replace(/_call$/, '');
		const { unit = '', price = '' } = FEES[tool] ?? {};
		if (prices[price] === undefined) unpriced.add(tool);
		// Opening a page that a search has found is no search.
		else if ((recordOr(action).type ?? 'search') === 'search') units[unit] = (units[unit] ?? 0) + 1;
	}
	return { units, unpriced: [...unpriced] };
}

function listPriceWarnings(
	{ provider, model: listed, isGuess }: Listing,
	{ model, url = '' }: PricingContext,
) {
	// The library knows some models by the start of their names.
	const [, kind] = /[-:](fast|ultrafast|priority|pro|online|nitro)\b/i.exec(model) ?? [];
	return [
		kind !== undefined &&
			!listed.id.includes(kind.toLowerCase()) &&
			`'cost' is at the price of '${listed.id}', and '${model}' may cost more. ${ENTER_PRICES_HINT}.`,
		isGuess &&
			`'cost' is at the list price of ${provider.name}, and another host of '${model}' may charge more or less. ${ENTER_PRICES_HINT}.`,
		/^https:\/\/\w+\.api\.openai\.com/.test(url) &&
			`'cost' lacks the surcharge for processing '${model}' in one region. ${ENTER_PRICES_HINT}.`,
		/search-(preview|api)/.test(model) &&
			"'cost' counts tokens only. The provider's fee for this model's searches is not in it.",
	];
}

const ownPriceWarnings = (
	tokens: Tokens,
	prices: Library.ModelPrice,
	{ tier = '' }: PricingContext,
) => [
	!STANDARD_TIER.test(tier) &&
		tier !== 'flex' &&
		`'cost' is at your own prices. Check that they are those of the tier '${tier}'.`,
	tokens.cache_write_1h_tokens > 0 &&
		"'cost' is at your own prices, which have none for a cache that lasts an hour.",
	tokens.cache_write_tokens > 0 &&
		prices.cache_write_mtok === undefined &&
		prices.input_mtok !== 0 &&
		"'cost' counts writing to the cache at the 'Input Price', and it may cost more. Enter a 'Cache Write Price' in the option 'Prices'.",
];

/**
 * What a response cost, or `undefined` if the price is unknown. The prices are those bundled with
 * the library, which fetches none unless it is told to.
 */
export async function calculateCost(
	usage: Partial<Usage>,
	pricing: PricingContext,
	own: readonly OwnPrice[] = [],
): Promise<Cost | undefined> {
	const names = modelNamesOf(pricing);
	const ownPrice =
		own.find(({ model }) => names.includes(model)) ?? own.find(({ model }) => !model);
	const stated = ownPrice ? undefined : statedCost(usage);
	if (stated !== undefined) return { dollars: roundDollars(stated), warnings: [] };

	const library = await import('@pydantic/genai-prices');
	const listing = ownPrice ? ownListing(ownPrice.prices) : findListing(library, pricing);
	if (!listing) return undefined;
	const price = (units: Library.Usage, priceContext?: Library.PriceContext) =>
		library.calcPrice(units, listing.model.id, {
			provider: listing.provider,
			priceContext,
		}) as Library.PriceCalculation;

	const { tier = '', isBatch, model, toolRuns = [] } = pricing;
	const tokens = toPriceUnits(usage);
	const hasTier = !isBatch && !STANDARD_TIER.test(tier);
	const standard = price(tokens);
	const special = isBatch
		? price(tokens, { processing: 'batch' })
		: price(tokens, hasTier ? { service_tier: tier.toLowerCase() } : undefined);
	const hasListedTierPrice = !isDeepStrictEqual(
		{ ...special.model_price },
		{ ...standard.model_price },
	);
	const { units, unpriced } = countToolFees(toolRuns, standard.model_price);
	const fees = price(units).total_price - price({}).total_price;
	const standardInputPrice = standard.model_price.input_mtok;
	const appliedInputPrice = special.model_price.input_mtok;
	const isLong =
		typeof standardInputPrice === 'object' &&
		standardInputPrice.tiers.some(({ start }) => tokens.input_tokens > start);
	const warnings = [
		isLong &&
			typeof appliedInputPrice === 'number' &&
			"'cost' lacks the higher price of a long prompt, which is unknown for this tier.",
		...(ownPrice
			? ownPriceWarnings(tokens, ownPrice.prices, pricing)
			: listPriceWarnings(listing, pricing)),
		!ownPrice &&
			hasTier &&
			!hasListedTierPrice &&
			`'cost' is at the standard price, because that of '${model}' in the tier '${tier}' is unknown. ${ENTER_PRICES_HINT}.`,
		!ownPrice &&
			isBatch &&
			!hasListedTierPrice &&
			`'cost' is half the ordinary price, because that of '${model}' in a batch is unknown.`,
		hasMediaTokens(usage) && "'cost' counts audio and generated images as text, which costs less.",
		...unpriced.map((tool) => `'cost' lacks the provider's fee for ${tool}.`),
	];
	const tokenCost = isBatch && !hasListedTierPrice ? special.total_price / 2 : special.total_price;
	return {
		dollars: roundDollars(tokenCost + fees),
		warnings: warnings.filter((each) => typeof each === 'string'),
	};
}
