import { randomBytes } from 'node:crypto';

import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { addEntries, admit, locateEntries, LOOP_FORMAT } from '../../lib/loop/batch';
import { runIndexOf, sourceOf } from '../../lib/n8n/loop/engine';
import { batchOf, ledgerOf, type ItemBatch } from '../../lib/n8n/loop/ledger';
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

/** The batch that this run works on, or `undefined` if its items join a round that is under way. */
export function receive(context: IExecuteFunctions, agent: Agent): ItemBatch | undefined {
	const node = agent.run.parameters.node.name;
	const ledger = ledgerOf(context);
	const runIndex = runIndexOf(context);
	const known = batchOf(ledger, node);
	const admission = admit(known, runIndex, sourceOf(context)?.previousNode);
	const turn = { runIndex, round: randomBytes(6).toString('base64url'), phase: 'running' } as const;

	if (!known || admission === 'start') {
		const batch: ItemBatch = {
			version: LOOP_FORMAT,
			node,
			...turn,
			shape: agent.checkWiring(),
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
	if (admission === 'resume') {
		locateEntries(
			known,
			context.getInputData().map(({ json }) => json),
		);
		return Object.assign(known, turn);
	}
	// Retry On Fail reruns the node. Only the requests that failed are made again.
	for (const entry of known.entries) if (entry.failedIn === known.runIndex) entry.status = 'ready';
	return Object.assign(known, { runIndex, phase: turn.phase });
}
