import { readPrices } from '../../../lib/cost/ownPrices';
import { calculateCost as fullCost } from '../../../lib/cost/price';

/** The dollars alone where there is no warning. */
async function calculateCost(...given) {
	const cost = await fullCost(...given);
	return cost?.warnings.length ? [cost.dollars, ...cost.warnings] : cost?.dollars;
}
const warned = (dollars, words) => [dollars, expect.stringContaining(words)];
const GATEWAY = 'http://10.0.0.5:4000/v1';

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
	['the priority tier on Azure', { ...mini, tier: 'priority', provider: 'azure' }, MINI * 2],
	['a tier without a price', { ...mini, tier: 'ultrafast' }, warned(MINI, "tier 'ultrafast'")],
	['a tier that only other models have', { model: 'gpt-4', tier: 'priority' }, warned(3.6, 'tier')],
	[
		'a batch without a price',
		{ model: 'deepseek-r1', provider: 'deepseek', isBatch: true },
		warned(expect.any(Number), 'half'),
	],
	['one region', { ...mini, url: 'https://eu.api.openai.com/v1' }, warned(MINI, 'region')],
	...['openai/', 'azure/', 'openai:', 'openai.', '@team-key/', 'openrouter/openai/'].map(
		(prefix) => [`a gateway's ${prefix}`, { model: prefix + mini.model, url: GATEWAY }, MINI],
	),
	...['anthropic/claude-sonnet-4.5', 'vertex_ai/claude-sonnet-4-5'].map((model) => [
		model,
		{ model, url: GATEWAY },
		0.342,
	]),
	['a tuned model', { model: 'ft:gpt-4o-mini-2024-07-18:acme::a1', url: GATEWAY }, 0.042],
	...[
		'deepseek-r1:8b',
		'ollama/deepseek-r1',
		'mistral-small:latest',
		'DeepSeek-R1-Distill-Qwen-7B-GGUF',
	].map((model) => [model, { model, url: GATEWAY }, undefined]),
	...['http://127.0.0.1:11434/v1', 'http://host.docker.internal:1234/v1'].map((url) => [
		url,
		{ model: 'deepseek-r1', url },
		undefined,
	]),
	...['deepseek-r1', 'deepseek/deepseek-r1', 'deepseek-ai/DeepSeek-R1', 'openai/gpt-oss-120b'].map(
		(model) => [
			`${model} at an unknown host`,
			{ model, url: GATEWAY },
			warned(expect.any(Number), 'another host'),
		],
	),
	[
		'a dearer kind of a listed model',
		{ model: 'anthropic/claude-opus-4.6-fast', url: GATEWAY },
		warned(expect.any(Number), 'may cost more'),
	],
	[
		"Bedrock's regional name",
		{ model: 'us.anthropic.claude-sonnet-4-5-20250929-v1:0', url: GATEWAY },
		0.3762,
	],
	[
		'a deployment that is named after another model',
		{ ...mini, answeredAs: 'gpt-99', provider: 'azure' },
		undefined,
	],
	['a free model', { model: 'deepseek/deepseek-r1:free', provider: 'openrouter' }, 0],
	['an unknown model', { model: 'mine' }, undefined],
	['a model that is listed without a price', { model: 'omni-moderation-latest' }, undefined],
	[
		"a local model with a hosted one's name",
		{ model: 'deepseek-r1', provider: 'ollama' },
		undefined,
	],
])('%s', async (_name, tariff, cost) => {
	expect(await calculateCost(USAGE, tariff)).toEqual(cost);
});

test('writing to the cache has its own price, whether or not the input counts it', async () => {
	const claude = { model: 'claude-sonnet-4-5' };
	// 1,000 fresh, 2,000 read and 4,000 written tokens at 3, 0.3 and 3.75 dollars a million.
	expect(await calculateCost(usage(7000, 2000, 0, 4000), claude)).toBe(0.0186);
	expect(await calculateCost(usage(1000, 2000, 0, 4000), claude)).toBe(0.0186);
});

test("the user's prices go first, a named model's before those for any", async () => {
	const values = [
		{ model: '', input: 0, output: 0 },
		{ model: ' GPT-5.4-mini ', input: '10', cachedInput: null, output: 100 },
	];
	const own = readPrices({ values });
	expect([
		await calculateCost(USAGE, mini, own),
		await calculateCost(USAGE, { model: 'x' }, own),
	]).toEqual([2, 0]);
	expect(() => readPrices({ values: [{ input: 1, output: null }] })).toThrow("'Output Price'");
	expect(() => readPrices({ values: [{ input: -1, output: 1 }] })).toThrow('at least 0');
});

const [sol, claude] = [{ model: 'gpt-5.6-sol' }, { model: 'claude-sonnet-4-5' }];
const searched = (type) => ({ type: 'web_search_call', action: { type } });
const plain = usage(1000, 0, 0);

test.each([
	[
		'cached tokens in a batch',
		usage(10_000, 9000, 100),
		{ model: 'gpt-4.1', isBatch: true },
		0.0059,
	],
	["OpenAI's cache writes", usage(18_014, 0, 100, 18_011), sol, 0.092067],
	['a long prompt', usage(300_000, 0, 0), sol, 2.4],
	[
		"Anthropic's names",
		{ ...plain, cache_read_input_tokens: 2000, cache_creation_input_tokens: 4000 },
		claude,
		0.0186,
	],
	[
		'a cache that only the total shows',
		{ ...usage(1000, 500, 0), total_tokens: 1500 },
		claude,
		0.00315,
	],
	[
		"an hour's cache",
		{ ...usage(1000, 0, 0, 1000), cache_creation: { ephemeral_1h_input_tokens: 1000 } },
		claude,
		0.006,
	],
	[
		'reasoning that only the total shows',
		{ ...usage(1000, 0, 10), total_tokens: 1100 },
		claude,
		0.0045,
	],
	[
		'audio',
		{ ...plain, input_tokens_details: { audio_tokens: 5 } },
		claude,
		warned(0.003, 'audio'),
	],
	["OpenRouter's own sum", { ...plain, cost: 0.5 }, { model: 'mine' }, 0.5],
	[
		"that of the user's key",
		{ ...plain, cost: 0.1, is_byok: true, cost_details: { upstream_inference_cost: 2 } },
		sol,
		2.1,
	],
	['a fee without its upstream cost', { ...plain, cost: 0.0001, is_byok: true }, sol, 0.004],
	[
		'a long prompt in a tier that lacks its price',
		usage(400_000, 0, 0),
		{ model: 'gpt-5.4', tier: 'priority' },
		warned(2, 'long prompt'),
	],
	["xAI's own sum", { ...plain, cost_in_usd_ticks: 5e9 }, { model: 'grok-4' }, 0.5],
	[
		'searches',
		plain,
		{
			...sol,
			toolRuns: [...['search', 'search', 'open_page'].map(searched), { type: 'file_search_call' }],
		},
		0.0265,
	],
	[
		'a fee without a price',
		plain,
		{ ...sol, toolRuns: [{ type: 'image_generation_call' }] },
		warned(0.004, 'fee for image_generation'),
	],
])('%s', async (_name, used, tariff, cost) => {
	expect(await calculateCost(used, tariff)).toEqual(cost);
});

test("the user's prices warn of cache writes until they have a price for them", async () => {
	const priced = (cacheWrite) =>
		calculateCost(
			usage(1e6, 0, 0, 1e6),
			mini,
			readPrices({ values: [{ input: 4, output: 1, cacheWrite }] }),
		);
	expect([await priced(null), await priced(5)]).toEqual([warned(4, 'Cache Write Price'), 5]);
});
