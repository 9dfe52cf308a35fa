import type { ModelPrice, PriceOptions } from '@pydantic/genai-prices';

import { Problem } from '../input/problem';
import { readId, readNumber, recordOr, recordsIn, type JsonRecord } from '../input/values';

/** What decides the price of a token. */
export interface Tariff {
	/** As it was asked for. */
	model: string;
	/** As the server names it. On Azure, `model` is only a deployment's name. */
	answeredAs?: string;
	/** The server's address. A provider that it names goes before `provider`. */
	url?: string;
	provider?: string;
	tier?: string;
	isBatch?: boolean;
}

/** The user's own prices, in US dollars for a million tokens. An empty `model` stands for any. */
export interface OwnPrice {
	model: string;
	prices: ModelPrice;
}

/** Reads the option 'Prices'. */
export function readPrices(form: unknown): OwnPrice[] {
	return recordsIn(recordOr(form).values).map((row) => {
		const read = (name: string, label: string) => readNumber(row[name], label, { min: 0 });
		const [input, output] = [read('input', 'Input Price'), read('output', 'Output Price')];
		if (input === undefined || output === undefined) {
			throw new Problem(
				"An entry of 'Prices' lacks its 'Input Price' or its 'Output Price'",
				'Enter both, with 0 for a model that is free.',
			);
		}
		const cached = read('cachedInput', 'Cached Input Price') ?? input;
		const prices = { input_mtok: input, cache_read_mtok: cached, output_mtok: output };
		return { model: readId(row.model).toLowerCase(), prices };
	});
}

function tokensOf(usage: JsonRecord) {
	const count = (value: unknown) => Math.max(Number(value) || 0, 0);
	const details = recordOr(usage.input_tokens_details);
	const [read, written] = [count(details.cached_tokens), count(details.cache_write_tokens)];
	const given = count(usage.input_tokens);
	return {
		// Cached tokens are part of the input, except at servers that copy Anthropic's way of counting.
		input_tokens: given < read + written ? given + read + written : given,
		cache_read_tokens: read,
		cache_write_tokens: written,
		output_tokens: count(usage.output_tokens),
	};
}

const asProvider = (prices: ModelPrice): PriceOptions => ({
	provider: {
		id: 'own',
		name: 'Own',
		api_pattern: '',
		models: [{ id: 'own', match: { equals: 'own' }, prices }],
	},
});

/** Sums of prices are rounded to this, which keeps a float's noise out of items. */
export const inDollars = (amount: number): number => Number(amount.toFixed(10));

/**
 * What a response's tokens cost in US dollars, or `undefined` if the price is unknown. The prices are
 * those bundled with the library, which fetches none unless it is told to.
 */
export async function costOf(
	usage: JsonRecord,
	tariff: Tariff,
	own: readonly OwnPrice[] = [],
): Promise<number | undefined> {
	if (tariff.isBatch) {
		// The Batch API costs half, which the price data says of only some providers.
		const full = await costOf(usage, { ...tariff, isBatch: false, tier: undefined }, own);
		return full && inDollars(full / 2);
	}
	const { calcPrice, findProvider } = await import('@pydantic/genai-prices');
	const tokens = tokensOf(usage);
	const names = [tariff.answeredAs, tariff.model].flatMap((name) => name?.toLowerCase() || []);
	const given = own.find(({ model }) => names.includes(model)) ?? own.find(({ model }) => !model);
	const total = (name: string, options: PriceOptions) => {
		const found = calcPrice(tokens, name, options);
		// Some models are listed without a price for tokens.
		const isPriced = found?.model_price.input_mtok !== undefined || name.endsWith(':free');
		return found && isPriced ? inDollars(found.total_price) : undefined;
	};
	if (given) return total('own', asProvider(given.prices));

	const atAddress = tariff.url ? findProvider({ providerApiUrl: tariff.url }) : undefined;
	const providerId = atAddress?.id ?? tariff.provider;
	const priceContext = tariff.tier ? { service_tier: tariff.tier } : undefined;
	return names
		.map((name) => total(name, { providerId, priceContext }))
		.find((cost) => cost !== undefined);
}
