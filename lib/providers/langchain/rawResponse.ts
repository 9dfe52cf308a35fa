// Reads from a server's own reply what LangChain's message leaves out.
import { findUsageMetadata } from '../../cost/usage';
import { describeBody } from '../../http/send';
import { isRecord, readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import { classifyError } from '../errors/kinds';
import { parseErrorBody, type ErrorFacts } from '../errors/readError';
import { readReasoningFields } from './reasoning';
import type { RawResponse } from './FetchInterceptor';

const MAX_QUOTE = 300;

const choicesIn = ({ events }: RawResponse) =>
	events.flatMap(({ choices }) => recordsIn(choices).slice(0, 1));

const endIn = (raw: RawResponse) => choicesIn(raw).findLast((choice) => choice.finish_reason);

function eventErrorOf(event: JsonRecord): unknown {
	const places = [event, recordsIn(event.choices)[0], event.x_groq, event.response];
	const said = places.map((place) => recordOr(place).error).find((error) => error);
	if (said) return isRecord(said) && !Object.values(said).some(Boolean) ? undefined : said;
	return [event.type, event.object].includes('error') ? event : undefined;
}

/** The server took the request, so a fault that it does not blame on the request may pass. */
export function asErrorAfterAccepting(facts: ErrorFacts): ErrorFacts {
	const isBlamed = facts.innerStatus !== undefined || /invalid/.test(facts.type ?? '');
	return classifyError(facts) === 'refused' && !isBlamed
		? { ...facts, type: 'server_error' }
		: facts;
}

/** The error that a reply holds in spite of its status. */
export function findResponseError(raw: RawResponse): ErrorFacts | undefined {
	const error = raw.events.map(eventErrorOf).find(Boolean);
	if (error) return asErrorAfterAccepting(parseErrorBody(error));
	return /^\s*</.test(raw.text) ? describeBody(raw.text) : undefined;
}

export const isEmptyResponse = (raw: RawResponse): boolean => raw.events.length <= 1 && !endIn(raw);

export const noAnswerError = ({ text }: RawResponse): ErrorFacts => ({
	message: `The server's reply holds no answer${text.trim() && `: ${text.trim().slice(0, MAX_QUOTE)}`}`,
	code: 'connection_lost',
});

/** Whether a stream of Chat Completions just stopped. Some servers count tokens in every chunk. */
export const isStreamCut = (raw: RawResponse): boolean =>
	choicesIn(raw).some(({ delta }) => delta) && !endIn(raw) && !/^data: ?\[DONE]/m.test(raw.text);

/** LangChain's message, with the end, the usage and the thinking that a reply of Chat Completions had. */
export function withRawFields(message: JsonRecord, raw: RawResponse): JsonRecord {
	const choices = choicesIn(raw);
	if (choices.length === 0) return message;
	const { finish_reason, native_finish_reason: native } = endIn(raw) ?? {};
	return {
		...message,
		usage_metadata: findUsageMetadata(raw.events) ?? message.usage_metadata,
		additional_kwargs: {
			...recordOr(message.additional_kwargs),
			...readReasoningFields(choices.map((choice) => recordOr(choice.message ?? choice.delta))),
		},
		response_metadata: {
			...recordOr(message.response_metadata),
			// OpenRouter passes on the reason of the vendor behind it.
			finish_reason: /MALFORMED|^OTHER$|_TOOL_CALL/.test(readText(native)) ? native : finish_reason,
		},
	};
}
