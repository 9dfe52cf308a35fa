// The one scheduler: takes the entries of Generation or Tool Calling as far as they get in this run.
import { closeSessions } from '../engine/toolSessions';
import { readNumber } from '../input/values';
import { apply, isFinished, type Entry } from '../ledger/entry';
import { callsOf, isBare } from '../ledger/progress';
import { guardOpenCalls } from './closeCalls';
import { fail } from './fail';
import { finish } from './finish';
import type { ModelRun } from './ModelRun';
import { openThread } from './openThread';
import { takeTurn, type Offer } from './takeTurn';
import { beginWatching, keepWatching, noteSession } from './watch/begin';
import { publish } from './watch/publish';

type OfferFor = (entry: Entry) => Promise<Offer>;

/** Whether an entry can go on without the workflow's other nodes. */
const canMove = (entry: Entry) =>
	entry.progress.at === 'calling' ? callsOf(entry.progress).some(isBare) : !isFinished(entry);

async function move(run: ModelRun, entry: Entry, offerFor: OfferFor): Promise<void> {
	let offer: Offer | undefined;
	while (canMove(entry)) {
		const { progress } = entry;
		if (progress.at === 'finishing') return await finish(run, entry, progress, offer?.stepNames);
		offer ??= await offerFor(entry);
		if (progress.at === 'calling') return await offer.startCalls?.();
		if (!('thread' in progress) || !progress.thread) return;
		await takeTurn(run, entry, progress.thread, offer);
	}
}

/** Where On Error says stop, no entry starts after a failure. */
export async function schedule(
	run: ModelRun,
	entries: readonly Entry[],
	offerFor: OfferFor,
): Promise<void> {
	const { context, parameters } = run;
	const signal = context.getExecutionCancelSignal();
	const limits = { min: 1, whole: true };
	const width = readNumber(parameters.get('options.concurrency', 0), 'Concurrency', limits) ?? 10;
	let mustStop = false;
	const attempt = async (entry: Entry, work: () => Promise<void>) => {
		await work().catch((error: unknown) => fail(run, entry, error));
		mustStop ||= entry.progress.at === 'failed' && !context.continueOnFail();
	};

	for (const entry of entries) {
		if (entry.progress.at !== 'new' || entry.progress.thread) continue;
		await attempt(entry, async () => {
			beginWatching(run, entry);
			apply(entry, { kind: 'opened', thread: await openThread(run, entry.position) });
			noteSession(run, entry);
		});
	}
	keepWatching(run, entries);

	// A conversation is blocked while it has open calls, so its next item waits for the whole loop.
	const unfinished = entries.filter((entry) => !isFinished(entry));
	const lanes = Map.groupBy(unfinished, (entry) => entry.lane ?? entry);
	const queue = lanes.values();
	const work = async () => {
		for (const lane of queue) {
			for (const entry of lane) {
				if (mustStop || signal?.aborted) return;
				await attempt(entry, () => move(run, entry, offerFor));
				if (!signal?.aborted) await guardOpenCalls(run, entry);
				if (!isFinished(entry)) break;
				await closeSessions(context, entry);
			}
		}
	};
	await Promise.all(Array.from({ length: Math.min(width, lanes.size) }, work));
	signal?.throwIfAborted();
	await publish(run, entries);
}
