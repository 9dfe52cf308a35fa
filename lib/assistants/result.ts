// What Generation's result does to a run.
import { NO_USAGE, readUsage } from '../cost/usage';
import { readText, recordOr, recordsIn, type JsonRecord } from '../input/values';
import { failRun } from './failure';
import { newMessage, textContent } from './messages';
import { STEP_SECONDS } from './runs';
import {
	newId,
	runConfigOf,
	type CallStep,
	type ThreadEntry,
	type ThreadMessage,
	type Run,
	type StoredThread,
	type RunToolCall,
} from './state';

const INCOMPLETE_REASONS: JsonRecord = {
	max_output_tokens: 'max_completion_tokens',
	content_filter: 'content_filter',
	incomplete: 'incomplete',
};

/** Parsing turns a long integer into text, so the model's raw arguments are used where they are at hand. */
function functionCalls({ tool_calls }: JsonRecord, output: JsonRecord[]): RunToolCall[] {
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
	fields: Pick<ThreadMessage, 'id' | 'content'>,
	now: number,
): ThreadMessage {
	const reason = run.incomplete_reason;
	const cutOff = reason && {
		status: 'incomplete',
		completed_at: null,
		incomplete_at: now,
		incomplete_details: { reason: /^max_/.test(reason) ? 'max_tokens' : reason },
	};
	const { assistant_id } = runConfigOf(thread, run);
	const ofRun = { role: 'assistant' as const, assistant_id, run_id: run.id };
	return newMessage(thread, { ...ofRun, ...fields, ...cutOff }, now);
}

function addRunUsage(run: Run, raw: unknown) {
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

/** Sets the status that a run has after a turn that the model finished. */
function settleRun(run: Run, needsOutputs: boolean, now: number): void {
	if (needsOutputs) {
		run.status = 'requires_action';
		run.expires_at = now + STEP_SECONDS;
	} else {
		run.status = run.incomplete_reason ? 'incomplete' : 'completed';
		run.ended_at = now;
	}
}

function callsEntry(run: Run, fields: Partial<CallStep>, now: number): ThreadEntry {
	const defaults = { functions: [], hosted: [], status: 'completed' as const };
	return { calls: { id: newId('step'), run_id: run.id, created_at: now, ...defaults, ...fields } };
}

function answerContent({ text, refusal }: JsonRecord, needsOutputs: boolean): JsonRecord[] {
	const content: JsonRecord[] = [];
	// After a finished run, clients take the newest message for the answer, so there is one even if empty.
	if (text || !(refusal || needsOutputs)) content.push(textContent(readText(text)));
	if (refusal) content.push({ type: 'refusal', refusal });
	return content;
}

/** Refused messages at the thread's end were sent again, and the provider has now accepted them. */
function clearRefusals({ entries }: StoredThread): void {
	const lastAccepted = entries.findLastIndex(({ refused }) => refused !== 'content');
	for (const entry of entries.slice(lastAccepted + 1)) {
		if (entry.message) delete entry.refused;
	}
}

/** `result` is Generation's item, or its error item. Gives the entries that it adds to the thread. */
export function applyResult(
	thread: StoredThread,
	run: Run,
	{ result, messageId }: { result: JsonRecord; messageId: string },
	now: number,
): ThreadEntry[] {
	const usage = addRunUsage(run, result.usage);
	// Its client was told that it was cancelled or has expired.
	if (run.status !== 'in_progress') return [];
	if (result.stop_reason === undefined) {
		failRun(thread, run, result, now);
		return [];
	}
	const output = recordsIn(recordOr(result.response).output);
	const functions = functionCalls(result, output);
	const hosted = output.flatMap(hostedCalls);
	const promptLimit = runConfigOf(thread, run).max_prompt_tokens ?? Infinity;
	const isOverBudget = functions.length > 0 && run.usage.prompt_tokens >= promptLimit;
	const needsOutputs = functions.length > 0 && !isOverBudget;
	run.incomplete_reason = isOverBudget
		? 'max_prompt_tokens'
		: readText(INCOMPLETE_REASONS[readText(result.stop_reason)]) || undefined;
	settleRun(run, needsOutputs, now);

	const added: ThreadEntry[] = [];
	const content = answerContent(result, needsOutputs);
	if (hosted.length > 0) added.push(callsEntry(run, { hosted, ended_at: now }, now));
	if (content.length > 0)
		added.push({ message: answerMessage(thread, run, { id: messageId, content }, now) });
	if (needsOutputs) added.push(callsEntry(run, { functions, status: 'in_progress' }, now));
	const last = added.at(-1);
	if (last) last.usage = usage;

	clearRefusals(thread);
	thread.entries.push(...added);
	const id = readText(result.conversation_id);
	const from = thread.conversation?.from ?? 0;
	// Over the budget, the provider's copy holds calls that will never get an output.
	thread.conversation = isOverBudget ? undefined : { id, from, to: thread.entries.length };
	return added;
}
