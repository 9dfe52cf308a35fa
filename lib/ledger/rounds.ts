// A turn's calls leave in rounds. The first carries all that go together, and each carries at most one
// that goes alone.
import type { HistoryItem } from '../history/items';
import { answerFor } from '../tools/calls/answers';
import { entriesInRound, type Batch, type Entry, type OpenCall, type Parcel } from './loop';
import { moveOn } from './threadSteps';

export interface Handout<Item> {
	entry: Entry<Item>;
	parcel: Parcel;
}

/** The calls that the branches have now. */
export const callsOut = <Item>(batch: Batch<Item>): OpenCall[] =>
	entriesInRound(batch).flatMap(({ calls }) => calls.filter(({ sent }) => sent));

/**
 * Marks this round's calls as sent. Where the engine repeats the node's run, they are the same again.
 * `isSample` is for the editor, where no further round follows and people want every call to map from.
 */
export function handOut<Item>(batch: Batch<Item>, isSample: boolean): Array<Handout<Item>> {
	const waiting = entriesInRound(batch).flatMap((entry) =>
		entry.calls.flatMap((open) => {
			const parcel = open.queued ?? open.sent;
			return parcel ? [{ entry, open, parcel }] : [];
		}),
	);
	const together = waiting.filter(({ parcel }) => !parcel.isAlone);
	const busy = new Set(together.map(({ parcel }) => parcel.output));
	const meetsOthers = ({ output }: Parcel) =>
		busy.has(output) || (busy.size > 0 && batch.shape.sharedOutputs.includes(output));
	const alone = waiting.find(({ parcel }) => parcel.isAlone);
	const leaving = alone && !meetsOthers(alone.parcel) ? [...together, alone] : together;

	return (isSample ? waiting : leaving).map(({ entry, open, parcel }) => {
		// Some servers give every item the same call IDs, so the ID alone is no key.
		const round = { node: batch.node, id: batch.round, item: entry.index };
		open.sent = { ...parcel, json: { ...parcel.json, round } };
		delete open.queued;
		return { entry, parcel: open.sent };
	});
}

export function answerOf({ call, answer, produced, sharedError }: OpenCall): HistoryItem {
	const rows = sharedError === undefined ? [] : [{ error: sharedError }];
	return answer ?? answerFor(call, produced ?? { rows, files: [] });
}

/** Answers the calls that were out. After the turn's last round, the entries are ready for the model. */
export function closeRound<Item>(batch: Batch<Item>): void {
	for (const entry of entriesInRound(batch)) {
		entry.calls = entry.calls.map((open) =>
			open.sent ? { call: open.call, answer: answerOf(open) } : open,
		);
	}
	batch.phase = 'closed';
	for (batch.serving ??= 0; batch.serving < batch.entries.length; batch.serving++)
		if (batch.entries[batch.serving]?.calls.some(({ answer }) => !answer)) return;

	delete batch.serving;
	for (const entry of batch.entries) {
		if (entry.status !== 'calling' || !entry.thread) continue;
		moveOn(entry.thread, { kind: 'answered', answers: entry.calls.map(answerOf), warnings: [] });
		Object.assign(entry, { status: 'ready', calls: [], output: undefined });
	}
	if (!batch.ridesAlong) batch.entries = batch.entries.filter(({ status }) => status === 'ready');
}
