import { isDeepStrictEqual } from 'node:util';

import type { JsonRecord } from '../input/values';
import type { OutputsBody, RunBody } from './bodies';
import { addMessage } from './messages';
import { invalid, notFound } from './refusal';
import { newId, type Assistant, type Run, type Setup, type StoredThread } from './state';

/** How long the model or the client may take over one step. It frees the thread after a crash too. */
export const STEP_SECONDS = 600;

const NO_OUTPUT = JSON.stringify({ error: 'The run expired before this call was answered.' });

const isActive = ({ status }: Run) => status === 'in_progress' || status === 'requires_action';

export const setupOf = ({ setups }: StoredThread, run: Run) => setups[run.setup] as Setup;

export function findRun({ runs }: StoredThread, id: string): Run {
	const run = runs.find((each) => each.id === id);
	if (!run) throw notFound('run', id);
	return run;
}

function answerCalls(
	thread: StoredThread,
	run: Run,
	outputFor: (id: string) => string | undefined,
) {
	for (const { id } of run.calls)
		thread.unsent.push({ type: 'function_call_output', call_id: id, output: outputFor(id) });
	run.calls = [];
}

/** Nothing runs between requests, so a run expires when it is next looked at. */
export function expireRun(thread: StoredThread, now: number): void {
	const run = thread.runs.at(-1);
	if (!run || !isActive(run) || now < run.expires_at) return;
	answerCalls(thread, run, () => NO_OUTPUT);
	run.status = 'expired';
}

/** Old clients match the words of these errors to find the run. */
export function assertIdle(thread: StoredThread, wish: 'message' | 'run'): void {
	const run = thread.runs.at(-1);
	if (!run || !isActive(run)) return;
	throw invalid(
		wish === 'message'
			? `Can't add messages to ${thread.id} while a run ${run.id} is active.`
			: `Thread ${thread.id} already has an active run ${run.id}.`,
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
	const { additional_instructions, additional_messages, metadata, ...own } = body;
	const { id, object, created_at, name, description, metadata: _, ...inherited } = assistant;
	const instructions = [own.instructions ?? assistant.instructions, additional_instructions];
	const setup: Setup = {
		...inherited,
		...withoutNulls(own),
		assistant_id: id,
		model: own.model || assistant.model,
		instructions: instructions.filter(Boolean).join('\n\n'),
	};
	const known = thread.setups.findIndex((each) => isDeepStrictEqual(each, setup));
	for (const message of additional_messages ?? []) addMessage(thread, message, now);
	const run: Run = {
		id: newId('run'),
		setup: known === -1 ? thread.setups.push(setup) - 1 : known,
		status: 'in_progress',
		created_at: now,
		expires_at: now + STEP_SECONDS,
		calls: [],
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
	if (run.status !== 'requires_action')
		throw invalid(`Runs in status "${run.status}" do not accept tool outputs.`);
	const expected = run.calls.map(({ id }) => id);
	const given = body.tool_outputs.map(({ tool_call_id }) => tool_call_id);
	if (!isDeepStrictEqual(given.toSorted(), expected.toSorted())) {
		throw invalid(
			`Expected tool outputs for call_ids ${JSON.stringify(expected)}, got ${JSON.stringify(given)}.`,
			'tool_outputs',
		);
	}
	answerCalls(thread, run, (id) => body.tool_outputs[given.indexOf(id)]?.output);
	run.status = 'in_progress';
	run.expires_at = now + STEP_SECONDS;
}

/** A run as the client sees it. */
export function describeRun(thread: StoredThread, run: Run): JsonRecord {
	const setup = setupOf(thread, run);
	const { status, calls, incomplete_reason: reason } = run;
	return {
		id: run.id,
		object: 'thread.run',
		created_at: run.created_at,
		assistant_id: setup.assistant_id,
		thread_id: thread.id,
		status,
		required_action:
			status === 'requires_action'
				? { type: 'submit_tool_outputs', submit_tool_outputs: { tool_calls: calls } }
				: null,
		last_error: run.last_error ?? null,
		incomplete_details: reason ? { reason } : null,
		started_at: run.created_at,
		expires_at: run.ended_at ? null : run.expires_at,
		completed_at: status === 'failed' ? null : (run.ended_at ?? null),
		failed_at: status === 'failed' ? run.ended_at : null,
		cancelled_at: null,
		model: setup.model,
		instructions: setup.instructions,
		tools: setup.tools ?? [],
		temperature: setup.temperature ?? 1,
		top_p: setup.top_p ?? 1,
		response_format: setup.response_format ?? 'auto',
		tool_choice: setup.tool_choice ?? 'auto',
		parallel_tool_calls: setup.parallel_tool_calls ?? true,
		max_completion_tokens: setup.max_completion_tokens ?? null,
		max_prompt_tokens: null,
		truncation_strategy: { type: 'auto', last_messages: null },
		usage: isActive(run) ? null : run.usage,
		metadata: run.metadata,
	};
}
