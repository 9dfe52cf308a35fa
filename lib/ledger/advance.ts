import { textOf, type HistoryItem } from '../history/items';
import type { Failure } from '../input/problem';
import { decide, type Rules } from './decide';
import { answerOf } from './progress';
import type { At, CallChange, Item, OpenCall, Progress, Unfinished } from './progress';
import type { Draft, Thread } from './thread';
import { remembering, withAnswers, withReply, withWarnings, type Replied } from './threadSteps';

export type Event =
	/** It is known where the item's history is. */
	| { kind: 'opened'; thread: Thread }
	/** Its message is read. `earlier` is the history that `items` go on from. */
	| { kind: 'started'; earlier: HistoryItem[]; items: HistoryItem[]; stamp?: string }
	| { kind: 'instructed'; instructions: string }
	| ({ kind: 'replied'; rules: Rules } & Replied)
	/** Calls were started, sent or answered. */
	| { kind: 'called'; changes: ReadonlyMap<OpenCall, CallChange> }
	/** The turn's calls are over. */
	| { kind: 'answered' }
	| { kind: 'finished'; output: Item }
	/** Its report is written and its trace sent. `warnings` says what went wrong with those. */
	| { kind: 'published'; report?: object; warnings: readonly string[] }
	| { kind: 'warned'; warnings: readonly string[] }
	/** `draft` is what a request that failed left behind, such as a new conversation. */
	| { kind: 'failed'; failure: Failure; draft?: Draft }
	/** The execution goes on after a pause or, under a retry, after a failure of another item or node. */
	| { kind: 'resumed'; isRetry: boolean }
	| { kind: 'retried' };

function mapThread(progress: Progress, change: (thread: Thread) => Thread): Progress {
	const within = (state: Unfinished): Unfinished =>
		state.thread ? { ...state, thread: change(state.thread) } : state;
	if (progress.at === 'done') return progress;
	return progress.at === 'failed'
		? { ...progress, retryFrom: within(progress.retryFrom) }
		: within(progress);
}

function start({ tried }: At<'new'>, opened: Thread, event: Event & { kind: 'started' }): Thread {
	const { earlier, items, stamp } = event;
	const thread = {
		...opened,
		stamp,
		question: opened.state === 'conversation' ? textOf(items.at(-1)).slice(0, 500) : undefined,
		pending: earlier.concat(items),
		memory: remembering(opened, items),
	};
	if (!tried || thread.state !== 'conversation') return thread;
	const { conversationId, startItemId } = tried;
	if ((thread.conversationId ?? conversationId) !== conversationId) return thread;
	if (!tried.isUnsure) return { ...thread, conversationId };
	// Read again, a message with a clock in it would not be known for the one that has landed.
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

function retryPoint(progress: Unfinished, draft: Draft | undefined): Unfinished {
	if (progress.at !== 'asking') return progress;
	const thread = { ...progress.thread, ...draft };
	if (thread.turn > 0) return { at: 'asking', thread };
	const { conversationId, startItemId, stamp, isUnsure } = thread;
	const tried = { conversationId, startItemId, stamp, isUnsure, pending: progress.thread.pending };
	return { at: 'new', thread, ...(conversationId && { tried }) };
}

function resume(progress: Progress, isRetry: boolean): Progress {
	if (progress.at === 'new') return isRetry ? { at: 'new', tried: progress.tried } : progress;
	return mapThread(progress, (thread) => ({
		...thread,
		isUnsure: true,
		...(isRetry && { instructions: undefined }),
	}));
}

function published(item: Item, { report, warnings }: Event & { kind: 'published' }): Item {
	const all = [item.json.warnings ?? [], warnings].flat();
	return {
		json: warnings.length > 0 ? { ...item.json, warnings: all } : item.json,
		...((report ?? item.binary) && { binary: { ...item.binary, ...(report && { report }) } }),
	};
}

/** The state that follows an event. An event that cannot happen in a state is a fault of ours. */
export function advance(progress: Progress, event: Event): Progress {
	switch (event.kind) {
		case 'opened':
			if (progress.at !== 'new') break;
			return { ...progress, thread: event.thread };
		case 'started':
			if (progress.at !== 'new' || !progress.thread) break;
			return { at: 'asking', thread: start(progress, progress.thread, event) };
		case 'replied':
			if (progress.at !== 'asking') break;
			return decide(withReply(progress.thread, event), event.reading, event.rules);
		case 'called': {
			if (progress.at !== 'calling') break;
			const changed = (open: OpenCall) =>
				event.changes.has(open) ? { ...open, ...event.changes.get(open) } : open;
			return { ...progress, calls: progress.calls.map(changed) };
		}
		case 'answered': {
			if (progress.at !== 'calling') break;
			const calls = progress.calls.map(({ call }) => call);
			return {
				at: 'asking',
				thread: withAnswers(progress.thread, calls, progress.calls.map(answerOf)),
			};
		}
		case 'finished':
			if (progress.at !== 'finishing') break;
			return { at: 'done', output: event.output };
		case 'failed':
			if (progress.at === 'done' || progress.at === 'failed') return progress;
			return { at: 'failed', failure: event.failure, retryFrom: retryPoint(progress, event.draft) };
		case 'published':
			if (progress.at === 'done') return { at: 'done', output: published(progress.output, event) };
			if (progress.at !== 'failed') break;
			return advance({ ...progress, report: event.report }, { ...event, kind: 'warned' });
		case 'instructed':
			return mapThread(progress, (thread) => ({ ...thread, instructions: event.instructions }));
		case 'warned':
			return mapThread(progress, (thread) => withWarnings(thread, event.warnings));
		case 'resumed':
			return resume(progress, event.isRetry);
		case 'retried':
			return resume(progress.at === 'failed' ? progress.retryFrom : progress, true);
	}
	throw new Error(`An item that is '${progress.at}' cannot be '${event.kind}'.`);
}
