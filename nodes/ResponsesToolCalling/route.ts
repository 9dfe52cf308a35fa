import type { INodeExecutionData } from 'n8n-workflow';

import { steppedNode } from '../../lib/engine/execution';
import { sortCallsAfterRun } from '../../lib/engine/functionNodes';
import { markRound } from '../../lib/engine/roundMarker';
import { callIdOf } from '../../lib/history/items';
import { withoutUnset, type JsonRecord } from '../../lib/input/values';
import { isFinished, type ItemRun } from '../../lib/agent/itemRun';
import { endLoop, itemRunsInRound, loopField, type Loop } from '../../lib/agent/loop/loop';
import { hasParked } from '../../lib/agent/loop/parking';
import { openCallsOf, threadOf } from '../../lib/agent/state';
import { toResultFields } from '../../lib/n8n/host/resultFields';
import { openRound } from '../../lib/agent/loop/rounds';
import { newThread } from '../../lib/agent/thread';
import { asItem } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import { toOutputItem } from '../../lib/n8n/host/finalItem';
import type { NodeRun } from '../../lib/n8n/host/NodeRun';
import type { ToolRouter } from './ToolRouter';
import { tellChatOfMissingLoop } from './noLoop';

const WAITING = 1;

const NOT_STARTED = {
	text: '',
	stopReason: 'tool_calls',
	closing: [],
	fields: { has_tool_call: false },
} as const;

function resultSoFar(nodeRun: NodeRun, itemRun: ItemRun): JsonRecord {
	const { progress } = itemRun;
	// The editor would count a finished item's tokens again on each turn that it rides along.
	if (isFinished(itemRun))
		return withoutUnset({ ...toOutputItem(nodeRun, itemRun).json, tokenUsage: undefined });
	const answer = progress.at === 'calling' ? progress.answer : NOT_STARTED;
	const result = toResultFields(
		threadOf(progress) ?? newThread({ state: 'replay' }),
		answer,
		nodeRun.defaults.includeMessages,
	);
	return 'response' in answer && answer.response
		? { ...result, response: answer.response }
		: result;
}

/** Its `loop` holds what an Appender needs where there is no ledger, as with pinned data. */
function waitingItem(nodeRun: NodeRun, loop: Loop, itemRun: ItemRun): INodeExecutionData {
	const { input, progress, position } = itemRun;
	const calls = openCallsOf(progress).map(
		({ call, answer }) => answer ?? { type: call.type, call_id: callIdOf(call) },
	);
	return asItem({
		json: {
			...resultSoFar(nodeRun, itemRun),
			loop: { ...loopField(loop, itemRun), input: input.json, calls },
		},
		...(input.binary && { binary: input.binary }),
		pairedItem: { item: position },
	});
}

/** Sends each item and call to its output, and notes in the loop what is still under way. */
export function route(
	{ nodeRun, outputs, listeners }: ToolRouter,
	loop: Loop,
): INodeExecutionData[][] {
	const { context } = nodeRun;
	const itemRuns = itemRunsInRound(loop);
	const isIdle = itemRuns.every(isFinished);
	const isOver = isIdle && !hasParked(loop);
	const isMarked = !isOver && markRound(context, loop, outputs.waiting[0]);
	const routed = outputs.names.map((): INodeExecutionData[] => []);

	// What hangs on the waiting output hears of each turn once, unless the Appender needs it to run.
	const shown = loop.serving !== undefined && isMarked ? [] : itemRuns;
	if (outputs.isSingle) {
		routed[0] = shown
			.filter((itemRun) => isFinished(itemRun) || itemRun.progress.at === 'calling')
			.map((itemRun) =>
				isFinished(itemRun) ? toOutputItem(nodeRun, itemRun) : waitingItem(nodeRun, loop, itemRun),
			);
	} else if (isOver) routed[0] = shown.map((itemRun) => toOutputItem(nodeRun, itemRun));
	if (outputs.waiting.includes(WAITING) && !isIdle) {
		const waiting = outputs.isSingle
			? shown.filter(({ progress }) => progress.at === 'calling')
			: shown;
		routed[WAITING] = waiting.map((itemRun) => waitingItem(nodeRun, loop, itemRun));
	}
	for (const note of loop.callModes?.notes ?? []) showHint(context, note, 'info');

	if (isOver) {
		const hasFailed = itemRuns.some(({ progress }) => progress.at === 'failed');
		endLoop(loop, hasFailed && nodeRun.parameters.node.retryOnFail);
		return routed;
	}
	const isSample = loop.shape.appenders.length === 0 || steppedNode(context) === loop.node;
	const options = { isMarked, isSample, ridesAlong: !outputs.isSingle };
	for (const { itemRun, routed: call } of openRound(loop, options, listeners)) {
		const output = typeof call.output === 'number' ? call.output : outputs.firstCall;
		routed[output]?.push(asItem({ json: call.json, pairedItem: { item: itemRun.position } }));
	}
	if (nodeRun.functionNodes.all.length > 0) sortCallsAfterRun(context, loop.node);
	if (loop.shape.appenders.length === 0) tellChatOfMissingLoop(context, loop.node, outputs);
	return routed;
}
