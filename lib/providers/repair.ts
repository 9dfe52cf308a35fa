import isEqual from 'lodash/isEqual';

import { addWarning, type RequestState } from './requestState';
import { HISTORY_REPAIRS, type HistoryRepair } from '../history/repairs';
import type { ServerError } from './errors/ServerError';
import type { ErrorKind } from './errors/kinds';

type RepairsByError = Partial<Record<ErrorKind, HistoryRepair[]>>;

/** For each kind of refusal, the mends to try one after another, the gentlest first. */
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

/** The switches that hold for the rest of a thread, once its server has shown that it needs them. */
const SWITCHES = {
	no_encrypted_reasoning: 'withoutReasoning',
	files_in_result: 'filesApart',
} as const;

/** Changes the draft so that the server may take it. False where nothing is left to try. */
export function repairHistory(
	requestState: RequestState,
	error: ServerError,
	tried: Set<unknown>,
): boolean {
	const { kind, facts } = error;
	if (kind === 'no_encrypted_reasoning' || kind === 'files_in_result')
		return !requestState[SWITCHES[kind]] && (requestState[SWITCHES[kind]] = true);

	const items = requestState.history.concat(requestState.pending);
	const blamed = /\binput[[.](\d+)/.exec(`${facts.param} ${facts.message}`)?.[1];
	// A fault in the new message is the user's to correct, and no reason to touch the history.
	if (Number(blamed) === items.length - 1 && items.at(-1)?.role === 'user') return false;

	for (const repair of (requestState.state === 'replay'
		? REPLAY_REPAIRS_BY_ERROR
		: REPAIRS_BY_ERROR)[kind] ?? []) {
		const repaired = tried.has(repair) ? items : repair.apply(items);
		if (isEqual(repaired, items)) continue;
		tried.add(repair);
		const seen =
			requestState.state === 'replay'
				? Math.max(0, repaired.length - requestState.pending.length)
				: 0;
		[requestState.history, requestState.pending] = [repaired.slice(0, seen), repaired.slice(seen)];
		if (repair.loss)
			addWarning(requestState, `${repair.loss}, because the server said: ${facts.message}`);
		return true;
	}
	return false;
}

/** For a request that is sent only once: takes out of its history what some model or account would refuse. */
export function repairInAdvance(requestState: RequestState): void {
	const repairs: HistoryRepair[] = [
		HISTORY_REPAIRS.detach,
		HISTORY_REPAIRS.ids,
		HISTORY_REPAIRS.duplicates,
		HISTORY_REPAIRS.order,
	];
	// A chained request's results belong to calls that the server holds.
	for (const repair of requestState.state === 'replay' ? repairs : []) {
		const repaired = repair.apply(requestState.pending);
		if (repair.loss && repaired.length < requestState.pending.length)
			addWarning(
				requestState,
				`${repair.loss}, because a batch cannot try again if the server refuses them.`,
			);
		requestState.pending = repaired;
	}
}
