// A turn's calls leave in rounds. The first carries all that go together, and each carries at most one
// that goes alone.
import { apply, changeCalls, type Entry } from './entry';
import { entriesInRound, setAside, type Loop } from './loop';
import { park } from './parking';
import { answerOf, callsOf, type OpenCall, type Parcel } from './progress';

/** The calls that the branches have now. */
export const callsOut = (loop: Loop): OpenCall[] =>
	entriesInRound(loop).flatMap(({ progress }) => callsOf(progress).filter(({ sent }) => sent));

interface Opening {
	ridesAlong: boolean;
	/** The round has a marker, which is saved with the entries. */
	isMarked: boolean;
	/** For the editor, where no further round follows and people want every call to map from. */
	isSample: boolean;
}

/** Marks this round's calls as sent. Where the engine repeats the node's run, they are the same again. */
export function openRound(
	loop: Loop,
	{ ridesAlong, isMarked, isSample }: Opening,
): Array<{ entry: Entry; parcel: Parcel }> {
	const waiting = entriesInRound(loop).flatMap((entry) =>
		callsOf(entry.progress).flatMap((open) => {
			const parcel = open.queued ?? open.sent;
			if (!parcel) return [];
			// Some servers give every item the same call IDs, so the ID alone is no key.
			const round = { node: loop.node, id: loop.round, item: entry.index };
			return [{ entry, open, parcel: { ...parcel, json: { ...parcel.json, round } } }];
		}),
	);
	const together = waiting.filter(({ parcel }) => !parcel.isAlone);
	const busy = new Set(together.map(({ parcel }) => parcel.output));
	const meetsOthers = ({ output }: Parcel) =>
		busy.has(output) || (busy.size > 0 && loop.shape.sharedOutputs.includes(output));
	const alone = waiting.find(({ parcel }) => parcel.isAlone);
	const due = alone && !meetsOthers(alone.parcel) ? [...together, alone] : together;

	const leaving = isSample ? waiting : due;
	const changes = leaving.map(
		({ open, parcel }) => [open, { queued: undefined, sent: parcel }] as const,
	);
	changeCalls(entriesInRound(loop), new Map(changes));
	setAside(Object.assign(loop, { phase: 'open', ridesAlong }), isMarked);
	return leaving;
}

/** Answers the calls that were out. After the turn's last round, the entries are ready for the model. */
export function closeRound(loop: Loop): void {
	const cleared = { sent: undefined, produced: undefined, sharedError: undefined };
	const answers = callsOut(loop).map(
		(open) => [open, { ...cleared, answer: answerOf(open) }] as const,
	);
	changeCalls(entriesInRound(loop), new Map(answers));

	const { entries } = loop;
	const isServed = ({ progress }: Entry) => callsOf(progress).every(({ answer }) => answer);
	let serving = loop.serving ?? 0;
	while (serving < entries.length && isServed(entries[serving] as Entry)) serving++;
	Object.assign(loop, { phase: 'closed', serving: serving < entries.length ? serving : undefined });
	if (serving < entries.length) return setAside(loop, false);

	for (const entry of entries)
		if (entry.progress.at === 'calling') apply(entry, { kind: 'answered' });
	setAside(loop, false, park(loop));
}
