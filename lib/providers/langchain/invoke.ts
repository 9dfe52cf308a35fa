import type { AIMessageChunk, BaseMessage } from '@langchain/core/messages';

import { isRecord, recordOr, type JsonRecord } from '../../input/values';
import { LiveText } from '../../history/LiveText';
import type { Dialect, Runnable } from './dialect';
import { textIn } from './messages';
import { endOf } from './toResponse';

/**
 * Turns the client's own retries off, so that only ours count. `onError` sees its error before n8n
 * rewords it.
 */
export function withoutRetries(runnable: unknown, onError: (error: unknown) => void): void {
	if (!isRecord(runnable)) return;
	if ('maxRetries' in runnable) runnable.maxRetries = 0;
	if (isRecord(runnable.caller))
		Object.assign(runnable.caller, { maxRetries: 0, onFailedAttempt: onError });
	// A model with tools wraps the model, and OpenAI's holds one client for each of its APIs.
	for (const inner of ['bound', 'responses', 'completions'])
		withoutRetries(runnable[inner], onError);
}

interface Call {
	messages: BaseMessage[];
	options: JsonRecord;
	signal: AbortSignal;
	dialect: Dialect;
	/** Set to stream the reply. It is called for each chunk, with or without text. */
	onText?: (text: string) => Promise<void>;
}

async function streamed(runnable: Runnable, call: Call): Promise<JsonRecord> {
	const { messages, options, signal, dialect, onText } = call;
	const live = new LiveText();
	let whole: AIMessageChunk | undefined;
	let latest: JsonRecord = {};
	for await (const chunk of await runnable.stream(messages, { ...options, signal })) {
		signal.throwIfAborted();
		whole = whole?.concat(chunk) ?? chunk;
		latest = { ...latest, ...chunk.usage_metadata };
		await onText?.(live.push(textIn(chunk.content)));
	}
	const message: JsonRecord = { ...whole };
	const usage = recordOr(message.usage_metadata);
	if (!endOf(message) && (dialect.alwaysNamesEnd || !usage.output_tokens))
		throw Object.assign(new Error('The stream ended before the reply was complete'), {
			code: 'ERR_STREAM_PREMATURE_CLOSE',
		});
	await onText?.(live.end());
	// Joining chunks adds up their counts, also those that are totals already.
	const { input_token_details, output_tokens } = latest;
	const totals = dialect.countsOutputInFull && { output_tokens, total_tokens: 0 };
	return { ...message, usage_metadata: { ...usage, input_token_details, ...totals } };
}

/** One attempt at a chat model's message, plain or streamed. */
export async function invoke(runnable: Runnable, call: Call): Promise<JsonRecord> {
	if (call.onText) return await streamed(runnable, call);
	const signal = call.dialect.streamsWithSignal ? undefined : call.signal;
	return { ...(await runnable.invoke(call.messages, { ...call.options, signal })) };
}
