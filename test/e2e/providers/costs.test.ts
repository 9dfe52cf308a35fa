// What a turn costs under n8n's own chat model sub-nodes.
import { calcPrice } from '@pydantic/genai-prices';

import { reply, say } from '../../stand-in';
import { langchain } from '../../support/stockNodes';
import { generation, modelId } from '../../support/workflow';
import { onModels, stream, useVendors } from '../support/subNodes';
import { useN8n } from '../support/suite';

const suite = useN8n();
const vendors = useVendors(suite);
const options = { includeCost: true };

async function priced(model) {
	const run = await suite.run(onModels(generation('', { options }), model, 'Generation'));
	const [{ cost, warnings = [] } = {}] = run.json('Generation');
	return run.error ?? [cost, ...warnings];
}

// Each reply has 60 fresh, 40 cached and 20 output tokens.
test.each([
	['openAi', 'gpt-4.1', 'openai'],
	['azure', 'gpt-4.1-mini', 'azure'],
	['anthropic', 'claude-haiku-4-5', 'anthropic'],
	['gemini', 'gemini-2.5-flash', 'google'],
	['openRouter', 'deepseek/deepseek-r1', 'openrouter'],
	['deepSeek', 'deepseek-r1', 'deepseek'],
	['groq', 'openai/gpt-oss-120b', 'groq'],
	['mistral', 'mistral-large-latest', 'mistral'],
	['xAi', 'grok-4', 'x-ai'],
])('under %s, %s has the price of %s, streamed and not', async (vendor, name, providerId) => {
	const tokens = { input_tokens: 100, cache_read_tokens: 40, output_tokens: 20 };
	const expected = expect.closeTo(calcPrice(tokens, name, { providerId }).total_price, 9);
	const model = vendors.model(vendor, [say('Hello there')], { name });
	expect(await priced(model)).toEqual([expected]);
	expect((await stream(suite, model, { options })).run.json('Agent')[0].cost).toEqual(expected);
});

test("Ollama's model has no price", async () => {
	const model = vendors.model('ollama', [say('Hi')], { name: 'deepseek-r1' });
	expect(await priced(model)).toEqual([undefined, expect.stringContaining('is unknown')]);
});

const recorded = (body) => [{ recorded: { body } }];
const choices = [
	{ index: 0, finish_reason: 'stop', message: { role: 'assistant', content: 'Hi' } },
];
const completion = (usage, more = {}) =>
	recorded({
		id: 'c',
		object: 'chat.completion',
		choices,
		usage: { prompt_tokens: 18_014, completion_tokens: 100, ...usage },
		...more,
	});
const written = { cached_tokens: 0, cache_write_tokens: 18_011 };
const claude = (usage) =>
	recorded({
		id: 'm',
		type: 'message',
		role: 'assistant',
		content: [{ type: 'text', text: 'Hi' }],
		stop_reason: 'end_turn',
		usage: { input_tokens: 1000, output_tokens: 0, ...usage },
	});

test.each([
	[
		'cache writes',
		'openAi',
		'gpt-5.6-sol',
		completion({ prompt_tokens_details: written }),
		[0.092067],
	],
	['a tier', 'openAi', 'gpt-5.6-sol', completion({}, { service_tier: 'priority' }), [0.148112]],
	['a stated sum', 'openRouter', 'some/model', completion({ cost: 0.25 }), [0.25]],
	[
		"an hour's cache",
		'anthropic',
		'claude-sonnet-4-5',
		claude({
			cache_creation_input_tokens: 1000,
			cache_creation: { ephemeral_1h_input_tokens: 1000 },
		}),
		[0.009],
	],
	[
		'the fast mode',
		'anthropic',
		'claude-sonnet-4-5',
		claude({ speed: 'fast' }),
		[0.003, expect.stringContaining("'fast'")],
	],
])('%s under %s', async (_what, vendor, name, script, expected) => {
	expect(await priced(vendors.model(vendor, script, { name }))).toEqual(expected);
});

test("cache writes and searches under OpenAI's sub-node on the Responses API, streamed and not", async () => {
	const usage = {
		input_tokens: 18_014,
		input_tokens_details: written,
		output_tokens: 100,
		total_tokens: 18_114,
	};
	const search = {
		type: 'web_search_call',
		status: 'completed',
		action: { type: 'search', query: 'a' },
	};
	const { name } = suite.server.model([reply([search, say('Hi')], { usage })], {
		name: 'gpt-5.6-sol',
	});
	const node = langchain(
		'lmChatOpenAi',
		1.3,
		{ model: modelId(name) },
		{ credentials: { openAiApi: suite.credentials.openAiApi } },
	);
	expect(await priced({ node })).toEqual([0.102067]);
	expect((await stream(suite, { node }, { options })).run.json('Agent')[0].cost).toBe(0.102067);
});
