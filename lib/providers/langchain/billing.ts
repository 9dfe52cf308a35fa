// Reads from a server's own reply what its bill depends on. LangChain's message leaves most of that out.
import pick from 'lodash/pick';

import { readText, recordOr, recordsIn, withoutUnset, type JsonRecord } from '../../input/values';
import type { RawResponse } from './FetchInterceptor';

export interface Billing {
	/** To be laid over the usage that LangChain reports. */
	usage: JsonRecord;
	tier: string;
	/** A response's own output items. */
	output: JsonRecord[];
}

const STATED = ['cost', 'cost_details', 'is_byok', 'cost_in_usd_ticks'];
const CACHE = ['cache_creation', 'cache_creation_input_tokens', 'cache_read_input_tokens'];
const OF_RESPONSES = ['input_tokens_details', 'output_tokens_details'];

const tokensIn = (details: unknown, modality: string) =>
	recordsIn(details).find((each) => each.modality === modality)?.tokenCount;

export function billingIn({ events }: RawResponse): Billing {
	// A stream tells of its reply in parts, of which the later ones count.
	const replies = events.map((event) => recordOr(event.response ?? event.message ?? event));
	const usages = [...replies, ...events].map((each) =>
		recordOr(each.usage ?? each.usageMetadata ?? recordOr(each.x_groq).usage),
	);
	const usage: JsonRecord = Object.fromEntries(
		usages.flatMap((each) => Object.entries(each)).filter(([, value]) => value !== null),
	);
	const response = replies.findLast(({ object }) => object === 'response');
	const [prompt, completion] = [usage.prompt_tokens_details, usage.completion_tokens_details];
	const tiers = [
		// Anthropic charges more for these two, whatever the tier.
		usage.speed === 'fast' && 'fast',
		usage.inference_geo === 'us' && 'us only',
		usage.service_tier ?? usage.serviceTier,
		replies.findLast(({ service_tier }) => service_tier)?.service_tier,
	];
	return {
		usage: {
			...pick(usage, STATED, CACHE, response ? OF_RESPONSES : []),
			...withoutUnset({
				audio_tokens:
					recordOr(prompt).audio_tokens ||
					recordOr(completion).audio_tokens ||
					tokensIn(usage.promptTokensDetails, 'AUDIO'),
				image_tokens:
					recordOr(completion).image_tokens || tokensIn(usage.candidatesTokensDetails, 'IMAGE'),
			}),
		},
		tier: readText(tiers.find(Boolean)),
		output: recordsIn(response?.output),
	};
}
