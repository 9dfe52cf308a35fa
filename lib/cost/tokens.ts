// A server's `usage`, in the units of the price library.
import type { Usage } from '@pydantic/genai-prices';

import { recordOr, type JsonRecord } from '../input/values';

const TICKS_PER_DOLLAR = 1e10;

const count = (...values: unknown[]) => Math.max(0, ...values.map((value) => Number(value) || 0));

export function tokensOf(usage: JsonRecord) {
	const details = recordOr(usage.input_tokens_details);
	const read = count(details.cached_tokens, usage.cache_read_input_tokens);
	const written = count(
		details.cache_write_tokens,
		details.cache_creation_tokens,
		usage.cache_creation_input_tokens,
	);
	const [given, stated] = [count(usage.input_tokens), count(usage.output_tokens)];
	const rest = count(usage.total_tokens) - given - stated;
	// Cached tokens are part of the input, except at servers that copy Anthropic's way of counting.
	const isApart = given < read + written || rest === read + written;
	const input = isApart ? given + read + written : given;
	// Some servers count reasoning in the total alone.
	const output = count(stated, count(usage.total_tokens) - input);
	const forAnHour = count(recordOr(usage.cache_creation).ephemeral_1h_input_tokens);
	const reasoning = count(recordOr(usage.output_tokens_details).reasoning_tokens);
	return {
		input_tokens: input,
		cache_read_tokens: read,
		cache_write_tokens: written,
		cache_write_1h_tokens: Math.min(forAnHour, written),
		output_tokens: output,
		output_reasoning_tokens: Math.min(reasoning, output),
	} satisfies Usage;
}

export type Tokens = ReturnType<typeof tokensOf>;

export function hasMediaTokens(usage: JsonRecord): boolean {
	const [input, output] = [usage.input_tokens_details, usage.output_tokens_details].map(recordOr);
	const made = [usage, output].flatMap((each) => [each?.audio_tokens, each?.image_tokens]);
	return count(input?.audio_tokens, ...made) > 0;
}

/** What the server says that it charged, fees included, as OpenRouter, xAI and Perplexity do. */
export function statedCost(usage: JsonRecord): number | undefined {
	const own = count(usage.cost, recordOr(usage.cost).total_cost);
	// With the user's own key, OpenRouter states only its fee.
	const upstream = usage.is_byok ? count(recordOr(usage.cost_details).upstream_inference_cost) : 0;
	if (usage.is_byok && !upstream) return undefined;
	return own + upstream || count(usage.cost_in_usd_ticks) / TICKS_PER_DOLLAR || undefined;
}
