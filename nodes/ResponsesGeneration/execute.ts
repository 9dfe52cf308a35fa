import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { submitBatches } from '../../lib/batch/submit';
import { runIndexOf } from '../../lib/engine/execution';
import { applyEvent, newItemRuns, type ItemRun } from '../../lib/agent/itemRun';
import { readLimits } from '../../lib/agent/limits';
import { migrateJobs, type OldJob } from '../../lib/agent/loop/migrate';
import { asJson } from '../../lib/n8n/errors';
import { answerOnly } from '../../lib/tools/calls/rows';
import { buildToolset } from '../../lib/tools/calls/toolset';
import { fail } from '../../lib/n8n/host/fail';
import { toOutputItem, stoppingError } from '../../lib/n8n/host/finalItem';
import { NodeRun } from '../../lib/n8n/host/NodeRun';
import { schedule } from '../../lib/agent/schedule';

/** A run with a failed item is kept, so that a retry sends no answered item again. */
interface Kept {
	failedRun?: { runIndex: number; entries: ItemRun[] };
	attempt?: { runIndex: number; jobs: OldJob[] };
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	const nodeRun = new NodeRun(this);
	if (nodeRun.parameters.raw('options.batch') === true) return await submitBatches(nodeRun);
	const { type, retryOnFail } = nodeRun.parameters.node;
	// An agent calls its tool several times in what counts as one run.
	const isTool = type.endsWith('Tool');
	const kept = (isTool ? {} : this.getContext('node')) as Kept;
	const runIndex = runIndexOf(this);
	if (kept.attempt?.runIndex === runIndex)
		kept.failedRun = { runIndex, entries: migrateJobs(kept.attempt.jobs, nodeRun.items) };
	delete kept.attempt;
	const earlier = kept.failedRun?.runIndex === runIndex ? kept.failedRun.entries : undefined;
	for (const itemRun of earlier ?? []) applyEvent(itemRun, { kind: 'retried' });
	const itemRuns = earlier ?? newItemRuns(nodeRun.items);

	await schedule(nodeRun, itemRuns, async ({ position }) => {
		const { functions, tools, warnings } = await nodeRun.hostedTools(position);
		const toolset = await buildToolset({ other: functions }, tools, warnings);
		return { toolset, limits: readLimits(nodeRun.options(position)) };
	}).catch((error: unknown) => itemRuns.forEach((itemRun) => fail(nodeRun, itemRun, error)));

	const error = stoppingError(nodeRun, itemRuns);
	const mayRepeat = error ?? (retryOnFail && itemRuns[0]?.progress.at === 'failed');
	kept.failedRun = mayRepeat ? { runIndex, entries: itemRuns } : undefined;
	if (error) throw error;
	const items = itemRuns.map((itemRun) => toOutputItem(nodeRun, itemRun));
	// An agent reads all that its tool gives.
	return [isTool ? items.map((item) => ({ ...item, json: asJson(answerOnly(item.json)) })) : items];
}
