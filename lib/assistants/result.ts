// What Generation's result does to a run.
import { NO_USAGE, readUsage } from '../cost/usage';
import { readText, recordOr, recordsIn, type JsonRecord } from '../input/values';
import { failRun } from './failure';
import { newMessage, textPart } from './messages';
import { STEP_SECONDS } from './runs';
import {
	newId,
	setupOf,
	type Calls,
	type Entry,
	type Message,
	type Run,
	type StoredThread,
	type ToolCall,
} from './state';

const CUT_OFF: JsonRecord = {
	max_output_tokens: 'max_completion_tokens',
	content_filter: 'content_filter',
	incomplete: 'incomplete',
};

/** Parsing turns a long integer into text, so the model's own writing is used where it is at hand. */
function functionCalls({ tool_calls }: JsonRecord, output: JsonRecord[]): ToolCall[] {
	return recordsIn(tool_calls).map((call) => {
		const own = output.find(({ call_id }) => call_id === call.call_id);
		const called = { name: readText(call.name), arguments: readText(own?.arguments || call.args) };
		return { id: readText(call.call_id), type: 'function', function: called };
	});
}

function hostedCalls({ type, id, code, outputs }: JsonRecord): JsonRecord[] {
	if (type === 'file_search_call') return [{ id, type: 'file_search', file_search: {} }];
	if (type !== 'code_interpreter_call') return [];
	const logs = recordsIn(outputs).filter((each) => each.type === 'logs');
	const code_interpreter = { input: readText(code), outputs: logs };
	return [{ id, type: 'code_interpreter', code_interpreter }];
}

export function answerMessage(
	thread: StoredThread,
	run: Run,
	fields: Pick<Message, 'id' | 'content'>,
	now: number,
): Message {
	const reason = run.incomplete_reason;
	const cutOff = reason && {
		status: 'incomplete',
		completed_at: null,
		incomplete_at: now,
		incomplete_details: { reason: /^max_/.test(reason) ? 'max_tokens' : reason },
	};
	const { assistant_id } = setupOf(thread, run);
	const ofRun = { role: 'assistant' as const, assistant_id, run_id: run.id };
	return newMessage(thread, { ...ofRun, ...fields, ...cutOff }, now);
}

function countUsage(run: Run, raw: unknown) {
	const usage = readUsage(raw) ?? NO_USAGE;
	const used = {
		prompt_tokens: usage.input_tokens,
		completion_tokens: usage.output_tokens,
		total_tokens: usage.total_tokens,
	};
	run.usage.prompt_tokens += used.prompt_tokens;
	run.usage.completion_tokens += used.completion_tokens;
	run.usage.total_tokens += used.total_tokens;
	return used;
}

/** `result` is Generation's item, or its error item. Gives the entries that it adds to the thread. */
export function applyResult(
	thread: StoredThread,
	run: Run,
	{ result, messageId }: { result: JsonRecord; messageId: string },
	now: number,
): Entry[] {
	const usage = countUsage(run, result.usage);
	// Its client was told that it was cancelled or has expired.
	if (run.status !== 'in_progress') return [];
	if (result.stop_reason === undefined) {
		failRun(thread, run, result, now);
		return [];
	}
	const output = recordsIn(recordOr(result.response).output);
	const [functions, hosted] = [functionCalls(result, output), output.flatMap(hostedCalls)];
	const isSpent =
		functions.length > 0 &&
		run.usage.prompt_tokens >= (setupOf(thread, run).max_prompt_tokens ?? Infinity);
	const waits = functions.length > 0 && !isSpent;
	run.incomplete_reason = isSpent
		? 'max_prompt_tokens'
		: readText(CUT_OFF[readText(result.stop_reason)]) || undefined;
	if (waits) Object.assign(run, { status: 'requires_action', expires_at: now + STEP_SECONDS });
	else
		Object.assign(run, {
			status: run.incomplete_reason ? 'incomplete' : 'completed',
			ended_at: now,
		});

	const step = (fields: Partial<Calls>): Entry => {
		const none = { functions: [], hosted: [], status: 'completed' as const };
		return { calls: { id: newId('step'), run_id: run.id, created_at: now, ...none, ...fields } };
	};
	const { text, refusal } = result;
	const content = [
		// After a finished run, clients take the newest message for the answer.
		...(text || !(refusal || waits) ? [textPart(readText(text))] : []),
		...(refusal ? [{ type: 'refusal', refusal }] : []),
	];
	const added: Entry[] = [
		...(hosted.length > 0 ? [step({ hosted, ended_at: now })] : []),
		...(content.length > 0
			? [{ message: answerMessage(thread, run, { id: messageId, content }, now) }]
			: []),
		...(waits ? [step({ functions, status: 'in_progress' })] : []),
	];
	Object.assign(added.at(-1) ?? {}, { usage });
	// What was sent again and taken is part of the thread once more.
	const asked = thread.entries.findLastIndex(({ refused }) => refused !== 'content');
	for (const entry of thread.entries.slice(asked + 1)) if (entry.message) delete entry.refused;
	thread.entries.push(...added);
	const [id, from = 0] = [readText(result.conversation_id), thread.conversation?.from];
	thread.conversation = isSpent ? undefined : { id, from, to: thread.entries.length };
	return added;
}
