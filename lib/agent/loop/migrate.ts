// Reads the ledger of an execution that an earlier release paused or failed.
import type { CallItem } from '../../history/items';
import { tryParseJson } from '../../input/json';
import { Problem, type Failure } from '../../input/problem';
import { stringOr, type JsonRecord } from '../../input/values';
import { emptyShape } from '../../wiring/loopShape';
import { laneOf, type ItemRun } from '../itemRun';
import { LEDGER_FORMAT, type Loop } from './loop';
import type { WorkflowItem, OpenCall, ItemState, UnfinishedState } from '../state';
import type { Thread } from '../thread';
import { withCorrection } from '../threadSteps';

/** An item of formats 1 and 2. */
interface OldItemRun extends Omit<ItemRun, 'progress'> {
	status: 'ready' | 'calling' | 'done' | 'failed';
	thread?: Thread & { hasStarted?: boolean };
	calls: OpenCall[];
	output: WorkflowItem;
	failure: Failure;
	/** The turn at which a limit failed it. */
	held?: { thread: Thread; calls: CallItem[]; result: JsonRecord };
}

function toCallingState(thread: Thread, calls: OpenCall[], fields: JsonRecord): UnfinishedState {
	const answer = {
		text: stringOr(fields.text),
		stopReason: 'tool_calls',
		closing: [],
		fields,
	} as const;
	return { at: 'calling', thread, calls, answer };
}

function toUnfinishedState({
	status,
	thread,
	calls,
	output,
	held,
	failure,
}: OldItemRun): UnfinishedState {
	if (held)
		return toCallingState(
			held.thread,
			held.calls.map((call) => ({ call })),
			held.result,
		);
	if (!thread?.hasStarted) return { at: 'new', thread };
	if (status === 'calling') return toCallingState(thread, calls, output.json);
	// Only two failures came after the answer, and both hold its text: its shape, and the memory's write.
	const text = status === 'failed' && thread.pending.length === 0 && failure.details.text;
	if (typeof text === 'string') {
		const [, miss] = failure.message.split("does not match 'Structured Output': ");
		if (miss) return { at: 'asking', thread: withCorrection(thread, miss) };
		const fields = { json_output: tryParseJson(text) };
		return {
			at: 'finishing',
			thread,
			answer: { text, stopReason: 'completed', closing: [], fields },
		};
	}
	if (thread.turn > 0) return { at: 'asking', thread };
	return {
		at: 'new',
		thread,
		tried: thread.conversationId
			? { ...thread, startItemId: thread.lastItemId, isUnsure: true }
			: undefined,
	};
}

function toItemRun(old: OldItemRun): ItemRun {
	const { index, input, position, status, output, failure } = old;
	const unfinished = toUnfinishedState(old);
	const states: Partial<Record<typeof status, ItemState>> = {
		done: { at: 'done', output },
		failed: { at: 'failed', failure, retryFrom: unfinished },
	};
	return {
		index,
		input,
		position,
		lane: laneOf(unfinished),
		progress: states[status] ?? unfinished,
	};
}

/** What Generation kept of an item for Retry On Fail, before format 3. */
export type OldJob = Pick<OldItemRun, 'index' | 'thread' | 'failure'> & { item?: WorkflowItem };

export const migrateJobs = (jobs: OldJob[], inputs: WorkflowItem[]): ItemRun[] =>
	jobs.map(({ item, ...job }) => {
		const unanswered = job.failure ? 'failed' : 'ready';
		const status = item ? 'done' : unanswered;
		return toItemRun({
			...job,
			input: inputs[job.index],
			position: job.index,
			status,
			output: item,
		} as OldItemRun);
	});

/** Brings a loop up to date. Format 1 had one round a turn, which closes with all its calls out. */
export function migrateLoop(loop: Loop & { pace?: Loop['callModes'] }): void {
	if (loop.version === LEDGER_FORMAT) return;
	if (loop.version > LEDGER_FORMAT) {
		throw new Problem(
			'This execution was paused by a newer version of these nodes',
			'Install the same version of n8n-nodes-responses-loop on the main instance and on every worker.',
		);
	}
	// Format 4 only adds to format 3: a branch can be known by a name.
	if (loop.version === 3) {
		Object.assign(loop, { version: LEDGER_FORMAT });
		return;
	}
	// The round's marker shares this list, and is what a second pause saves.
	const entries = loop.entries as unknown as Array<OldItemRun | ItemRun>;
	for (const [at, old] of entries.entries()) entries[at] = toItemRun(old as OldItemRun);
	const shape = { ...emptyShape(), ...loop.shape };
	Object.assign(loop, { version: LEDGER_FORMAT, shape, callModes: loop.pace, pace: undefined });
}
