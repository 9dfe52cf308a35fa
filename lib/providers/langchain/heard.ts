// Reads from a server's own reply what LangChain's message leaves out.
import { describeBody } from '../../http/send';
import {
	isRecord,
	readText,
	recordOr,
	recordsIn,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import { kindOf } from '../errors/kinds';
import { factsOf, type ErrorFacts } from '../errors/readError';
import { thoughtsIn } from './thoughts';
import type { Heard } from './Wiretap';

const MAX_QUOTE = 300;

const choicesIn = ({ events }: Heard) =>
	events.flatMap(({ choices }) => recordsIn(choices).slice(0, 1));

const endIn = (heard: Heard) => choicesIn(heard).findLast((choice) => choice.finish_reason);

function errorIn(event: JsonRecord): unknown {
	const places = [event, recordsIn(event.choices)[0], event.x_groq, event.response];
	const said = places.map((place) => recordOr(place).error).find((error) => error);
	if (said) return isRecord(said) && !Object.values(said).some(Boolean) ? undefined : said;
	return [event.type, event.object].includes('error') ? event : undefined;
}

/** The server took the request, so a fault that it does not blame on the request may pass. */
export function afterAccepting(facts: ErrorFacts): ErrorFacts {
	const isBlamed = facts.innerStatus !== undefined || /invalid/.test(facts.type ?? '');
	return kindOf(facts) === 'refused' && !isBlamed ? { ...facts, type: 'server_error' } : facts;
}

/** The error that a reply holds in spite of its status. */
export function faultIn(heard: Heard): ErrorFacts | undefined {
	const error = heard.events.map(errorIn).find(Boolean);
	if (error) return afterAccepting(factsOf(error));
	return /^\s*</.test(heard.text) ? describeBody(heard.text) : undefined;
}

export const isHollow = (heard: Heard): boolean => heard.events.length <= 1 && !endIn(heard);

export const noAnswerIn = ({ text }: Heard): ErrorFacts => ({
	message: `The server's reply holds no answer${text.trim() && `: ${text.trim().slice(0, MAX_QUOTE)}`}`,
	code: 'connection_lost',
});

/** Whether a stream of Chat Completions just stopped. Some servers count tokens in every chunk. */
export const breaksOff = (heard: Heard): boolean =>
	choicesIn(heard).some(({ delta }) => delta) &&
	!endIn(heard) &&
	!/^data: ?\[DONE]/m.test(heard.text);

function usageIn({ events }: Heard): JsonRecord | undefined {
	const usage = events
		.map((event) => recordOr(event.usage ?? recordOr(event.x_groq).usage))
		.findLast(({ prompt_tokens }) => prompt_tokens);
	if (!usage) return undefined;
	const { cached_tokens, cache_write_tokens } = recordOr(usage.prompt_tokens_details);
	return {
		input_tokens: usage.prompt_tokens,
		output_tokens: usage.completion_tokens,
		total_tokens: usage.total_tokens,
		input_token_details: withoutUnset({
			cache_read: cached_tokens ?? usage.prompt_cache_hit_tokens ?? undefined,
			cache_creation: cache_write_tokens || undefined,
		}),
		output_token_details: withoutUnset({
			reasoning: recordOr(usage.completion_tokens_details).reasoning_tokens ?? undefined,
		}),
	};
}

/** LangChain's message, with the end, the usage and the thinking that a reply of Chat Completions had. */
export function completed(message: JsonRecord, heard: Heard): JsonRecord {
	const choices = choicesIn(heard);
	if (choices.length === 0) return message;
	const { finish_reason, native_finish_reason: native } = endIn(heard) ?? {};
	return {
		...message,
		usage_metadata: usageIn(heard) ?? message.usage_metadata,
		additional_kwargs: {
			...recordOr(message.additional_kwargs),
			...thoughtsIn(choices.map((choice) => recordOr(choice.message ?? choice.delta))),
		},
		response_metadata: {
			...recordOr(message.response_metadata),
			// OpenRouter passes on the reason of the vendor behind it.
			finish_reason: /MALFORMED|^OTHER$|_TOOL_CALL/.test(readText(native)) ? native : finish_reason,
		},
	};
}
