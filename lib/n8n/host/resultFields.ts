// The fields that an item shows of its state.
import { outputsForOpenCalls, threadOf, type Answer, type StateAt } from '../../agent/state';
import type { Thread } from '../../agent/thread';
import { pendingWithoutCorrection, withSkippedCalls } from '../../agent/threadSteps';
import type { Failure } from '../../input/problem';
import { withoutUnset, type JsonRecord } from '../../input/values';
import { toTraceField, withTracedOutputs } from '../../observe/trace';
import { FINDINGS } from '../../providers/parsedResponse';

const threadFields = (thread: Thread, includeMessages: boolean) => ({
	conversation_id: thread.conversationId,
	turn: thread.turn,
	usage: thread.usage,
	cost: thread.cost ?? undefined,
	messages: includeMessages ? thread.history : undefined,
	warnings: thread.warnings.length > 0 ? thread.warnings : undefined,
});

export const toResultFields = (
	thread: Thread,
	answer: Answer,
	includeMessages: boolean,
): JsonRecord =>
	withoutUnset({
		text: answer.text,
		has_tool_call: answer.stopReason === 'tool_calls',
		stop_reason: answer.stopReason,
		refusal: answer.refusal,
		response_id: thread.responseId ?? '',
		...threadFields(thread, includeMessages),
		...answer.fields,
	});

/** An item's failure, with what is needed to resume its work. */
export function failureWithWork(state: StateAt<'failed'>, includeMessages: boolean): Failure {
	const { failure, retryFrom } = state;
	const left = threadOf(retryFrom);
	if (!left) return failure;
	const closing = retryFrom.at === 'calling' ? outputsForOpenCalls(state) : [];
	const thread = withSkippedCalls(left, closing);
	const details = withoutUnset({
		...threadFields(thread, false),
		messages: includeMessages ? thread.history.concat(pendingWithoutCorrection(thread)) : undefined,
		response_id: thread.responseId,
		trace: toTraceField(withTracedOutputs(thread.trace, closing)),
	});
	return { ...failure, details: { ...details, ...failure.details } };
}

/** Fields that only some results have. An earlier model node's must not pass for this one's. */
export const OPTIONAL_RESULT_FIELDS = [
	...FINDINGS,
	...['json_output', 'final_function', 'refusal', 'conversation_id', 'tool_calls', 'status'],
	...['output', 'cost', 'warnings', 'trace', 'tokenUsage', 'response', 'loop', 'error', 'details'],
	'intermediateSteps',
];

export function withInputFields(result: JsonRecord, input: JsonRecord): JsonRecord {
	const isResult = 'stop_reason' in input;
	// An input's `messages` lack this answer, and would bring a history into a chat's reply.
	const kept = Object.entries(input).filter(
		([name]) => name !== 'messages' && !(isResult && OPTIONAL_RESULT_FIELDS.includes(name)),
	);
	return { ...Object.fromEntries(kept), ...result };
}
