import type { ModelPrice } from '@pydantic/genai-prices';

import { Problem } from '../input/problem';
import { readId, readNumber, recordOr, recordsIn } from '../input/values';

/** The user's own prices, in US dollars for a million tokens. An empty `model` stands for any. */
export interface OwnPrice {
	model: string;
	prices: ModelPrice;
}

/** Reads the option 'Prices'. */
export function readPrices(form: unknown): OwnPrice[] {
	return recordsIn(recordOr(form).values).map((row) => {
		const read = (name: string, label: string) => readNumber(row[name], label, { min: 0 });
		const input = read('input', 'Input Price');
		const output = read('output', 'Output Price');
		if (input === undefined || output === undefined) {
			throw new Problem(
				"An entry of 'Prices' lacks its 'Input Price' or its 'Output Price'",
				'Enter both, with 0 for a model that is free.',
			);
		}
		const prices = {
			input_mtok: input,
			cache_read_mtok: read('cachedInput', 'Cached Input Price') ?? input,
			cache_write_mtok: read('cacheWrite', 'Cache Write Price'),
			output_mtok: output,
		};
		return { model: readId(row.model).toLowerCase(), prices };
	});
}
