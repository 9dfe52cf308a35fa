import type { IExecuteFunctions } from 'n8n-workflow';

import { messageOf } from '../input/problem';
import { warn, type Thread } from '../ledger/thread';
import { callIdOf, type HistoryItem } from '../history/items';
import type { Connection } from '../providers/responses/connection';
import { closeCalls } from '../providers/responses/conversationState';
import { afterExecution } from '../engine/execution';

type Closers = Map<string, () => Promise<void>>;

/** A symbol keeps this out of the saved execution. After a pause it is gone, and starts afresh. */
const CLOSERS = Symbol.for('responsesLoop.closers');

/**
 * Has `close` run if the execution ends while a conversation still has open calls, as when a tool
 * node fails. After Stop no request may start, so there the next message does the repair.
 */
export function closeAtFinish(
	context: IExecuteFunctions,
	conversationId: string,
	close: (() => Promise<void>) | undefined,
): void {
	const flow = context.getContext('flow') as { [CLOSERS]?: Closers };
	if (!close) {
		flow[CLOSERS]?.delete(conversationId);
		return;
	}
	if (!flow[CLOSERS]) {
		const closers: Closers = new Map();
		flow[CLOSERS] = closers;
		afterExecution(context, async (isPaused) => {
			if (isPaused || context.getExecutionCancelSignal()?.aborted) return;
			await Promise.allSettled([...closers.values()].map((each) => each()));
		});
	}
	flow[CLOSERS].set(conversationId, close);
}

export const notClosed = (error: unknown) =>
	`Calls were left open in the conversation, and the next message will repair them. Closing them failed: ${messageOf(error)}`;

/** Closes the calls of a thread that failed, with the results that it could not deliver. */
export async function closeFailed(
	connection: Connection,
	thread: Thread,
	answers: HistoryItem[],
): Promise<void> {
	if (!thread.conversationId || answers.length === 0) return;
	await closeCalls(connection, thread.conversationId, answers.map(callIdOf), answers).catch(
		(error) => warn(thread, notClosed(error)),
	);
}
