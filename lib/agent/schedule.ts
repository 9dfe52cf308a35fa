// The one scheduler: takes the entries of Generation or Tool Calling as far as they get in this run.
import { closeSessions } from '../engine/toolSessions';
import { readNumber } from '../input/values';
import { applyEvent, isFinished, type ItemRun } from './itemRun';
import { openCallsOf, isNotStarted } from './state';
import { guardOpenCalls } from '../n8n/host/closeCalls';
import { fail } from '../n8n/host/fail';
import { finish } from '../n8n/host/finish';
import type { NodeRun } from '../n8n/host/NodeRun';
import { openThread } from '../n8n/host/openThread';
import { takeTurn, type TurnTools } from './takeTurn';
import { beginWatching, keepWatching, noteSession } from '../n8n/observe/begin';
import { publish } from '../n8n/observe/publish';

type OfferFor = (itemRun: ItemRun) => Promise<TurnTools>;

/** Whether an entry can go on without the workflow's other nodes. */
const canMove = (itemRun: ItemRun) =>
	itemRun.progress.at === 'calling'
		? openCallsOf(itemRun.progress).some(isNotStarted)
		: !isFinished(itemRun);

async function move(nodeRun: NodeRun, itemRun: ItemRun, offerFor: OfferFor): Promise<void> {
	let offer: TurnTools | undefined;
	while (canMove(itemRun)) {
		const { progress } = itemRun;
		if (progress.at === 'finishing')
			return await finish(nodeRun, itemRun, progress, offer?.stepNames);
		offer ??= await offerFor(itemRun);
		if (progress.at === 'calling') return await offer.startCalls?.();
		if (!('thread' in progress) || !progress.thread) return;
		await takeTurn(nodeRun, itemRun, progress.thread, offer);
	}
}

/** Where On Error says stop, no entry starts after a failure. */
export async function schedule(
	nodeRun: NodeRun,
	itemRuns: readonly ItemRun[],
	offerFor: OfferFor,
): Promise<void> {
	const { context, parameters } = nodeRun;
	const signal = context.getExecutionCancelSignal();
	const limits = { min: 1, whole: true };
	const width = readNumber(parameters.get('options.concurrency', 0), 'Concurrency', limits) ?? 10;
	let mustStop = false;
	const attempt = async (itemRun: ItemRun, work: () => Promise<void>) => {
		await work().catch((error: unknown) => fail(nodeRun, itemRun, error));
		mustStop ||= itemRun.progress.at === 'failed' && !context.continueOnFail();
	};

	for (const itemRun of itemRuns) {
		if (itemRun.progress.at !== 'new' || itemRun.progress.thread) continue;
		await attempt(itemRun, async () => {
			beginWatching(nodeRun, itemRun);
			applyEvent(itemRun, { kind: 'opened', thread: await openThread(nodeRun, itemRun.position) });
			noteSession(nodeRun, itemRun);
		});
	}
	keepWatching(nodeRun, itemRuns);

	// A conversation is blocked while it has open calls, so its next item waits for the whole loop.
	const unfinished = itemRuns.filter((itemRun) => !isFinished(itemRun));
	const lanes = Map.groupBy(unfinished, (itemRun) => itemRun.lane ?? itemRun);
	const queue = lanes.values();
	const work = async () => {
		for (const lane of queue) {
			for (const itemRun of lane) {
				if (mustStop || signal?.aborted) return;
				await attempt(itemRun, () => move(nodeRun, itemRun, offerFor));
				if (!signal?.aborted) await guardOpenCalls(nodeRun, itemRun);
				if (!isFinished(itemRun)) break;
				await closeSessions(context, itemRun);
			}
		}
	};
	await Promise.all(Array.from({ length: Math.min(width, lanes.size) }, work));
	signal?.throwIfAborted();
	await publish(nodeRun, itemRuns);
}
