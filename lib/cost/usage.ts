// Token usage. Every name that a server or LangChain has for it is read here and nowhere else.
import type { Usage as PriceUnits } from '@pydantic/genai-prices';
import pick from 'lodash/pick';

import { isRecord, recordOr, recordsIn, withoutUnset, type JsonRecord } from '../input/values';

/** Usage in the form of the Responses API. A server's further fields stay in it, since items show them. */
export type Usage = {
	input_tokens: number;
	output_tokens: number;
	total_tokens: number;
	input_tokens_details?: {
		cached_tokens?: number;
		cache_write_tokens?: number;
		cache_creation_tokens?: number;
		audio_tokens?: number;
	} | null;
	output_tokens_details?: {
		reasoning_tokens?: number;
		audio_tokens?: number;
		image_tokens?: number;
	} | null;
	/** Media tokens of a chat model, whose details are LangChain's and lack them. */
	audio_tokens?: number;
	image_tokens?: number;
	/** Anthropic's cache. */
	cache_read_input_tokens?: number;
	cache_creation_input_tokens?: number;
	cache_creation?: { ephemeral_1h_input_tokens?: number } | null;
	/** What OpenRouter, Perplexity and xAI say that they charged. */
	cost?: number | { total_cost?: number } | null;
	cost_details?: { upstream_inference_cost?: number } | null;
	is_byok?: boolean;
	cost_in_usd_ticks?: number;
};

export const NO_USAGE: Usage = Object.freeze({
	input_tokens: 0,
	output_tokens: 0,
	total_tokens: 0,
});

const TICKS_PER_DOLLAR = 1e10;

const toNumber = (value: unknown) => Number(value) || 0;

/** The largest of several counts of one thing, any of which a server may omit or garble. */
const count = (...values: unknown[]) => Math.max(0, ...values.map(toNumber));

/** A response's `usage`. Gateways pass on the names of Chat Completions, or leave out the total. */
export function readUsage(raw: unknown): Usage | undefined {
	if (!isRecord(raw)) return undefined;
	const input = toNumber(raw.input_tokens ?? raw.prompt_tokens);
	const output = toNumber(raw.output_tokens ?? raw.completion_tokens);
	return withoutUnset({
		...raw,
		input_tokens: input,
		input_tokens_details: raw.input_tokens_details ?? raw.prompt_tokens_details,
		output_tokens: output,
		output_tokens_details: raw.output_tokens_details ?? raw.completion_tokens_details,
		total_tokens: toNumber(raw.total_tokens) || input + output,
	}) as Usage;
}

/** The `usage_metadata` of a LangChain message. */
export function readLangChainUsage(metadata: unknown): Usage | undefined {
	const raw = recordOr(metadata);
	const input = toNumber(raw.input_tokens);
	const statedOutput = toNumber(raw.output_tokens);
	if (input + statedOutput === 0) return undefined;
	// Gemini counts thinking in the total alone.
	const output = Math.max(statedOutput, toNumber(raw.total_tokens) - input);
	const { cache_read = 0, cache_creation } = recordOr(raw.input_token_details);
	const { reasoning = output - statedOutput } = recordOr(raw.output_token_details);
	return readUsage({
		input_tokens: input,
		input_tokens_details: withoutUnset({
			cached_tokens: cache_read,
			cache_write_tokens: cache_creation,
		}),
		output_tokens: output,
		output_tokens_details: { reasoning_tokens: reasoning },
		total_tokens: input + output,
	});
}

/**
 * The `usage_metadata` of a streamed message. LangChain's `concat` adds up the counts of all chunks
 * into `summed`, also those that are totals already.
 */
export function joinStreamedUsage(
	summed: object | undefined,
	ofChunks: readonly object[],
	countsOutputInFull = false,
): JsonRecord {
	const latest = Object.assign({}, ...ofChunks) as JsonRecord;
	const usage = { ...summed, input_token_details: latest.input_token_details };
	if (!countsOutputInFull) return usage;
	return { ...usage, output_tokens: latest.output_tokens, total_tokens: 0 };
}

/** Whether a LangChain message's `usage_metadata` states any output. */
export const hasOutputCount = (metadata: unknown): boolean =>
	Boolean(recordOr(metadata).output_tokens);

/** The last usage in the events of a Chat Completions reply, as LangChain's `usage_metadata`. */
export function findUsageMetadata(events: JsonRecord[]): JsonRecord | undefined {
	const raw = events
		.map((event) => recordOr(event.usage ?? recordOr(event.x_groq).usage))
		.findLast(({ prompt_tokens }) => prompt_tokens);
	if (!raw) return undefined;
	const { cached_tokens, cache_write_tokens } = recordOr(raw.prompt_tokens_details);
	return {
		input_tokens: raw.prompt_tokens,
		output_tokens: raw.completion_tokens,
		total_tokens: raw.total_tokens,
		input_token_details: withoutUnset({
			cache_read: cached_tokens ?? raw.prompt_cache_hit_tokens ?? undefined,
			cache_creation: cache_write_tokens || undefined,
		}),
		output_token_details: withoutUnset({
			reasoning: recordOr(raw.completion_tokens_details).reasoning_tokens ?? undefined,
		}),
	};
}

const COST_FIELDS = ['cost', 'cost_details', 'is_byok', 'cost_in_usd_ticks'];
const CACHE_FIELDS = ['cache_creation', 'cache_creation_input_tokens', 'cache_read_input_tokens'];
const DETAIL_FIELDS = ['input_tokens_details', 'output_tokens_details'];

const countModality = (details: unknown, modality: string) =>
	recordsIn(details).find((each) => each.modality === modality)?.tokenCount;

/**
 * What a vendor's usage says about the bill and LangChain's leaves out. `parts` are the pieces of one
 * reply, of which the later ones count.
 */
export function readBilledUsage(
	parts: JsonRecord[],
	isResponsesApi: boolean,
): { usage: Partial<Usage>; tier: unknown } {
	const fields = parts.flatMap((part) =>
		Object.entries(recordOr(part.usage ?? part.usageMetadata ?? recordOr(part.x_groq).usage)),
	);
	const raw: JsonRecord = Object.fromEntries(fields.filter(([, value]) => value !== null));
	const prompt = recordOr(raw.prompt_tokens_details);
	const completion = recordOr(raw.completion_tokens_details);
	const usage = withoutUnset({
		...pick(raw, COST_FIELDS, CACHE_FIELDS, isResponsesApi ? DETAIL_FIELDS : []),
		audio_tokens:
			prompt.audio_tokens ||
			completion.audio_tokens ||
			countModality(raw.promptTokensDetails, 'AUDIO'),
		image_tokens: completion.image_tokens || countModality(raw.candidatesTokensDetails, 'IMAGE'),
	}) as Partial<Usage>;
	const tiers = [
		// Anthropic charges more for these two, whatever the tier.
		raw.speed === 'fast' && 'fast',
		raw.inference_geo === 'us' && 'us only',
		raw.service_tier ?? raw.serviceTier,
	];
	return { usage, tier: tiers.find(Boolean) };
}

function addNumbers(total: JsonRecord, more: JsonRecord): JsonRecord {
	const sums = Object.entries(more).flatMap(([key, value]): Array<[string, unknown]> => {
		if (isRecord(value)) return [[key, addNumbers(recordOr(total[key]), value)]];
		return typeof value === 'number' ? [[key, Number(total[key] ?? 0) + value]] : [];
	});
	return { ...total, ...Object.fromEntries(sums) };
}

/** Adds up every number at any depth, also in fields that only one server has. */
export const sumUsage = (total: Usage, more: Partial<Usage> = {}): Usage =>
	addNumbers(total, more) as Usage;

/** Usage in the units of the price library. */
export function toPriceUnits(usage: Partial<Usage>) {
	const details = usage.input_tokens_details;
	const read = count(details?.cached_tokens, usage.cache_read_input_tokens);
	const written = count(
		details?.cache_write_tokens,
		details?.cache_creation_tokens,
		usage.cache_creation_input_tokens,
	);
	const statedInput = count(usage.input_tokens);
	const statedOutput = count(usage.output_tokens);
	const total = count(usage.total_tokens);
	const cached = read + written;
	// Cached tokens are part of the input, except at servers that copy Anthropic's way of counting.
	const isCacheApart = statedInput < cached || total - statedInput - statedOutput === cached;
	const input = isCacheApart ? statedInput + cached : statedInput;
	// Some servers count reasoning in the total alone.
	const output = count(statedOutput, total - input);
	const writtenForAnHour = count(usage.cache_creation?.ephemeral_1h_input_tokens);
	const reasoning = count(usage.output_tokens_details?.reasoning_tokens);
	return {
		input_tokens: input,
		cache_read_tokens: read,
		cache_write_tokens: written,
		cache_write_1h_tokens: Math.min(writtenForAnHour, written),
		output_tokens: output,
		output_reasoning_tokens: Math.min(reasoning, output),
	} satisfies PriceUnits;
}

export type Tokens = ReturnType<typeof toPriceUnits>;

export const hasMediaTokens = (usage: Partial<Usage>): boolean =>
	count(
		usage.audio_tokens,
		usage.image_tokens,
		usage.input_tokens_details?.audio_tokens,
		usage.output_tokens_details?.audio_tokens,
		usage.output_tokens_details?.image_tokens,
	) > 0;

/** What the server says that it charged, fees included. */
export function statedCost(usage: Partial<Usage>): number | undefined {
	const own = count(usage.cost, recordOr(usage.cost).total_cost);
	// With the user's own key, OpenRouter states only its fee.
	const upstream = usage.is_byok ? count(usage.cost_details?.upstream_inference_cost) : 0;
	if (usage.is_byok && !upstream) return undefined;
	return own + upstream || count(usage.cost_in_usd_ticks) / TICKS_PER_DOLLAR || undefined;
}
