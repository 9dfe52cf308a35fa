// A run's steps are its entries in the thread, as the client sees them.
import type { JsonRecord } from '../input/values';
import {
	setupOf,
	type Calls,
	type Entry,
	type Message,
	type Run,
	type StoredThread,
} from './state';

export type Step = JsonRecord & { id: string; status: string };

export const toolCallsOf = ({ hosted, functions }: Calls): JsonRecord[] => [
	...hosted,
	...functions.map(({ output = null, ...call }) => ({
		...call,
		function: { ...call.function, output },
	})),
];

const ofCalls = (calls: Calls) => ({
	...calls,
	step_details: { type: 'tool_calls', tool_calls: toolCallsOf(calls) },
});

const ofMessage = ({ id, created_at }: Message) => ({
	id: id.replace('msg_', 'step_'),
	created_at,
	ended_at: created_at,
	status: 'completed',
	step_details: { type: 'message_creation', message_creation: { message_id: id } },
});

export function describeStep(thread: StoredThread, run: Run, entry: Entry): Step {
	const { id, created_at, ended_at, status, step_details } = entry.calls
		? ofCalls(entry.calls)
		: ofMessage(entry.message);
	const endedAs = (wanted: string) => (status === wanted ? (ended_at ?? null) : null);
	return {
		id,
		object: 'thread.run.step',
		created_at,
		assistant_id: setupOf(thread, run).assistant_id,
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

export const stepsOf = (thread: StoredThread, run: Run): Step[] =>
	thread.entries
		.filter(({ calls, message }) => (calls ?? message).run_id === run.id)
		.map((entry) => describeStep(thread, run, entry));
