import { readId, recordOr, type JsonRecord } from '../../input/values';
import { callIdOf } from '../../history/items';
import type { BranchKey } from '../../wiring/branches';
import type { Loop } from './loop';
import type { OpenCall } from '../state';
import { sentCalls } from './rounds';

/** What is known about where a branch's row came from. */
export interface RowOrigin {
	json: JsonRecord;
	/** The Result Generator's 'Call ID' option. */
	explicitId?: string;
	/** The call item that n8n's item lineage leads back to. */
	ancestor?: JsonRecord;
}

const onlyElement = <T>(list: readonly T[] | undefined) =>
	list?.length === 1 ? list[0] : undefined;

/** The calls that can reach a Result Generator through the node `feeder`. */
export function findCandidateCalls(loop: Loop, feeder: string, feederOutput: number): OpenCall[] {
	const branches: readonly BranchKey[] | undefined =
		feeder === loop.node ? [feederOutput] : loop.shape.feeders[feeder];
	return sentCalls(loop).filter(
		({ sent }) => sent && !sent.awaitsPickUp && (branches?.includes(sent.output) ?? true),
	);
}

/** Finds each row's call, or `undefined` where more than one, or none, can be meant. */
export function matchRows(
	rows: readonly RowOrigin[],
	candidates: readonly OpenCall[],
	hasCode: boolean,
): Array<OpenCall | undefined> {
	const keyOf = (json: JsonRecord | undefined) => {
		const { id, item } = recordOr(json?.round);
		return JSON.stringify([id, item, json?.call_id]);
	};
	const byKey = new Map(candidates.map((open) => [keyOf(open.sent?.json), open]));
	const byId = Map.groupBy(candidates, (open) => callIdOf(open.call));

	const found = rows.map(({ json, explicitId, ancestor }) => {
		const traced = byKey.get(keyOf(ancestor));
		const named = (id: string) =>
			onlyElement(byId.get(id)) ?? byKey.get(keyOf({ round: ancestor?.round, call_id: id }));
		// The model never sees a round's ID, so a row that holds it did come from that call.
		const marked = byKey.get(keyOf(json));
		if (explicitId !== undefined) {
			return {
				isSettled: true,
				certain: marked && callIdOf(marked.call) === explicitId ? marked : named(explicitId),
			};
		}
		return {
			isSettled: marked !== undefined,
			certain: marked,
			traced,
			claimed: named(readId(json.call_id)),
		};
	});

	// The engine pairs a Code node's unpaired rows by position, which is wrong if the code reorders
	// them. There a `call_id` field wins, unless rows of two calls claim the same one.
	const claims = Map.groupBy(
		found.filter(({ claimed }) => claimed),
		({ claimed }) => claimed,
	);
	const trustClaims =
		hasCode &&
		[...claims.values()].every((group) => new Set(group.map(({ traced }) => traced)).size === 1);

	return found.map(({ isSettled, certain, traced, claimed }) => {
		if (isSettled) return certain;
		return (trustClaims ? (claimed ?? traced) : (traced ?? claimed)) ?? onlyElement(candidates);
	});
}
