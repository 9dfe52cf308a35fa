import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { JsonRecord } from '../../lib/input/values';
import { entriesInRound, loopField } from '../../lib/ledger/loop';
import type { Outputs } from '../../lib/wiring/outputs';
import { resultOf } from '../../lib/ledger/result';
import { handOut } from '../../lib/ledger/rounds';
import { newThread } from '../../lib/ledger/thread';
import { callIdOf } from '../../lib/history/items';
import { asJson } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import { steppedNode } from '../../lib/engine/execution';
import { setEntriesAside, type ItemBatch, type ItemEntry } from '../../lib/engine/storedLedger';
import { openRound } from '../../lib/engine/roundMarker';

const isFinished = ({ status }: ItemEntry) => status === 'done' || status === 'failed';

const finishedItem = ({ output, position }: ItemEntry): INodeExecutionData => ({
	json: {},
	...output,
	pairedItem: { item: position },
});

/** Its `loop` holds what an Appender needs where there is no ledger, as with pinned data. */
function waitingItem(
	batch: ItemBatch,
	entry: ItemEntry,
	includeMessages: boolean,
): INodeExecutionData {
	const { input, output, calls, thread = newThread({ state: 'replay' }) } = entry;
	const notStarted = () => ({
		...resultOf(thread, { text: '' }, 'tool_calls', includeMessages),
		has_tool_call: false,
	});
	const open = calls.map(
		({ call, answer }) => answer ?? { type: call.type, call_id: callIdOf(call) },
	);
	// The editor would count a finished item's tokens again on each turn that it rides along.
	const { tokenUsage, ...result }: JsonRecord = output?.json ?? notStarted();
	return {
		json: asJson({
			...result,
			loop: { ...loopField(batch, entry), input: input.json, calls: open },
		}),
		...(input.binary && { binary: input.binary }),
		pairedItem: { item: entry.position },
	};
}

/** Sends each entry and call to its output, and notes in the batch what is still under way. */
export function route(
	context: IExecuteFunctions,
	batch: ItemBatch,
	outputs: Outputs,
	includeMessages: boolean,
): INodeExecutionData[][] {
	const entries = entriesInRound(batch);
	const isOver = entries.every(isFinished);
	const isSteered = !isOver && openRound(context, batch, outputs.waiting);
	const isSample = batch.shape.appenders.length === 0 || steppedNode(context) === batch.node;
	const routed = outputs.names.map((): INodeExecutionData[] => []);

	// What hangs on the waiting output hears of each turn once, unless the Appender needs it to run.
	const shown = batch.serving !== undefined && isSteered ? [] : entries;
	if (outputs.waiting === 0) {
		routed[0] = shown
			.filter(({ status }) => status !== 'ready')
			.map((entry) =>
				isFinished(entry) ? finishedItem(entry) : waitingItem(batch, entry, includeMessages),
			);
	} else if (isOver) routed[0] = shown.map(finishedItem);
	else routed[outputs.waiting] = shown.map((entry) => waitingItem(batch, entry, includeMessages));

	for (const { entry, parcel } of handOut(batch, isSample)) {
		routed[parcel.output]?.push({
			json: asJson(parcel.json),
			pairedItem: { item: entry.position },
		});
	}
	for (const note of batch.pace?.notes ?? []) showHint(context, note, 'info');

	batch.phase = isOver ? 'ended' : 'open';
	batch.ridesAlong = outputs.waiting !== 0;
	// The ledger is saved with the execution, so an ended batch keeps only what a rerun could need.
	const mayRepeat = context.getExecuteData().node.retryOnFail === true;
	const isNeeded = !isOver || (mayRepeat && entries.some(({ status }) => status === 'failed'));
	setEntriesAside(batch, isSteered, isNeeded ? batch.entries : []);
	return routed;
}
