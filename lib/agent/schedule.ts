// Takes each item as far as it gets without the workflow's other nodes.
import { startCalls } from './calls';
import type { Host, TurnTools } from './host';
import { applyEvent, isFinished, type ItemRun } from './itemRun';
import { emit, emitAndWait } from './listener';
import { isNotStarted, threadOf, type StateAt } from './state';
import { takeTurn } from './takeTurn';

type ItemStep = (host: Host, itemRun: ItemRun) => Promise<void>;

/** Afterwards each item has ended, waits for its calls, or waits for another item of its lane. */
export async function schedule(host: Host, itemRuns: readonly ItemRun[]): Promise<void> {
	const { concurrency } = host;
	let mustStop = false;
	const attempt = async (itemRun: ItemRun, step: ItemStep) => {
		await runStep(host, itemRun, step);
		if (itemRun.progress.at === 'failed' && host.stopsOnFailure) mustStop = true;
	};

	for (const itemRun of itemRuns) {
		const { progress } = itemRun;
		if (progress.at === 'new' && !progress.thread) await attempt(itemRun, openItem);
	}

	// A conversation is blocked while it has open calls, so its next item waits for the whole loop.
	const unfinished = itemRuns.filter((itemRun) => !isFinished(itemRun));
	const lanes = Map.groupBy(unfinished, (itemRun) => itemRun.lane ?? itemRun);
	const queue = lanes.values();
	const workThroughQueue = async () => {
		for (const lane of queue) {
			for (const itemRun of lane) {
				if (mustStop || host.signal?.aborted) return;
				await attempt(itemRun, moveOn);
				await host.release(itemRun);
				if (!isFinished(itemRun)) break;
			}
		}
	};
	const workers = Math.min(concurrency, lanes.size);
	await Promise.all(Array.from({ length: workers }, workThroughQueue));
	host.signal?.throwIfAborted();
}

/** Whatever the step throws fails this item alone. */
async function runStep(host: Host, itemRun: ItemRun, step: ItemStep): Promise<void> {
	try {
		await step(host, itemRun);
	} catch (error) {
		applyEvent(itemRun, { kind: 'failed', failure: host.toFailure(itemRun, error) });
	}
	const { progress } = itemRun;
	if (progress.at !== 'failed') return;
	const outcome = { failure: progress.failure };
	await emitAndWait(host.listeners, 'itemEnded', { itemRun, thread: threadOf(progress), outcome });
}

async function openItem(host: Host, itemRun: ItemRun): Promise<void> {
	emit(host.listeners, 'itemStarted', { itemRun });
	applyEvent(itemRun, { kind: 'opened', thread: await host.openThread(itemRun) });
	emit(host.listeners, 'threadOpened', { itemRun });
}

async function moveOn(host: Host, itemRun: ItemRun): Promise<void> {
	let tools: TurnTools | undefined;
	for (;;) {
		const state = itemRun.progress;
		if (state.at === 'done' || state.at === 'failed' || !state.thread) return;
		if (state.at === 'finishing') return await finishItem(host, itemRun, state);
		if (state.at === 'calling' && !state.calls.some(isNotStarted)) return;

		tools ??= await host.tools(itemRun);
		const { toolset, runner } = tools;
		if (state.at === 'calling')
			return runner && (await startCalls(host, itemRun, state, { toolset, runner }));
		await takeTurn(host, itemRun, state.thread, tools);
	}
}

async function finishItem(
	host: Host,
	itemRun: ItemRun,
	state: StateAt<'finishing'>,
): Promise<void> {
	const { answer } = state;
	const output = await host.finish(itemRun, state.thread, answer);
	// The host may have added a warning.
	const thread = threadOf(itemRun.progress);
	applyEvent(itemRun, { kind: 'finished', output });
	await emitAndWait(host.listeners, 'itemEnded', { itemRun, thread, outcome: { answer } });
}
