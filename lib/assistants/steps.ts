// A run's steps are its entries in the thread, as the client sees them.
import type { JsonRecord } from '../input/values';
import {
	runConfigOf,
	type CallStep,
	type ThreadEntry,
	type ThreadMessage,
	type Run,
	type StoredThread,
} from './state';

export type RunStep = JsonRecord & { id: string; status: string };

export const toolCallsOf = ({ hosted, functions }: CallStep): JsonRecord[] => [
	...hosted,
	...functions.map(({ output = null, ...call }) => ({
		...call,
		function: { ...call.function, output },
	})),
];

const toolCallsStep = (calls: CallStep) => ({
	...calls,
	step_details: { type: 'tool_calls', tool_calls: toolCallsOf(calls) },
});

const messageCreationStep = ({ id, created_at }: ThreadMessage) => ({
	id: id.replace('msg_', 'step_'),
	created_at,
	ended_at: created_at,
	status: 'completed',
	step_details: { type: 'message_creation', message_creation: { message_id: id } },
});

export function describeStep(thread: StoredThread, run: Run, entry: ThreadEntry): RunStep {
	const { id, created_at, ended_at, status, step_details } = entry.calls
		? toolCallsStep(entry.calls)
		: messageCreationStep(entry.message);
	const endedAs = (wanted: string) => (status === wanted ? (ended_at ?? null) : null);
	return {
		id,
		object: 'thread.run.step',
		created_at,
		assistant_id: runConfigOf(thread, run).assistant_id,
		thread_id: thread.id,
		run_id: run.id,
		type: step_details.type,
		status,
		step_details,
		last_error: null,
		completed_at: endedAs('completed'),
		cancelled_at: endedAs('cancelled'),
		expired_at: endedAs('expired'),
		failed_at: null,
		metadata: {},
		usage: status === 'in_progress' ? null : (entry.usage ?? null),
	};
}

export const stepsOf = (thread: StoredThread, run: Run): RunStep[] =>
	thread.entries
		.filter(({ calls, message }) => (calls ?? message).run_id === run.id)
		.map((entry) => describeStep(thread, run, entry));
