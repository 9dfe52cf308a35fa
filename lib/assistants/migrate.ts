// Format 1 kept a thread's calls only in its conversation, and beside it the items that were still to be sent.
import { readText, type JsonRecord } from '../input/values';
import type { CallStep, ThreadEntry, ThreadMessage, Run, StoredThread, RunToolCall } from './state';

export interface Format1Thread extends Omit<StoredThread, 'entries' | 'conversation' | 'runs'> {
	conversation_id: string;
	unsent: JsonRecord[];
	messages: ThreadMessage[];
	runs: Array<Run & { calls: RunToolCall[] }>;
}

/** The calls that the conversation has no outputs for yet. Of answered ones, only the ID was kept. */
function migrateLastCalls({ unsent, runs, created_at }: Format1Thread): ThreadEntry[] {
	const run = runs.at(-1);
	const outputs = unsent.filter(({ type }) => type === 'function_call_output');
	const isOpen = outputs.length === 0;
	const functions: CallStep['functions'] = isOpen
		? (run?.calls ?? [])
		: outputs.map(({ call_id, output }) => ({
				id: readText(call_id),
				type: 'function',
				function: { name: 'earlier_call', arguments: '{}' },
				output: readText(output),
			}));
	if (!run || functions.length === 0) return [];
	const calls: CallStep = {
		id: run.id.replace('run_', 'step_'),
		run_id: isOpen ? run.id : '',
		created_at: isOpen ? run.created_at : created_at,
		status: isOpen ? 'in_progress' : 'completed',
		functions,
		hosted: [],
	};
	return [{ calls }];
}

export function fromFormat1(old: Format1Thread): StoredThread {
	const { conversation_id: id, unsent, messages, runs, ...rest } = old;
	const entries = messages.map((message): ThreadEntry => ({ message }));
	const sent = messages.length - unsent.filter(({ type }) => type === 'message').length;
	const calls = migrateLastCalls(old);
	// After a crash, what was still to be sent may be in the conversation already.
	const lastSettledRun = runs.findLastIndex(
		({ status }) => status !== 'failed' && status !== 'in_progress',
	);
	const isInSync = id !== '' && runs[lastSettledRun]?.status !== 'expired';
	return {
		...rest,
		entries: entries.toSpliced(sent, 0, ...calls),
		conversation: isInSync ? { id, from: 0, to: sent + calls.length } : undefined,
		runs: runs.map(({ calls: _, ...run }) => run),
	};
}
