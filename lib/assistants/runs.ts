import { isDeepStrictEqual } from 'node:util';

import type { JsonRecord } from '../input/values';
import type { OutputsBody, RunBody } from './bodies';
import { addMessage } from './messages';
import { getById } from './page';
import { invalidRequest } from './refusal';
import {
	newId,
	runConfigOf,
	type Assistant,
	type CallStep,
	type Run,
	type RunConfig,
	type StoredThread,
} from './state';

/** How long the model or the client may take over one step. It frees the thread after a crash too. */
export const STEP_SECONDS = 600;

const isActive = ({ status }: Run) => status === 'in_progress' || status === 'requires_action';

export const findRun = ({ runs }: StoredThread, id: string) => getById('run', runs, id);

/** The calls that the client has to answer. */
function openCalls({ entries }: StoredThread): CallStep | undefined {
	const calls = entries.at(-1)?.calls;
	return calls?.status === 'in_progress' ? calls : undefined;
}

function abandonRun(thread: StoredThread, run: Run, status: 'cancelled' | 'expired', now: number) {
	// Nobody will learn what the model's turn has added to the conversation.
	if (run.status === 'in_progress') delete thread.conversation;
	run.status = status;
	run.ended_at = now;
	const calls = openCalls(thread);
	if (!calls) return;
	calls.status = status;
	calls.ended_at = now;
}

/** Nothing runs between requests, so a run expires when it is next looked at. */
export function expireRun(thread: StoredThread, now: number): void {
	const run = thread.runs.at(-1);
	if (run && isActive(run) && now >= run.expires_at)
		abandonRun(thread, run, 'expired', run.expires_at);
}

export function cancelRun(thread: StoredThread, run: Run, now: number): void {
	if (!isActive(run)) throw invalidRequest(`Cannot cancel run with status '${run.status}'.`);
	abandonRun(thread, run, 'cancelled', now);
}

/** Old clients match the words of these errors to find the run. */
export function assertIdle(
	thread: StoredThread,
	action: 'run' | 'add messages to' | 'delete messages from' | 'change',
): void {
	const run = thread.runs.at(-1);
	if (!run || !isActive(run)) return;
	throw invalidRequest(
		action === 'run'
			? `Thread ${thread.id} already has an active run ${run.id}.`
			: `Can't ${action} ${thread.id} while a run ${run.id} is active.`,
	);
}

const withoutNulls = <T extends object>(fields: T) =>
	Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null)) as Partial<T>;

export function startRun(
	thread: StoredThread,
	assistant: Assistant,
	body: RunBody,
	now: number,
): Run {
	const { additional_instructions, additional_messages, metadata, stream, ...overrides } = body;
	const { id, object, created_at, name, description, metadata: _, ...inherited } = assistant;
	const instructions = [overrides.instructions ?? assistant.instructions, additional_instructions];
	const setup: RunConfig = {
		...inherited,
		...withoutNulls(overrides),
		assistant_id: id,
		model: overrides.model || assistant.model,
		instructions: instructions.filter(Boolean).join('\n\n'),
	};
	let setupIndex = thread.setups.findIndex((each) => isDeepStrictEqual(each, setup));
	if (setupIndex === -1) {
		setupIndex = thread.setups.length;
		thread.setups.push(setup);
	}
	for (const message of additional_messages ?? []) addMessage(thread, message, now);
	const run: Run = {
		id: newId('run'),
		setup: setupIndex,
		status: 'in_progress',
		created_at: now,
		expires_at: now + STEP_SECONDS,
		usage: { prompt_tokens: 0, completion_tokens: 0, total_tokens: 0 },
		metadata: metadata ?? {},
	};
	thread.runs.push(run);
	return run;
}

export function submitOutputs(
	thread: StoredThread,
	run: Run,
	body: OutputsBody,
	now: number,
): void {
	const calls = openCalls(thread);
	if (run.status !== 'requires_action' || !calls)
		throw invalidRequest(`Runs in status "${run.status}" do not accept tool outputs.`);
	const expected = calls.functions.map(({ id }) => id);
	const given = body.tool_outputs.map(({ tool_call_id }) => tool_call_id);
	if (!isDeepStrictEqual(given.toSorted(), expected.toSorted())) {
		throw invalidRequest(
			`Expected tool outputs for call_ids ${JSON.stringify(expected)}, got ${JSON.stringify(given)}.`,
			'tool_outputs',
		);
	}
	for (const call of calls.functions)
		call.output = body.tool_outputs[given.indexOf(call.id)]?.output;
	calls.status = 'completed';
	calls.ended_at = now;
	run.status = 'in_progress';
	run.expires_at = now + STEP_SECONDS;
}

/** A run as the client sees it. */
export function describeRun(thread: StoredThread, run: Run): JsonRecord & { id: string } {
	const setup = runConfigOf(thread, run);
	const { status, incomplete_reason: reason } = run;
	const endedAs = (...wanted: string[]) =>
		wanted.includes(status) ? (run.ended_at ?? null) : null;
	const submit_tool_outputs = { tool_calls: openCalls(thread)?.functions };
	return {
		id: run.id,
		object: 'thread.run',
		created_at: run.created_at,
		assistant_id: setup.assistant_id,
		thread_id: thread.id,
		status,
		required_action:
			status === 'requires_action' ? { type: 'submit_tool_outputs', submit_tool_outputs } : null,
		last_error: run.last_error ?? null,
		incomplete_details: reason ? { reason } : null,
		started_at: run.created_at,
		expires_at: isActive(run) || status === 'expired' ? run.expires_at : null,
		completed_at: endedAs('completed', 'incomplete'),
		failed_at: endedAs('failed'),
		cancelled_at: endedAs('cancelled'),
		model: setup.model,
		instructions: setup.instructions,
		tools: setup.tools ?? [],
		temperature: setup.temperature ?? 1,
		top_p: setup.top_p ?? 1,
		response_format: setup.response_format ?? 'auto',
		tool_choice: setup.tool_choice ?? 'auto',
		parallel_tool_calls: setup.parallel_tool_calls ?? true,
		max_completion_tokens: setup.max_completion_tokens ?? null,
		max_prompt_tokens: setup.max_prompt_tokens ?? null,
		truncation_strategy: { type: 'auto', last_messages: null, ...setup.truncation_strategy },
		usage: isActive(run) ? null : run.usage,
		metadata: run.metadata,
	};
}
