import { costOf, readPrices } from '../../../lib/cost/price';

const usage = (input, cached, output, written = 0) => ({
	input_tokens: input,
	input_tokens_details: { cached_tokens: cached, cache_write_tokens: written },
	output_tokens: output,
});
const USAGE = usage(100_000, 40_000, 10_000);
const mini = { model: 'gpt-5.4-mini' };
// 60,000 fresh, 40,000 cached and 10,000 output tokens at 0.75, 0.075 and 4.5 dollars a million.
const MINI = 0.093;

test.each([
	['a listed model', mini, MINI],
	['a dated name', { model: 'gpt-5.4-mini-2026-03-17', url: 'https://api.openai.com/v1' }, MINI],
	['an unknown gateway', { ...mini, url: 'http://127.0.0.1/v1' }, MINI],
	[
		'a deployment',
		{ model: 'prod', answeredAs: mini.model, url: 'https://a.openai.azure.com/openai/v1' },
		MINI,
	],
	['the flex tier', { ...mini, tier: 'flex' }, MINI / 2],
	['the priority tier', { ...mini, tier: 'priority' }, MINI * 2],
	['a batch', { ...mini, isBatch: true }, MINI / 2],
	['a batch that names its tier', { ...mini, isBatch: true, tier: 'default' }, MINI / 2],
	[
		'a batch on Azure',
		{ ...mini, isBatch: true, url: 'https://a.openai.azure.com/openai/v1' },
		MINI / 2,
	],
	['an unknown model', { model: 'mine' }, undefined],
	['a model that is listed without a price', { model: 'omni-moderation-latest' }, undefined],
	[
		"a local model with a hosted one's name",
		{ model: 'deepseek-r1', provider: 'ollama' },
		undefined,
	],
])('%s', async (_name, tariff, cost) => {
	expect(await costOf(USAGE, tariff)).toBe(cost);
});

test('writing to the cache has its own price, whether or not the input counts it', async () => {
	const claude = { model: 'claude-sonnet-4-5' };
	// 1,000 fresh, 2,000 read and 4,000 written tokens at 3, 0.3 and 3.75 dollars a million.
	expect(await costOf(usage(7000, 2000, 0, 4000), claude)).toBe(0.0186);
	expect(await costOf(usage(1000, 2000, 0, 4000), claude)).toBe(0.0186);
});

test("the user's prices go first, a named model's before those for any", async () => {
	const values = [
		{ model: '', input: 0, output: 0 },
		{ model: ' GPT-5.4-mini ', input: '10', cachedInput: null, output: 100 },
	];
	const own = readPrices({ values });
	expect([await costOf(USAGE, mini, own), await costOf(USAGE, { model: 'x' }, own)]).toEqual([
		2, 0,
	]);
	expect(() => readPrices({ values: [{ input: 1, output: null }] })).toThrow("'Output Price'");
	expect(() => readPrices({ values: [{ input: -1, output: 1 }] })).toThrow('at least 0');
});
