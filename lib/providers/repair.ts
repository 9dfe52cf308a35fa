import isEqual from 'lodash/isEqual';

import { warn, type Draft } from '../ledger/thread';
import { MENDS, type Mend } from '../history/mends';
import type { ServerError } from './errors/ServerError';
import type { ErrorKind } from './errors/kinds';

type Ladders = Partial<Record<ErrorKind, Mend[]>>;

/** For each kind of refusal, the mends to try one after another, the gentlest first. */
const LADDERS: Ladders = {
	bad_item: [MENDS.ids, MENDS.detach, MENDS.bare, MENDS.compaction],
	broken_turn: [MENDS.detach],
	missing_item: [MENDS.detach, MENDS.bare, MENDS.compaction],
	stale_items: [MENDS.detach, MENDS.compaction],
	bad_file: [MENDS.resultFiles, MENDS.earlierFiles],
};

/** These need the whole history, which we hold only where the server keeps none of it. */
const REPLAY_LADDERS: Ladders = {
	...LADDERS,
	open_call: [MENDS.order],
	orphan_result: [MENDS.orphans, MENDS.order],
	duplicate_item: [MENDS.duplicates, MENDS.ids, MENDS.detach],
};

/** The switches that hold for the rest of a thread, once its server has shown that it needs them. */
const SWITCHES = {
	no_encrypted_reasoning: 'withoutReasoning',
	files_in_result: 'filesApart',
} as const;

/** Changes the draft so that the server may take it. False where nothing is left to try. */
export function repairHistory(draft: Draft, error: ServerError, tried: Set<unknown>): boolean {
	const { kind, facts } = error;
	if (kind === 'no_encrypted_reasoning' || kind === 'files_in_result')
		return !draft[SWITCHES[kind]] && (draft[SWITCHES[kind]] = true);

	const items = draft.history.concat(draft.pending);
	const blamed = /\binput[[.](\d+)/.exec(`${facts.param} ${facts.message}`)?.[1];
	// A fault in the new message is the user's to correct, and no reason to touch the history.
	if (Number(blamed) === items.length - 1 && items.at(-1)?.role === 'user') return false;

	for (const mend of (draft.state === 'replay' ? REPLAY_LADDERS : LADDERS)[kind] ?? []) {
		const mended = tried.has(mend) ? items : mend.apply(items);
		if (isEqual(mended, items)) continue;
		tried.add(mend);
		const seen = draft.state === 'replay' ? Math.max(0, mended.length - draft.pending.length) : 0;
		[draft.history, draft.pending] = [mended.slice(0, seen), mended.slice(seen)];
		if (mend.loss) warn(draft, `${mend.loss}, because the server said: ${facts.message}`);
		return true;
	}
	return false;
}

/** For a request that is sent only once: takes out of its history what some model or account would refuse. */
export function mendInAdvance(draft: Draft): void {
	const mends: Mend[] = [MENDS.detach, MENDS.ids, MENDS.duplicates, MENDS.order];
	// A chained request's results belong to calls that the server holds.
	for (const mend of draft.state === 'replay' ? mends : []) {
		const mended = mend.apply(draft.pending);
		if (mend.loss && mended.length < draft.pending.length)
			warn(draft, `${mend.loss}, because a batch cannot try again if the server refuses them.`);
		draft.pending = mended;
	}
}
