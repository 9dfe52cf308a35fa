// A call without a result blocks its conversation, so none is left open, however the run goes on.
import { afterExecution, perExecution } from '../../engine/execution';
import { messageOf } from '../../input/problem';
import { applyEvent, type ItemRun } from '../../agent/itemRun';
import { outputsForOpenCalls, threadOf } from '../../agent/state';
import { encodeFiles } from '../encodeFiles';
import { closeConversationCalls } from '../../providers/responses/conversationState';
import type { NodeRun } from './NodeRun';

/** After Stop no request may start, so there the next message does the repair. */
const closersAtEnd = perExecution((context) => {
	const closers = new Map<ItemRun, () => Promise<void>>();
	afterExecution(context, async (isPaused) => {
		if (isPaused || context.getExecutionCancelSignal()?.aborted) return;
		await Promise.allSettled([...closers.values()].map((close) => close()));
	});
	return closers;
});

/** Answers an item's open calls in its conversation, with their results where it has them. */
export async function closeItemCalls(
	nodeRun: NodeRun,
	itemRun: ItemRun,
	itemIndex = itemRun.position,
): Promise<void> {
	const conversationId = threadOf(itemRun.progress)?.conversationId;
	const closing = outputsForOpenCalls(itemRun.progress);
	if (!conversationId || closing.length === 0) return;
	try {
		const toolOutputs = await encodeFiles(nodeRun.context, [...closing], () => {});
		await closeConversationCalls(await nodeRun.connection(itemIndex), conversationId, toolOutputs);
	} catch (error) {
		const warning = `Calls were left open in the conversation, and the next message will repair them. Closing them failed: ${messageOf(error)}`;
		applyEvent(itemRun, { kind: 'warned', warnings: [warning] });
	}
}

/** Closes a failed item's calls now, and any other's if the execution ends, as when a tool node fails. */
export async function guardOpenCalls(nodeRun: NodeRun, itemRun: ItemRun): Promise<void> {
	const { progress, position } = itemRun;
	if (!threadOf(progress)?.conversationId) return;
	const closers = closersAtEnd(nodeRun.context);
	closers.delete(itemRun);
	if (progress.at === 'failed' && !nodeRun.parameters.node.retryOnFail)
		await closeItemCalls(nodeRun, itemRun);
	else closers.set(itemRun, () => closeItemCalls(nodeRun, itemRun, position));
}
