// A turn's calls leave in rounds. The first carries all that go together, and each carries at most one
// that goes alone.
import { applyEvent, updateCalls, type ItemRun } from '../itemRun';
import { itemRunsInRound, excludeFromContext, type Loop } from './loop';
import { parkWaitingItems } from './parking';
import { toolOutputOf, openCallsOf, type OpenCall, type RoutedCall } from '../state';

/** The calls that the branches have now. */
export const sentCalls = (loop: Loop): OpenCall[] =>
	itemRunsInRound(loop).flatMap(({ progress }) => openCallsOf(progress).filter(({ sent }) => sent));

interface RoundOptions {
	ridesAlong: boolean;
	/** The round has a marker, which is saved with the entries. */
	isMarked: boolean;
	/** For the editor, where no further round follows and people want every call to map from. */
	isSample: boolean;
}

/** Marks this round's calls as sent. Where the engine repeats the node's run, they are the same again. */
export function openRound(
	loop: Loop,
	{ ridesAlong, isMarked, isSample }: RoundOptions,
): Array<{ entry: ItemRun; parcel: RoutedCall }> {
	const waiting = itemRunsInRound(loop).flatMap((itemRun) =>
		openCallsOf(itemRun.progress).flatMap((open) => {
			const parcel = open.queued ?? open.sent;
			if (!parcel) return [];
			// Some servers give every item the same call IDs, so the ID alone is no key.
			const round = { node: loop.node, id: loop.round, item: itemRun.index };
			return [{ entry: itemRun, open, parcel: { ...parcel, json: { ...parcel.json, round } } }];
		}),
	);
	const together = waiting.filter(({ parcel }) => !parcel.isAlone);
	const busy = new Set(together.map(({ parcel }) => parcel.output));
	const meetsOthers = ({ output }: RoutedCall) =>
		busy.has(output) || (busy.size > 0 && loop.shape.sharedOutputs.includes(output));
	const alone = waiting.find(({ parcel }) => parcel.isAlone);
	const due = alone && !meetsOthers(alone.parcel) ? [...together, alone] : together;

	const leaving = isSample ? waiting : due;
	const changes = leaving.map(
		({ open, parcel }) => [open, { queued: undefined, sent: parcel }] as const,
	);
	updateCalls(itemRunsInRound(loop), new Map(changes));
	excludeFromContext(Object.assign(loop, { phase: 'open', ridesAlong }), isMarked);
	return leaving;
}

/** Answers the calls that were out. After the turn's last round, the entries are ready for the model. */
export function closeRound(loop: Loop): void {
	const cleared = { sent: undefined, produced: undefined, sharedError: undefined };
	const answers = sentCalls(loop).map(
		(open) => [open, { ...cleared, answer: toolOutputOf(open) }] as const,
	);
	updateCalls(itemRunsInRound(loop), new Map(answers));

	const { entries } = loop;
	const isServed = ({ progress }: ItemRun) => openCallsOf(progress).every(({ answer }) => answer);
	let serving = loop.serving ?? 0;
	while (serving < entries.length && isServed(entries[serving] as ItemRun)) serving++;
	Object.assign(loop, { phase: 'closed', serving: serving < entries.length ? serving : undefined });
	if (serving < entries.length) return excludeFromContext(loop, false);

	for (const itemRun of entries)
		if (itemRun.progress.at === 'calling') applyEvent(itemRun, { kind: 'answered' });
	excludeFromContext(loop, false, parkWaitingItems(loop));
}
