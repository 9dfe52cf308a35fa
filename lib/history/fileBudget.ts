import { inMegabytes, LIMITS } from '../input/limits';
import { Problem } from '../input/problem';
import type { JsonRecord } from '../input/values';
import { findFileHolders, fileKindOf, readFileReference } from './files';
import type { HistoryItem } from './items';

/** Text files go as text, which the limit on files does not count. */
function fileBytesOf(holder: JsonRecord): number {
	const file = readFileReference(holder);
	return file && fileKindOf(file.mimeType) !== 'text' ? file.bytes || 0 : 0;
}

/**
 * The files that do not fit into one request. Those of the last question always go, then the
 * newest, so that old files cannot block a chat for good.
 */
export function filesOverBudget(items: readonly HistoryItem[]): Set<JsonRecord> {
	const lastUserMessage = items.findLast(({ role }) => role === 'user');
	let total = findFileHolders(lastUserMessage ?? {}).reduce(
		(sum, holder) => sum + fileBytesOf(holder),
		0,
	);
	if (total > LIMITS.inlineFileBytes) {
		throw new Problem(
			`The message's files have ${inMegabytes(total)} in all, and the limit is ${inMegabytes(LIMITS.inlineFileBytes)} for one request`,
			'Send fewer files at a time, or put them in a vector store and use File Search.',
		);
	}
	const over = new Set<JsonRecord>();
	const others = items.flatMap((item) => (item === lastUserMessage ? [] : findFileHolders(item)));
	for (const holder of others.reverse()) {
		if (total + fileBytesOf(holder) > LIMITS.inlineFileBytes) over.add(holder);
		else total += fileBytesOf(holder);
	}
	return over;
}
