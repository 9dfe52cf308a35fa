// The fields that an item shows of its progress.
import type { Failure } from '../input/problem';
import { withoutUnset, type JsonRecord } from '../input/values';
import { closingOf, threadOf, type Answer, type At } from './progress';
import { FINDINGS, type Thread } from './thread';
import { uncorrected, withClosing } from './threadSteps';
import { shownTrace } from './trace';

const fieldsOf = (thread: Thread, includeMessages: boolean) => ({
	conversation_id: thread.conversationId,
	turn: thread.turn,
	usage: thread.usage,
	cost: thread.cost ?? undefined,
	messages: includeMessages ? thread.history : undefined,
	warnings: thread.warnings.length > 0 ? thread.warnings : undefined,
});

export const resultOf = (thread: Thread, answer: Answer, includeMessages: boolean): JsonRecord =>
	withoutUnset({
		text: answer.text,
		has_tool_call: answer.stopReason === 'tool_calls',
		stop_reason: answer.stopReason,
		refusal: answer.refusal,
		response_id: thread.responseId ?? '',
		...fieldsOf(thread, includeMessages),
		...answer.fields,
	});

/** An item's failure, with what is needed to resume its work. */
export function failureWithWork(progress: At<'failed'>, includeMessages: boolean): Failure {
	const { failure, retryFrom } = progress;
	const left = threadOf(retryFrom);
	if (!left) return failure;
	const thread = retryFrom.at === 'calling' ? withClosing(left, closingOf(progress)) : left;
	const details = withoutUnset({
		...fieldsOf(thread, false),
		messages: includeMessages ? thread.history.concat(uncorrected(thread)) : undefined,
		response_id: thread.responseId,
		trace: shownTrace(thread),
	});
	return { ...failure, details: { ...details, ...failure.details } };
}

/** Fields that only some results have. An earlier model node's must not pass for this one's. */
export const OCCASIONAL = [
	...FINDINGS,
	...['json_output', 'final_function', 'refusal', 'conversation_id', 'tool_calls', 'status'],
	...['output', 'cost', 'warnings', 'trace', 'tokenUsage', 'response', 'loop', 'error', 'details'],
	'intermediateSteps',
];

export function withInputFields(result: JsonRecord, input: JsonRecord): JsonRecord {
	const isResult = 'stop_reason' in input;
	// An input's `messages` lack this answer, and would bring a history into a chat's reply.
	const kept = Object.entries(input).filter(
		([name]) => name !== 'messages' && !(isResult && OCCASIONAL.includes(name)),
	);
	return { ...Object.fromEntries(kept), ...result };
}
