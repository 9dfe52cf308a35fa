import { isList, recordsIn } from '../input/values';
import { detachFromServer } from './detach';
import {
	callIdOf,
	isToolOutput,
	isCall,
	findOpenCalls,
	type CallItem,
	type HistoryItem,
} from './items';

/** A listed or returned item as a request takes it. Any type passes, so that newer ones survive too. */
export function toInputItem(item: HistoryItem): HistoryItem {
	const isUntidyReasoning =
		item.type === 'reasoning' && ('status' in item || !isList(item.summary));
	if (!isUntidyReasoning && item.created_by === undefined) return item;
	const copy = { ...item };
	delete copy.created_by;
	if (copy.type === 'reasoning') {
		delete copy.status;
		copy.summary ??= [];
	}
	return copy;
}

/** A server that stores nothing cannot take back reasoning that is only an ID. */
const isReasoningIdOnly = (item: HistoryItem) =>
	item.type === 'reasoning' && !item.encrypted_content && recordsIn(item.content).length === 0;

/** A response's output as it is replayed. A cut-off response loses its calls, which never run. */
export function toReplayItems(output: readonly HistoryItem[], isCutOff: boolean): HistoryItem[] {
	const dropped = new Set<HistoryItem>(isCutOff ? findOpenCalls(output) : []);
	const kept = output.filter((item) => !dropped.has(item)).map(toInputItem);
	const isWhole =
		dropped.size === 0 && kept.at(-1)?.type !== 'reasoning' && !kept.some(isReasoningIdOnly);
	return isWhole ? kept : detachFromServer(kept);
}

/** The history after a turn. A compaction item stands for everything before it. */
export function extendHistory(sent: readonly HistoryItem[], output: HistoryItem[]): HistoryItem[] {
	const compaction = output.findLastIndex((item) => item.type === 'compaction');
	if (compaction === -1) return sent.concat(output);
	const hasFollowers = compaction < output.length - 1;
	const isNeeded = (item: HistoryItem) =>
		isCall(item) || (item.type === 'reasoning' && hasFollowers);
	return output.slice(0, compaction).some(isNeeded) ? output : output.slice(compaction);
}

/** The history with an output for each call that has none, put before the next user message. */
export function addMissingOutputs(
	items: readonly HistoryItem[],
	outputFor: (call: CallItem) => HistoryItem,
): HistoryItem[] {
	const closed: HistoryItem[] = [];
	let waiting: CallItem[] = [];
	const isAnsweredLater = (call: CallItem, from: number) => {
		const next = items
			.slice(from)
			.find((item) => (isToolOutput(item) || isCall(item)) && callIdOf(item) === callIdOf(call));
		return next !== undefined && isToolOutput(next);
	};
	for (const [index, item] of items.entries()) {
		if (item.role === 'user') {
			closed.push(...waiting.filter((call) => !isAnsweredLater(call, index)).map(outputFor));
			waiting = [];
		}
		if (isCall(item)) waiting.push(item);
		if (isToolOutput(item)) waiting = waiting.filter((call) => callIdOf(call) !== callIdOf(item));
		closed.push(item);
	}
	return [...closed, ...waiting.map(outputFor)];
}
