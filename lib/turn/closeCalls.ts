// A call without a result blocks its conversation, so none is left open, however the run goes on.
import { afterExecution, perExecution } from '../engine/execution';
import { messageOf } from '../input/problem';
import { apply, type Entry } from '../ledger/entry';
import { closingOf, threadOf } from '../ledger/progress';
import { encodeFiles } from '../n8n/encodeFiles';
import { closeCalls } from '../providers/responses/conversationState';
import type { ModelRun } from './ModelRun';

/** After Stop no request may start, so there the next message does the repair. */
const closersAtEnd = perExecution((context) => {
	const closers = new Map<Entry, () => Promise<void>>();
	afterExecution(context, async (isPaused) => {
		if (isPaused || context.getExecutionCancelSignal()?.aborted) return;
		await Promise.allSettled([...closers.values()].map((close) => close()));
	});
	return closers;
});

/** Answers an entry's open calls in its conversation, with their results where it has them. */
export async function closeOpenCalls(
	run: ModelRun,
	entry: Entry,
	itemIndex = entry.position,
): Promise<void> {
	const conversationId = threadOf(entry.progress)?.conversationId;
	const closing = closingOf(entry.progress);
	if (!conversationId || closing.length === 0) return;
	try {
		const answers = await encodeFiles(run.context, [...closing], () => {});
		await closeCalls(await run.connection(itemIndex), conversationId, answers);
	} catch (error) {
		const warning = `Calls were left open in the conversation, and the next message will repair them. Closing them failed: ${messageOf(error)}`;
		apply(entry, { kind: 'warned', warnings: [warning] });
	}
}

/** Closes a failed entry's calls now, and any other's if the execution ends, as when a tool node fails. */
export async function guardOpenCalls(run: ModelRun, entry: Entry): Promise<void> {
	const { progress, position } = entry;
	if (!threadOf(progress)?.conversationId) return;
	const closers = closersAtEnd(run.context);
	closers.delete(entry);
	if (progress.at === 'failed' && !run.parameters.node.retryOnFail)
		await closeOpenCalls(run, entry);
	else closers.set(entry, () => closeOpenCalls(run, entry, position));
}
