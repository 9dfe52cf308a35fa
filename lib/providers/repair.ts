import isEqual from 'lodash/isEqual';

import { addWarning, type RequestState } from './requestState';
import { HISTORY_REPAIRS, type HistoryRepair } from '../history/repairs';
import type { ServerError } from './errors/ServerError';
import type { ErrorKind } from './errors/kinds';

type RepairsByError = Partial<Record<ErrorKind, HistoryRepair[]>>;

/** For each kind of refusal, the repairs to try one after another, the gentlest first. */
const REPAIRS_BY_ERROR: RepairsByError = {
	bad_item: [
		HISTORY_REPAIRS.ids,
		HISTORY_REPAIRS.detach,
		HISTORY_REPAIRS.bare,
		HISTORY_REPAIRS.compaction,
	],
	broken_turn: [HISTORY_REPAIRS.detach],
	missing_item: [HISTORY_REPAIRS.detach, HISTORY_REPAIRS.bare, HISTORY_REPAIRS.compaction],
	stale_items: [HISTORY_REPAIRS.detach, HISTORY_REPAIRS.compaction],
	bad_file: [HISTORY_REPAIRS.resultFiles, HISTORY_REPAIRS.earlierFiles],
};

/** These need the whole history, which we hold only where the server keeps none of it. */
const REPLAY_REPAIRS_BY_ERROR: RepairsByError = {
	...REPAIRS_BY_ERROR,
	open_call: [HISTORY_REPAIRS.order],
	orphan_result: [HISTORY_REPAIRS.orphans, HISTORY_REPAIRS.order],
	duplicate_item: [HISTORY_REPAIRS.duplicates, HISTORY_REPAIRS.ids, HISTORY_REPAIRS.detach],
};

/** The flags that stay set for the rest of a thread, once its server has shown that it needs them. */
const FLAGS_BY_ERROR = {
	no_encrypted_reasoning: 'withoutReasoning',
	files_in_result: 'filesApart',
} as const;

/** Changes `requestState` so that the server may take it. False where nothing is left to try. */
export function repairHistory(
	requestState: RequestState,
	error: ServerError,
	tried: Set<unknown>,
): boolean {
	const { kind, facts } = error;
	if (kind === 'no_encrypted_reasoning' || kind === 'files_in_result') {
		const flag = FLAGS_BY_ERROR[kind];
		if (requestState[flag]) return false;
		requestState[flag] = true;
		return true;
	}

	const items = requestState.history.concat(requestState.pending);
	const blamedIndex = /\binput[[.](\d+)/.exec(`${facts.param} ${facts.message}`)?.[1];
	// An error in the new message is the user's to correct, and no reason to touch the history.
	if (Number(blamedIndex) === items.length - 1 && items.at(-1)?.role === 'user') return false;

	const isReplay = requestState.state === 'replay';
	const repairsByError = isReplay ? REPLAY_REPAIRS_BY_ERROR : REPAIRS_BY_ERROR;
	for (const repair of repairsByError[kind] ?? []) {
		const repaired = tried.has(repair) ? items : repair.apply(items);
		if (isEqual(repaired, items)) continue;
		tried.add(repair);
		const historyLength = isReplay ? Math.max(0, repaired.length - requestState.pending.length) : 0;
		requestState.history = repaired.slice(0, historyLength);
		requestState.pending = repaired.slice(historyLength);
		if (repair.loss)
			addWarning(requestState, `${repair.loss}, because the server said: ${facts.message}`);
		return true;
	}
	return false;
}

/** For a request that is sent only once: takes out of its history what some model or account would refuse. */
export function repairInAdvance(requestState: RequestState): void {
	// A chained request's results belong to calls that the server holds.
	if (requestState.state !== 'replay') return;
	const repairs: HistoryRepair[] = [
		HISTORY_REPAIRS.detach,
		HISTORY_REPAIRS.ids,
		HISTORY_REPAIRS.duplicates,
		HISTORY_REPAIRS.order,
	];
	for (const repair of repairs) {
		const repaired = repair.apply(requestState.pending);
		if (repair.loss && repaired.length < requestState.pending.length)
			addWarning(
				requestState,
				`${repair.loss}, because a batch cannot try again if the server refuses them.`,
			);
		requestState.pending = repaired;
	}
}
