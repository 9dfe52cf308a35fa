import sumBy from 'lodash/sumBy';

import { findFileHolders, fileKindOf, readFileReference } from './files';
import { callIdOf, isCall, type HistoryItem } from './items';

export interface TrimLimits {
	turns?: number;
	characters?: number;
}

const isSystemMessage = ({ role }: HistoryItem) => role === 'developer' || role === 'system';

/** An item's length as JSON. A text file is sent as text, so it counts too. */
export const itemLength = (item: HistoryItem): number =>
	JSON.stringify(item).length +
	sumBy(findFileHolders(item).map(readFileReference), (file) =>
		file && fileKindOf(file.mimeType) === 'text' ? file.bytes : 0,
	);

/** For each item, the position of the call that it belongs to, else its own. */
function findCallIndexes(items: readonly HistoryItem[]): number[] {
	const calls = new Map<string, number>();
	return items.map((item, index) => {
		if (item.role !== undefined) return index;
		const id = callIdOf(item);
		// A call ID may return in a later turn, and then means the later call.
		if (isCall(item) || !calls.has(id)) calls.set(id, index);
		const isLinked =
			'call_id' in item || 'approval_request_id' in item || /_output$/.test(String(item.type));
		return isLinked ? (calls.get(id) ?? index) : index;
	});
}

/**
 * The newest turns that fit the limits, after the developer messages of the older ones. A cut falls
 * only before a user's message, so reasoning stays with all that it led to, and only where no call
 * before it has its result after it. The newest turn always stays.
 */
export function trimHistory(
	items: readonly HistoryItem[],
	{ turns = Infinity, characters = Infinity }: TrimLimits,
): HistoryItem[] {
	const measure = characters === Infinity ? () => 0 : itemLength;
	const callIndexes = findCallIndexes(items);
	let size = sumBy(items.filter(isSystemMessage), measure);
	let turnCount = 0;
	// The earliest call that an item from here on belongs to.
	let earliestCall = Infinity;
	let cut: number | undefined;

	for (const [index, item] of [...items.entries()].reverse()) {
		if (!isSystemMessage(item)) size += measure(item);
		if (item.role === 'user') turnCount++;
		if (cut !== undefined && (turnCount > turns || size > characters)) {
			return [...items.slice(0, cut).filter(isSystemMessage), ...items.slice(cut)];
		}
		earliestCall = Math.min(earliestCall, callIndexes[index] ?? index);
		if (item.role === 'user' && earliestCall === index) cut = index;
	}
	return [...items];
}
