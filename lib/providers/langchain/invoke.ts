import type { AIMessageChunk, BaseMessage } from '@langchain/core/messages';

import { hasOutputCount, joinStreamedUsage } from '../../cost/usage';
import { isRecord, recordsIn, type JsonRecord } from '../../input/values';
import { LiveText } from '../../history/LiveText';
import type { ErrorFacts } from '../errors/readError';
import { parseThrownError } from '../errors/thrown';
import { billingIn } from './billing';
import type { Dialect, Runnable } from './dialect';
import {
	asErrorAfterAccepting,
	isStreamCut,
	withRawFields,
	findResponseError,
	isEmptyResponse,
	noAnswerError,
} from './rawResponse';
import { textIn } from './messages';
import { finishReasonOf } from './toResponse';
import { clientsIn, type FetchInterceptor } from './FetchInterceptor';

/**
 * Turns the client's own retries off, so that only ours count. `onError` sees its error before n8n
 * rewords it.
 */
function withoutRetries(runnable: unknown, onError: (error: unknown) => void): void {
	for (const client of clientsIn(runnable)) {
		if ('maxRetries' in client) client.maxRetries = 0;
		if (isRecord(client.caller))
			Object.assign(client.caller, { maxRetries: 0, onFailedAttempt: onError });
	}
}

interface Invocation {
	messages: BaseMessage[];
	options: JsonRecord;
	interceptor: FetchInterceptor;
	dialect: Dialect;
	/** Set to stream the reply. It is called for each chunk, with or without text. */
	onText?: (text: string) => Promise<void>;
}

async function ask(runnable: Runnable, call: Invocation, live: LiveText): Promise<JsonRecord> {
	const { messages, options, interceptor: tap, dialect, onText } = call;
	if (!onText) {
		const signal = dialect.streamsWithSignal ? undefined : tap.signal;
		return { ...(await runnable.invoke(messages, { ...options, signal })) };
	}
	let whole: AIMessageChunk | undefined;
	const usages: object[] = [];
	for await (const chunk of await runnable.stream(messages, { ...options, signal: tap.signal })) {
		tap.signal.throwIfAborted();
		whole = whole?.concat(chunk) ?? chunk;
		if (chunk.usage_metadata) usages.push(chunk.usage_metadata);
		await onText(live.push(textIn(chunk.content)));
	}
	const usage = joinStreamedUsage(whole?.usage_metadata, usages, dialect.countsOutputInFull);
	return { ...whole, usage_metadata: usage };
}

/** The reasons for an end that mean that the model did not get to finish. */
const GAVE_UP =
	/error|insufficient|malformed|abort|cancel|time_?out|^(failed|other|language|pause_turn|in_progress|queued)$|(unexpected|too_many)_tool_call|missing_thought/i;

const CUT = { message: 'The stream ended before the reply was complete', code: 'connection_lost' };

/** One attempt at a chat model's message, plain or streamed. */
export async function invoke(
	runnable: Runnable,
	call: Invocation,
): Promise<{ message: JsonRecord } | { fault: ErrorFacts }> {
	const { interceptor: tap, dialect, onText } = call;
	const live = new LiveText();
	let thrown: ErrorFacts | undefined;
	withoutRetries(runnable, (error) => (thrown = parseThrownError(error)));
	tap.attach(runnable);
	const given = await ask(runnable, call, live).catch(
		(error: unknown) => void (thrown ??= parseThrownError(error)),
	);
	const raw = await tap.rawResponse();
	const fault = raw && findResponseError(raw);
	if (fault) return { fault };
	// What a client says of a reply that it cannot read, such as "Cannot read properties", names no cause.
	if (!given)
		return {
			fault: raw && !thrown?.code && isEmptyResponse(raw) ? noAnswerError(raw) : (thrown ?? CUT),
		};

	const message = raw ? withRawFields(given, raw) : given;
	const end = finishReasonOf(message);
	if (GAVE_UP.test(end))
		return {
			fault: asErrorAfterAccepting({
				message: `The model stopped early, with the reason '${end}'`,
			}),
		};
	const isCounted = hasOutputCount(message.usage_metadata);
	if ((raw && isStreamCut(raw)) || (onText && !end && (dialect.alwaysNamesEnd || !isCounted)))
		return { fault: CUT };
	const isEmpty =
		!textIn(message.content) &&
		recordsIn([message.tool_calls, message.invalid_tool_calls].flat()).length === 0;
	if (raw && isEmpty && /^(|tool_calls|tool_use)$/.test(end)) return { fault: noAnswerError(raw) };
	await onText?.(live.end());
	return { message: { ...message, billing: raw && billingIn(raw) } };
}
