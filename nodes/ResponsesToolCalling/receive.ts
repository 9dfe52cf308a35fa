import { randomBytes } from 'node:crypto';

import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { addEntries, admit, locateEntries, LEDGER_FORMAT } from '../../lib/ledger/loop';
import { runIndexOf, sourceOf } from '../../lib/engine/execution';
import { batchOf, ledgerOf, type ItemBatch } from '../../lib/engine/storedLedger';
import { giveWayToSidePaths } from '../../lib/engine/roundMarker';
import type { Agent } from './Agent';

/**
 * The input items, each paired with the output that it came from. The Appender passes that pairing
 * on, so `$('Trigger').item` takes as few steps on turn 500 as on turn 1.
 */
function withOrigins(context: IExecuteFunctions): INodeExecutionData[] {
	const sourceOverwrite = sourceOf(context);
	return context.getInputData().map(({ json, binary }, item) => ({
		json,
		...(binary && { binary }),
		...(sourceOverwrite && { pairedItem: { item, sourceOverwrite } }),
	}));
}

/** The batch that this run works on, or `undefined` if it has nothing to do yet. */
export function receive(
	context: IExecuteFunctions,
	agent: Agent,
	isAfterTool: boolean,
): ItemBatch | undefined {
	const node = agent.run.parameters.node.name;
	const ledger = ledgerOf(context);
	const runIndex = runIndexOf(context);
	const known = batchOf(ledger, node);
	const admission = admit(known, runIndex, sourceOf(context)?.previousNode);
	const turn = { runIndex, round: randomBytes(6).toString('base64url'), phase: 'running' } as const;

	if (!known || admission === 'start') {
		const batch: ItemBatch = {
			version: LEDGER_FORMAT,
			node,
			...turn,
			...agent.checkWiring(),
			entries: [],
			nextIndex: 0,
		};
		addEntries(batch, withOrigins(context));
		return (ledger[node] = batch);
	}
	if (admission === 'join') {
		addEntries(known, withOrigins(context));
		return undefined;
	}
	// A retry may run a workflow that has been rewired since.
	if (!known.pace || (admission === 'repeat' && context.getMode() === 'retry'))
		Object.assign(known, agent.checkWiring());
	if (admission === 'resume') {
		if (giveWayToSidePaths(context, known)) return undefined;
		locateEntries(
			known,
			context.getInputData().map(({ json }) => json),
		);
		return Object.assign(known, turn);
	}
	// A retry reruns the node. Only the requests that failed are made again.
	for (const entry of isAfterTool ? [] : known.entries)
		if (entry.failedIn === known.runIndex) entry.status = 'ready';
	return Object.assign(known, { runIndex, phase: turn.phase });
}
