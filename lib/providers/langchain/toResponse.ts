import { randomBytes } from 'node:crypto';

import isEmpty from 'lodash/isEmpty';
import pickBy from 'lodash/pickBy';

import { readLangChainUsage } from '../../cost/usage';
import {
	isList,
	readText,
	recordOr,
	recordsIn,
	stringOr,
	withoutUnset,
	type JsonRecord,
} from '../../input/values';
import { chatReasoning } from '../../history/chatReasoning';
import type { HistoryItem } from '../../history/items';
import type { Dialect } from './dialect';
import { textIn } from './messages';

const THINKING = /signature|reasoning|thinking|encrypted/i;
const OUT_OF_TOKENS = /^(max_(output_)?tokens|(model_)?length|model_context_window_exceeded)$/i;
const FILTERED = /filter|safety|recitation|blocklist|prohibited|spii|guardrail/i;

const extrasOf = (message: JsonRecord) => ({
	...recordOr(message.additional_kwargs),
	...recordOr(message.response_metadata),
});

/** Why the reply ended, in its vendor's words. */
export function finishReasonOf(message: JsonRecord): string {
	const extras = extrasOf(message);
	const names = ['stop_reason', 'stopReason', 'finish_reason', 'finishReason', 'done_reason'];
	const reason = [...names.map((name) => extras[name]), recordOr(extras.incomplete_details).reason];
	return readText(reason.find(Boolean) ?? (extras.done === true ? 'stop' : extras.status));
}

/** The arguments as the model wrote them. LangChain's parser completes JSON that was cut off. */
function writtenArguments(message: JsonRecord, id: unknown): string | undefined {
	const extras = extrasOf(message);
	const chunks = recordsIn(message.tool_call_chunks).filter((chunk) => chunk.id === id);
	const written = [
		chunks.length > 0 ? chunks.map(({ args }) => stringOr(args)).join('') : undefined,
		recordOr(recordsIn(extras.tool_calls).find((call) => call.id === id)?.function).arguments,
		recordsIn(extras.output).find(({ call_id }) => call_id === id)?.arguments,
	];
	return id ? written.find((text) => typeof text === 'string') : undefined;
}

const toFunctionCalls = (message: JsonRecord): HistoryItem[] =>
	[...recordsIn(message.tool_calls), ...recordsIn(message.invalid_tool_calls)].map((call) => ({
		type: 'function_call',
		call_id: readText(call.id) || `call_${randomBytes(9).toString('hex')}`,
		name: readText(call.name),
		arguments: (writtenArguments(message, call.id) ?? readText(call.args)) || '{}',
	}));

/** What the vendor wants back beyond the text and the calls, if there is any. */
function toReasoningItems(message: JsonRecord, dialect: Dialect, owner: string): HistoryItem[] {
	const kwargs = recordOr(message.additional_kwargs);
	const blocks = recordsIn(message.content);
	const { output } = recordOr(message.response_metadata);
	const thoughts = blocks.filter(({ type }) => THINKING.test(readText(type)));
	const signed = pickBy(kwargs, (value, key) => THINKING.test(key) && !isEmpty(value));
	// OpenAI pairs reasoning with its siblings, so its output goes back as it came.
	const hasOutput = isList(output) && recordsIn(output).some(({ type }) => type === 'reasoning');
	if (thoughts.length === 0 && isEmpty(signed) && !hasOutput) return [];

	const fields = hasOutput
		? { response_metadata: { output } }
		: withoutUnset({
				content: thoughts.length > 0 && !dialect.replaysTextOnly ? blocks : undefined,
				additional_kwargs: signed,
			});
	const thinkingText = thoughts
		.map(({ thinking, reasoning }) => stringOr(thinking ?? reasoning))
		.join('');
	const reasoningField = stringOr(
		kwargs.reasoning_content || kwargs.reasoning || kwargs.thinking_text,
	);
	return [chatReasoning(owner, fields, thinkingText || reasoningField)];
}

/** A chat model's message as a response of the Responses API. `maxTokens` is the sub-node's limit. */
export function toResponse(
	message: JsonRecord,
	{ dialect, owner, maxTokens }: { dialect: Dialect; owner: string; maxTokens?: unknown },
): JsonRecord {
	const extras = extrasOf(message);
	const text = textIn(message.content);
	const finishReason = finishReasonOf(message);
	const usage = readLangChainUsage(message.usage_metadata);
	const refusal = stringOr(extras.refusal) || (finishReason === 'refusal' ? text : undefined);
	const content = refusal === undefined ? text : [{ type: 'refusal', refusal }];
	const isAtLimit = Number(maxTokens) > 0 && Number(usage?.output_tokens) >= Number(maxTokens);
	const isCut = finishReason ? OUT_OF_TOKENS.test(finishReason) : isAtLimit;
	let reason: string | undefined;
	if (isCut) reason = 'max_output_tokens';
	else if (FILTERED.test(finishReason)) reason = 'content_filter';
	return withoutUnset({
		id: readText(message.id),
		model: extras.model_name ?? extras.model,
		service_tier: extras.service_tier,
		status: reason ? 'incomplete' : 'completed',
		incomplete_details: reason && { reason },
		output: [
			...toReasoningItems(message, dialect, owner),
			...(text || refusal !== undefined ? [{ type: 'message', role: 'assistant', content }] : []),
			...toFunctionCalls(message),
		],
		usage,
	});
}
