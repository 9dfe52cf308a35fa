import type { INodeExecutionData } from 'n8n-workflow';

import type { JsonRecord } from '../../lib/input/values';
import { loopField } from '../../lib/loop/batch';
import { resultOf } from '../../lib/loop/result';
import { newThread } from '../../lib/loop/thread';
import type { Outputs } from '../../lib/loop/wiring';
import { callIdOf } from '../../lib/messages/items';
import { asJson } from '../../lib/n8n/errors';
import type { ItemBatch, ItemEntry } from '../../lib/n8n/loop/ledger';

const isFinished = ({ status }: ItemEntry) => status === 'done' || status === 'failed';

const finishedItem = ({ output, position }: ItemEntry): INodeExecutionData => ({
	json: {},
	...output,
	pairedItem: { item: position },
});

/** Its `loop` holds what an Appender needs where there is no ledger, as with pinned data. */
function waitingItem(batch: ItemBatch, entry: ItemEntry): INodeExecutionData {
	const { input, output, calls, thread = newThread({ state: 'replay' }) } = entry;
	const notStarted = () => ({
		...resultOf(thread, { text: '' }, 'tool_calls'),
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
	batch: ItemBatch,
	outputs: Outputs,
	mayRepeat: boolean,
): INodeExecutionData[][] {
	const { entries } = batch;
	const isOver = entries.every(isFinished);
	const routed = outputs.names.map((): INodeExecutionData[] => []);

	if (outputs.waiting === 0) {
		routed[0] = entries
			.filter(({ status }) => status !== 'ready')
			.map((entry) => (isFinished(entry) ? finishedItem(entry) : waitingItem(batch, entry)));
	} else if (isOver) routed[0] = entries.map(finishedItem);
	else routed[outputs.waiting] = entries.map((entry) => waitingItem(batch, entry));

	for (const { calls, position } of entries) {
		for (const { sent } of calls)
			if (sent)
				routed[sent.output]?.push({ json: asJson(sent.json), pairedItem: { item: position } });
	}
	batch.phase = isOver ? 'ended' : 'open';
	batch.ridesAlong = outputs.waiting !== 0;
	// The ledger is saved with the execution, so an ended batch keeps only what a rerun could need.
	if (isOver && !mayRepeat) batch.entries = [];
	return routed;
}
