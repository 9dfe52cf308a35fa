import type { EngineResponse, IExecuteFunctions, NodeOutput } from 'n8n-workflow';

import type { Failure } from '../../lib/input/problem';
import { recordOr } from '../../lib/input/values';
import { abortedAnswer } from '../../lib/tools/calls/answers';
import { entriesInRound } from '../../lib/ledger/loop';
import { answerOf } from '../../lib/ledger/rounds';
import { laneOf, warn } from '../../lib/ledger/thread';
import { isAnswer } from '../../lib/history/items';
import { closeSessions } from '../../lib/engine/toolSessions';
import {
	isToolResponse,
	nextRequest,
	restoreSource,
	takeResponse,
} from '../../lib/turn/attached/viaEngine';
import { encodeFiles } from '../../lib/n8n/encodeFiles';
import { errorJson, failureOf, nodeError } from '../../lib/n8n/errors';
import { runLanes } from '../../lib/turn/schedule';
import { CONNECT, endBatch, type ItemBatch, type ItemEntry } from '../../lib/engine/storedLedger';
import { noRun } from '../../lib/engine/roundMarker';
import { guardStream } from '../../lib/engine/streamGuard';
import { closeAtFinish, closeFailed } from '../../lib/turn/closeCalls';
import { readConcurrency } from '../../lib/turn/settings';
import { Agent } from './Agent';
import { receive } from './receive';
import { route } from './route';

/** Makes sure that an entry's conversation is not left with open calls, however the run goes on. */
async function guardConversation(agent: Agent, entry: ItemEntry, closeNow: boolean): Promise<void> {
	const { thread, position } = entry;
	if (!thread?.conversationId || thread.turn === 0) return;
	const { context } = agent.run;
	const close = async () => {
		const known =
			entry.status === 'calling'
				? entry.calls.map((open) =>
						(open.answer ?? open.produced) ? answerOf(open) : abortedAnswer(open.call),
					)
				: thread.pending;
		await closeFailed(
			await agent.run.connection(position),
			thread,
			await encodeFiles(context, known.filter(isAnswer), () => {}),
		);
	};
	closeAtFinish(
		context,
		thread.conversationId,
		entry.status === 'done' || closeNow ? undefined : close,
	);
	if (closeNow)
		await close().catch(() =>
			warn(
				thread,
				'Calls were left open in the conversation, and the next message will repair them.',
			),
		);
}

/** Takes every ready entry through its turn. Where On Error says stop, none starts after a failure. */
async function advanceAll(agent: Agent, batch: ItemBatch): Promise<void> {
	const { context, parameters } = agent.run;
	const signal = context.getExecutionCancelSignal();
	let mustStop = false;

	const fail = async (entry: ItemEntry, error: unknown, turnBefore?: number) => {
		const { thread } = entry;
		mustStop = !context.continueOnFail();
		entry.status = 'failed';
		const isUnanswered = thread?.turn === turnBefore || thread?.pending.length !== 0;
		entry.failedIn = isUnanswered || entry.held ? batch.runIndex : undefined;
		if (!signal?.aborted) await guardConversation(agent, entry, !parameters.node.retryOnFail);
		entry.failure = agent.run.failure(error, thread);
		entry.output = { json: errorJson(entry.failure, entry.index) };
	};

	for (const entry of batch.entries) {
		if (entry.thread || entry.status !== 'ready') continue;
		try {
			entry.thread = await agent.run.openThread(entry.position);
			if ('version' in recordOr(entry.input.json.loop)) {
				warn(
					entry.thread,
					"The item's 'loop' field is not from this run and was ignored, so the loop started afresh.",
				);
			}
		} catch (error) {
			await fail(entry, error);
		}
	}

	// A conversation is blocked while it has open calls, so its next item waits for the whole loop.
	const active = batch.entries.filter(({ status }) => status === 'ready' || status === 'calling');
	const lanes = Map.groupBy(active, (entry) => laneOf(entry.thread) ?? entry).values();
	await runLanes(lanes, readConcurrency(parameters), async (entry) => {
		const { thread } = entry;
		if (mustStop || signal?.aborted || !thread || entry.status === 'calling') return false;
		const turnBefore = thread.turn;
		try {
			await agent.advance(
				batch,
				entry,
				thread,
				entry.failedIn !== undefined || context.getMode() === 'retry',
			);
			entry.failedIn = undefined;
			await guardConversation(agent, entry, false);
		} catch (error) {
			await fail(entry, error, turnBefore);
		}
		const hasEnded = entry.calls.length === 0;
		if (hasEnded && agent.hasAttached) await closeSessions(context, entry);
		return hasEnded;
	});
}

export async function execute(
	this: IExecuteFunctions,
	response?: EngineResponse,
): Promise<NodeOutput> {
	let fatal: [Failure, number?];
	try {
		const isAfterTool = isToolResponse(response);
		if (isAfterTool) restoreSource(this, response);
		const agent = new Agent(this);
		const { includeMessages } = agent.run.defaults;
		guardStream(this, agent.run.parameters.node.name);
		const batch = receive(this, agent, isAfterTool);
		if (!batch) return noRun(this);
		agent.run.connect = batch[CONNECT] ??= agent.run.connect;
		if (isAfterTool) await takeResponse(this, batch, response);
		else if (batch.serving === undefined) await advanceAll(agent, batch);
		this.getExecutionCancelSignal()?.throwIfAborted();
		const failed = entriesInRound(batch).find(({ status }) => status === 'failed');
		if (!failed?.failure || this.continueOnFail())
			return nextRequest(this, batch) ?? route(this, batch, agent.outputs, includeMessages);
		fatal = [failed.failure, failed.index];
	} catch (error) {
		fatal = [failureOf(error)];
	}
	const [failure, itemIndex] = fatal;
	if (!this.continueOnFail()) throw nodeError(this, failure, itemIndex);

	// If this threw, the engine would pass the input out of Done, where it would look like an answer.
	const inputs = this.getInputData().length;
	// A later round's input is one item, and the others must not vanish.
	const length = Math.max(inputs, endBatch(this, this.getNode().name).length);
	return [
		Array.from({ length }, (_each, item) => ({
			json: errorJson(failure, item),
			pairedItem: { item: Math.min(item, inputs - 1) },
		})),
	];
}
