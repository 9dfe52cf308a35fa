import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { Problem } from '../../input/problem';
import { LOOP_FORMAT, type Batch, type Entry } from '../../loop/batch';
import type { Connect } from '../connect';

/** A symbol keeps the connection, and the key in it, out of the saved execution. */
export const CONNECT = Symbol('connect');

export type ItemBatch = Batch<INodeExecutionData> & { [CONNECT]?: Connect };
export type ItemEntry = Entry<INodeExecutionData>;

function stored(context: IExecuteFunctions): Record<string, ItemBatch> {
	const flow = context.getContext('flow') as { responsesLoop?: Record<string, ItemBatch> };
	return (flow.responsesLoop ??= {});
}

/** Each Tool Calling node's batch, by its name. n8n keeps this per execution, and saves it across a Wait. */
export function ledgerOf(context: IExecuteFunctions): Record<string, ItemBatch> {
	const ledger = stored(context);
	if (Object.values(ledger).every(({ version }) => version === LOOP_FORMAT)) return ledger;
	throw new Problem(
		'This execution was paused by a newer version of these nodes',
		'Install the same version of n8n-nodes-responses-loop on the main instance and on every worker.',
	);
}

export const batchOf = (ledger: Record<string, ItemBatch>, node: string): ItemBatch | undefined =>
	Object.hasOwn(ledger, node) ? ledger[node] : undefined;

export function endBatch(context: IExecuteFunctions, node: string): void {
	const batch = batchOf(stored(context), node);
	if (batch) Object.assign(batch, { phase: 'ended', entries: [] });
}
