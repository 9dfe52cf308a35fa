import type { AIMessageChunk, BaseMessage } from '@langchain/core/messages';

import { hasOutputCount, joinStreamedUsage } from '../../cost/usage';
import { isRecord, recordsIn, type JsonRecord } from '../../input/values';
import { LiveText } from '../../history/LiveText';
import type { ErrorFacts } from '../errors/readError';
import { parseThrownError } from '../errors/thrown';
import { readBilling } from './billing';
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
import { findClients, type FetchInterceptor, type RawResponse } from './FetchInterceptor';

/**
 * Turns the client's own retries off, so that only ours count. `onError` sees its error before n8n
 * rewords it.
 */
function disableClientRetries(runnable: unknown, onError: (error: unknown) => void): void {
	for (const client of findClients(runnable)) {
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

async function callModel(
	runnable: Runnable,
	call: Invocation,
	live: LiveText,
): Promise<JsonRecord> {
	const { messages, options, interceptor, dialect, onText } = call;
	if (!onText) {
		const signal = dialect.streamsWithSignal ? undefined : interceptor.signal;
		return { ...(await runnable.invoke(messages, { ...options, signal })) };
	}
	let whole: AIMessageChunk | undefined;
	const usages: object[] = [];
	for await (const chunk of await runnable.stream(messages, {
		...options,
		signal: interceptor.signal,
	})) {
		interceptor.signal.throwIfAborted();
		whole = whole?.concat(chunk) ?? chunk;
		if (chunk.usage_metadata) usages.push(chunk.usage_metadata);
		await onText(live.push(textIn(chunk.content)));
	}
	const usage = joinStreamedUsage(whole?.usage_metadata, usages, dialect.countsOutputInFull);
	return { ...whole, usage_metadata: usage };
}

/** The finish reasons that mean that the model did not get to finish. */
const ABORTED_FINISH_REASON =
	/error|insufficient|malformed|abort|cancel|time_?out|^(failed|other|language|pause_turn|in_progress|queued)$|(unexpected|too_many)_tool_call|missing_thought/i;

const STREAM_CUT_ERROR = {
	message: 'The stream ended before the reply was complete',
	code: 'connection_lost',
};

/** The error for a message that the client took for a success, but that is aborted, cut or empty. */
function findIncompleteReply(
	message: JsonRecord,
	raw: RawResponse | undefined,
	{ dialect, onText }: Invocation,
): ErrorFacts | undefined {
	const finishReason = finishReasonOf(message);
	if (ABORTED_FINISH_REASON.test(finishReason)) {
		return asErrorAfterAccepting({
			message: `The model stopped early, with the reason '${finishReason}'`,
		});
	}
	if (raw && isStreamCut(raw)) return STREAM_CUT_ERROR;
	const needsFinishReason = dialect.alwaysNamesEnd || !hasOutputCount(message.usage_metadata);
	if (onText && !finishReason && needsFinishReason) return STREAM_CUT_ERROR;

	const calls = recordsIn([message.tool_calls, message.invalid_tool_calls].flat());
	const isEmpty = !textIn(message.content) && calls.length === 0;
	if (raw && isEmpty && /^(|tool_calls|tool_use)$/.test(finishReason)) return noAnswerError(raw);
	return undefined;
}

/** One attempt at a chat model's message, plain or streamed. */
export async function invoke(
	runnable: Runnable,
	call: Invocation,
): Promise<{ message: JsonRecord } | { error: ErrorFacts }> {
	const { interceptor, onText } = call;
	const live = new LiveText();
	let thrown: ErrorFacts | undefined;
	disableClientRetries(runnable, (error) => {
		thrown = parseThrownError(error);
	});
	interceptor.attach(runnable);
	const clientMessage = await callModel(runnable, call, live).catch((error: unknown) => {
		thrown ??= parseThrownError(error);
		return undefined;
	});
	const raw = await interceptor.rawResponse();
	const responseError = raw && findResponseError(raw);
	if (responseError) return { error: responseError };
	if (!clientMessage) {
		// A client's own error for an unreadable reply, such as "Cannot read properties", names no cause.
		if (raw && !thrown?.code && isEmptyResponse(raw)) return { error: noAnswerError(raw) };
		return { error: thrown ?? STREAM_CUT_ERROR };
	}

	const message = raw ? withRawFields(clientMessage, raw) : clientMessage;
	const incomplete = findIncompleteReply(message, raw, call);
	if (incomplete) return { error: incomplete };
	await onText?.(live.end());
	return { message: { ...message, billing: raw && readBilling(raw) } };
}
