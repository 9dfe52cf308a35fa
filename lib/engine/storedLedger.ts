import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { Problem } from '../input/problem';
import { LEDGER_FORMAT, type Batch, type Entry } from '../ledger/loop';
import { emptyShape } from '../wiring/loopShape';
import type { Connect } from '../n8n/connect';
import { markerOf } from './roundMarker';

/** A symbol keeps the connection, and the key in it, out of the saved execution. */
export const CONNECT = Symbol('connect');

export type ItemBatch = Batch<INodeExecutionData> & { [CONNECT]?: Connect };
export type ItemEntry = Entry<INodeExecutionData>;

function stored(context: IExecuteFunctions): Record<string, ItemBatch> {
	const flow = context.getContext('flow') as { responsesLoop?: Record<string, ItemBatch> };
	return (flow.responsesLoop ??= {});
}

/**
 * n8n sends the whole flow context to its task runner for every run of a Code node. So while a round
 * is open, the entries are left out of that context's JSON, and are saved with the round's marker.
 */
export function setEntriesAside(batch: ItemBatch, isAside: boolean, value = batch.entries): void {
	const property = { value, enumerable: !isAside, writable: true, configurable: true };
	Object.defineProperty(batch, 'entries', property);
}

/** Each Tool Calling node's batch, by its name. n8n keeps this per execution, and saves it across a Wait. */
export function ledgerOf(context: IExecuteFunctions): Record<string, ItemBatch> {
	const ledger = stored(context);
	for (const batch of Object.values(ledger)) {
		// Format 1 had one round a turn. That round closes as it would have, with all its calls out.
		if (batch.version === 1)
			Object.assign(batch, { version: LEDGER_FORMAT, shape: { ...emptyShape(), ...batch.shape } });
		if (batch.version !== LEDGER_FORMAT) {
			throw new Problem(
				'This execution was paused by a newer version of these nodes',
				'Install the same version of n8n-nodes-responses-loop on the main instance and on every worker.',
			);
		}
		if (!Object.hasOwn(batch, 'entries'))
			setEntriesAside(batch, true, markerOf(context, batch.node)?.responsesLoop?.entries ?? []);
	}
	return ledger;
}

export const batchOf = (ledger: Record<string, ItemBatch>, node: string): ItemBatch | undefined =>
	Object.hasOwn(ledger, node) ? ledger[node] : undefined;

/**
 * Whether a node runs in the midst of another node's loop, or of one of `agents`: in a branch, or on a
 * side path. Under single routing, a finished item of a batch goes on its way in that time too.
 */
export const isServingCall = (
	context: IExecuteFunctions,
	node: string,
	agents?: ReadonlySet<string>,
): boolean =>
	Object.values(ledgerOf(context)).some(
		({ node: agent, phase, shape, ridesAlong, nextIndex }) =>
			agent !== node &&
			(agents?.has(agent) ?? true) &&
			(phase === 'open' || phase === 'closed') &&
			(shape.branches.includes(node) ||
				(shape.appenders.length > 0 && (ridesAlong === true || nextIndex === 1))),
	);

/** Gives the entries that the batch still had. */
export function endBatch(context: IExecuteFunctions, node: string): ItemEntry[] {
	const batch = batchOf(stored(context), node);
	const entries = batch?.entries ?? [];
	if (batch) setEntriesAside(Object.assign(batch, { phase: 'ended' }), false, []);
	return entries;
}
