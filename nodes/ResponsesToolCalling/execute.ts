import type { EngineResponse, IExecuteFunctions, NodeOutput } from 'n8n-workflow';

import { lastWordOf } from '../../lib/engine/lastWord';
import { noRun } from '../../lib/engine/roundMarker';
import { loopOf } from '../../lib/engine/storedLedger';
import { guardedAgents } from '../../lib/engine/streamGuard';
import { endLoop, itemRunsInRound, parkedItemRuns } from '../../lib/agent/loop/loop';
import { errorJson, toFailure, nodeError } from '../../lib/n8n/errors';
import { isToolResponse, nextEngineRequest, restoreSource } from '../../lib/engine/toolRequests';
import { takeResponse } from '../../lib/n8n/attached/viaEngine';
import { stoppingError } from '../../lib/n8n/host/finalItem';
import { withFix } from '../../lib/input/problem';
import { showHint } from '../../lib/n8n/hints';
import { runAgent } from '../../lib/n8n/host/runAgent';
import { announceLeavingCalls } from '../../lib/n8n/observe/calls';
import { attachLogs } from '../../lib/n8n/observe/startLog';
import { NoLoopProblem } from '../../lib/wiring/rule';
import { ToolRouter } from './ToolRouter';
import { canTellChat, sayToChat } from './noLoop';
import { receive } from './receive';
import { route } from './route';

/** Gives the node's output, or the error of the item that stops the workflow. */
async function takeRound(
	context: IExecuteFunctions,
	response?: EngineResponse,
): Promise<NodeOutput | Error> {
	const lastWord = lastWordOf(context);
	if (lastWord) return await sayToChat(context, lastWord);
	const isAfterTool = isToolResponse(response);
	if (isAfterTool) restoreSource(context, response);
	const router = new ToolRouter(context);
	const { nodeRun, listeners } = router;
	const { includeMessages, streamToolErrors } = nodeRun.defaults;
	guardedAgents(context).set(nodeRun.parameters.node.name, !(includeMessages && streamToolErrors));

	const loop = receive(context, router, isAfterTool);
	if (!loop) return noRun(context);
	attachLogs(nodeRun, itemRunsInRound(loop));
	if (isAfterTool) await takeResponse(context, loop, response);
	else if (loop.serving === undefined)
		await runAgent(nodeRun, loop.entries, listeners, (itemRun) => router.toolsFor(loop, itemRun));
	context.getExecutionCancelSignal()?.throwIfAborted();
	await router.attached.showHints(isAfterTool || context.getMode() === 'manual');
	const error = stoppingError(nodeRun, itemRunsInRound(loop));
	if (error) return error;
	const output = nextEngineRequest(context, loop) ?? route(router, loop);
	await announceLeavingCalls(listeners, loop);
	return output;
}

/** If the node threw in a continue mode, the engine would pass its input out of Done, like an answer. */
async function failAll(context: IExecuteFunctions, error: unknown): Promise<NodeOutput | Error> {
	// Of an error, the editor's chat shows only that there was one.
	if (error instanceof NoLoopProblem && canTellChat(context))
		return await sayToChat(context, withFix(error));
	const failure = toFailure(error);
	if (!context.continueOnFail()) return nodeError(context, failure);
	// The error output may have no wire, and the run is green.
	showHint(context, withFix(failure));
	const inputs = context.getInputData().length;
	const loop = loopOf(context, context.getNode().name);
	// A later round's input is a few of the items, and the others must not vanish.
	const length = Math.max(inputs, loop ? loop.entries.length + parkedItemRuns(loop).length : 0);
	if (loop) endLoop(loop);
	return [
		Array.from({ length }, (_each, item) => ({
			json: errorJson(failure, item),
			pairedItem: { item: Math.min(item, inputs - 1) },
		})),
	];
}

export async function execute(
	this: IExecuteFunctions,
	response?: EngineResponse,
): Promise<NodeOutput> {
	const output = await takeRound(this, response).catch((error: unknown) => failAll(this, error));
	if (output instanceof Error) throw output;
	return output;
}
