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

const findFinishedChoice = (raw: RawResponse) =>
	choicesIn(raw).findLast((choice) => choice.finish_reason);

function eventErrorOf(event: JsonRecord): unknown {
	const places = [event, recordsIn(event.choices)[0], event.x_groq, event.response];
	const reported = places.map((place) => recordOr(place).error).find((error) => error);
	if (reported)
		return isRecord(reported) && !Object.values(reported).some(Boolean) ? undefined : reported;
	return [event.type, event.object].includes('error') ? event : undefined;
}

/** The server accepted the request, so an error that does not blame the request is worth a retry. */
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

export const isEmptyResponse = (raw: RawResponse): boolean =>
	raw.events.length <= 1 && !findFinishedChoice(raw);

export const noAnswerError = ({ text }: RawResponse): ErrorFacts => ({
	message: `The server's reply holds no answer${text.trim() && `: ${text.trim().slice(0, MAX_QUOTE)}`}`,
	code: 'connection_lost',
});

/** Whether a stream of Chat Completions just stopped. Some servers count tokens in every chunk. */
export const isStreamCut = (raw: RawResponse): boolean =>
	choicesIn(raw).some(({ delta }) => delta) &&
	!findFinishedChoice(raw) &&
	!/^data: ?\[DONE]/m.test(raw.text);

/**
 * LangChain's message, with the finish reason, usage and reasoning of the raw Chat Completions
 * reply.
 */
export function withRawFields(message: JsonRecord, raw: RawResponse): JsonRecord {
	const choices = choicesIn(raw);
	if (choices.length === 0) return message;
	const { finish_reason, native_finish_reason: native } = findFinishedChoice(raw) ?? {};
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
