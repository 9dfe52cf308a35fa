import { firstTextOf, type HistoryItem } from '../history/items';
import type { Failure } from '../input/problem';
import type { RequestState } from '../providers/requestState';
import { decide, type TurnRules } from './decide';
import { toolOutputOf } from './state';
import type {
	StateAt,
	CallChange,
	WorkflowItem,
	OpenCall,
	ItemState,
	UnfinishedState,
} from './state';
import type { Thread } from './thread';
import { withUnsaved, withToolOutputs, withReply, withWarnings, type Replied } from './threadSteps';

export type StateEvent =
	/** It is known where the item's history is. */
	| { kind: 'opened'; thread: Thread }
	/** Its message is read. `earlier` is the history that `items` go on from. */
	| { kind: 'started'; earlier: HistoryItem[]; items: HistoryItem[]; stamp?: string }
	| { kind: 'instructed'; instructions: string }
	| ({ kind: 'replied'; rules: TurnRules } & Replied)
	/** Calls were started, sent or answered. */
	| { kind: 'called'; changes: ReadonlyMap<OpenCall, CallChange> }
	/** The turn's calls are over. */
	| { kind: 'answered' }
	| { kind: 'finished'; output: WorkflowItem }
	/** Its report is written and its trace sent. `warnings` says what went wrong with those. */
	| { kind: 'published'; report?: object; warnings: readonly string[] }
	| { kind: 'warned'; warnings: readonly string[] }
	/** A listener has added to the trace, which is saved with the thread. */
	| { kind: 'traced'; trace: Thread['trace'] }
	/** `requestState` is what a request that failed left behind, such as a new conversation. */
	| { kind: 'failed'; failure: Failure; requestState?: RequestState }
	/** The execution goes on after a pause or, under a retry, after a failure of another item or node. */
	| { kind: 'resumed'; isRetry: boolean }
	| { kind: 'retried' };

function mapThread(state: ItemState, change: (thread: Thread) => Thread): ItemState {
	const within = (state: UnfinishedState): UnfinishedState =>
		state.thread ? { ...state, thread: change(state.thread) } : state;
	if (state.at === 'done') return state;
	return state.at === 'failed' ? { ...state, retryFrom: within(state.retryFrom) } : within(state);
}

function startThread(
	{ tried }: StateAt<'new'>,
	opened: Thread,
	event: StateEvent & { kind: 'started' },
): Thread {
	const { earlier, items, stamp } = event;
	const thread = {
		...opened,
		stamp,
		question: opened.state === 'conversation' ? firstTextOf(items.at(-1)).slice(0, 500) : undefined,
		pending: earlier.concat(items),
		memory: withUnsaved(opened, items),
	};
	if (!tried || thread.state !== 'conversation') return thread;
	const { conversationId, startItemId } = tried;
	if ((thread.conversationId ?? conversationId) !== conversationId) return thread;
	if (!tried.isUnsure) return { ...thread, conversationId };
	// A message with a clock in it differs when read again, so the first one is looked for instead.
	const pending = stamp === tried.stamp ? tried.pending : thread.pending;
	return {
		...thread,
		conversationId,
		startItemId,
		lastItemId: startItemId,
		pending,
		isUnsure: true,
	};
}

function stateToRetryFrom(
	state: UnfinishedState,
	requestState: RequestState | undefined,
): UnfinishedState {
	if (state.at !== 'asking') return state;
	const thread = { ...state.thread, ...requestState };
	if (thread.turn > 0) return { at: 'asking', thread };
	const { conversationId, startItemId, stamp, isUnsure } = thread;
	const tried = { conversationId, startItemId, stamp, isUnsure, pending: state.thread.pending };
	return { at: 'new', thread, ...(conversationId && { tried }) };
}

function resume(state: ItemState, isRetry: boolean): ItemState {
	if (state.at === 'new') return isRetry ? { at: 'new', tried: state.tried } : state;
	return mapThread(state, (thread) => ({
		...thread,
		isUnsure: true,
		...(isRetry && { instructions: undefined }),
	}));
}

function withReport(
	item: WorkflowItem,
	{ report, warnings }: StateEvent & { kind: 'published' },
): WorkflowItem {
	const allWarnings = [item.json.warnings ?? [], warnings].flat();
	const json = warnings.length > 0 ? { ...item.json, warnings: allWarnings } : item.json;
	const binary = report ? { ...item.binary, report } : item.binary;
	return binary ? { json, binary } : { json };
}

/** The state that follows an event. An event that cannot happen in a state is a fault of ours. */
export function advance(state: ItemState, event: StateEvent): ItemState {
	switch (event.kind) {
		case 'opened':
			if (state.at !== 'new') break;
			return { ...state, thread: event.thread };
		case 'started':
			if (state.at !== 'new' || !state.thread) break;
			return { at: 'asking', thread: startThread(state, state.thread, event) };
		case 'replied':
			if (state.at !== 'asking') break;
			return decide(withReply(state.thread, event), event.parsed, event.rules);
		case 'called': {
			if (state.at !== 'calling') break;
			const changed = (open: OpenCall) =>
				event.changes.has(open) ? { ...open, ...event.changes.get(open) } : open;
			return { ...state, calls: state.calls.map(changed) };
		}
		case 'answered': {
			if (state.at !== 'calling') break;
			const calls = state.calls.map(({ call }) => call);
			return {
				at: 'asking',
				thread: withToolOutputs(state.thread, calls, state.calls.map(toolOutputOf)),
			};
		}
		case 'finished':
			if (state.at !== 'finishing') break;
			return { at: 'done', output: event.output };
		case 'failed':
			if (state.at === 'done' || state.at === 'failed') return state;
			return {
				at: 'failed',
				failure: event.failure,
				retryFrom: stateToRetryFrom(state, event.requestState),
			};
		case 'published':
			if (state.at === 'done') return { at: 'done', output: withReport(state.output, event) };
			if (state.at !== 'failed') break;
			return advance({ ...state, report: event.report }, { ...event, kind: 'warned' });
		case 'instructed':
			return mapThread(state, (thread) => ({ ...thread, instructions: event.instructions }));
		case 'traced':
			return mapThread(state, (thread) => ({ ...thread, trace: event.trace }));
		case 'warned':
			return mapThread(state, (thread) => withWarnings(thread, event.warnings));
		case 'resumed':
			return resume(state, event.isRetry);
		case 'retried':
			return resume(state.at === 'failed' ? state.retryFrom : state, true);
	}
	throw new TypeError(`An item that is '${state.at}' cannot be '${event.kind}'.`);
}
