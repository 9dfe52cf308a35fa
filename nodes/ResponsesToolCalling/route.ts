import type { INodeExecutionData } from 'n8n-workflow';

import { steppedNode } from '../../lib/engine/execution';
import { markRound } from '../../lib/engine/roundMarker';
import { callIdOf } from '../../lib/history/items';
import { withoutUnset, type JsonRecord } from '../../lib/input/values';
import { isFinished, type Entry } from '../../lib/ledger/entry';
import { endLoop, entriesInRound, loopField, type Loop } from '../../lib/ledger/loop';
import { hasParked } from '../../lib/ledger/parking';
import { callsOf, threadOf } from '../../lib/ledger/progress';
import { resultOf } from '../../lib/ledger/result';
import { openRound } from '../../lib/ledger/rounds';
import { newThread } from '../../lib/ledger/thread';
import { asItem } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import { outputOf } from '../../lib/turn/finalItem';
import type { ModelRun } from '../../lib/turn/ModelRun';
import type { Agent } from './Agent';

const NOT_STARTED = {
	text: '',
	stopReason: 'tool_calls',
	closing: [],
	fields: { has_tool_call: false },
} as const;

function resultSoFar(run: ModelRun, entry: Entry): JsonRecord {
	const { progress } = entry;
	// The editor would count a finished item's tokens again on each turn that it rides along.
	if (isFinished(entry))
		return withoutUnset({ ...outputOf(run, entry).json, tokenUsage: undefined });
	const answer = progress.at === 'calling' ? progress.answer : NOT_STARTED;
	const result = resultOf(
		threadOf(progress) ?? newThread({ state: 'replay' }),
		answer,
		run.defaults.includeMessages,
	);
	return 'response' in answer && answer.response
		? { ...result, response: answer.response }
		: result;
}

/** Its `loop` holds what an Appender needs where there is no ledger, as with pinned data. */
function waitingItem(run: ModelRun, loop: Loop, entry: Entry): INodeExecutionData {
	const { input, progress, position } = entry;
	const calls = callsOf(progress).map(
		({ call, answer }) => answer ?? { type: call.type, call_id: callIdOf(call) },
	);
	return asItem({
		json: {
			...resultSoFar(run, entry),
			loop: { ...loopField(loop, entry), input: input.json, calls },
		},
		...(input.binary && { binary: input.binary }),
		pairedItem: { item: position },
	});
}

/** Sends each entry and call to its output, and notes in the loop what is still under way. */
export function route({ run, outputs }: Agent, loop: Loop): INodeExecutionData[][] {
	const { context } = run;
	const entries = entriesInRound(loop);
	const isIdle = entries.every(isFinished);
	const isOver = isIdle && !hasParked(loop);
	const isMarked = !isOver && markRound(context, loop, outputs.waiting);
	const routed = outputs.names.map((): INodeExecutionData[] => []);

	// What hangs on the waiting output hears of each turn once, unless the Appender needs it to run.
	const shown = loop.serving !== undefined && isMarked ? [] : entries;
	if (outputs.waiting === 0) {
		routed[0] = shown
			.filter((entry) => isFinished(entry) || entry.progress.at === 'calling')
			.map((entry) => (isFinished(entry) ? outputOf(run, entry) : waitingItem(run, loop, entry)));
	} else if (isOver) routed[0] = shown.map((entry) => outputOf(run, entry));
	else if (!isIdle) routed[outputs.waiting] = shown.map((entry) => waitingItem(run, loop, entry));
	for (const note of loop.callModes?.notes ?? []) showHint(context, note, 'info');

	if (isOver) {
		const hasFailed = entries.some(({ progress }) => progress.at === 'failed');
		endLoop(loop, hasFailed && run.parameters.node.retryOnFail);
		return routed;
	}
	const isSample = loop.shape.appenders.length === 0 || steppedNode(context) === loop.node;
	for (const { entry, parcel } of openRound(loop, {
		isMarked,
		isSample,
		ridesAlong: outputs.waiting !== 0,
	}))
		routed[parcel.output]?.push(
			asItem({ json: parcel.json, pairedItem: { item: entry.position } }),
		);
	return routed;
}
