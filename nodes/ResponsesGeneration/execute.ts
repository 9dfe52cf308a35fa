import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { applyEvent, newItemRuns, type ItemRun } from '../../lib/agent/itemRun';
import { migrateJobs, type OldJob } from '../../lib/agent/loop/migrate';
import { retryItem } from '../../lib/agent/resume';
import { submitBatches } from '../../lib/batch/submit';
import { hintOnce, runIndexOf } from '../../lib/engine/execution';
import { readText } from '../../lib/input/values';
import { asJson, toFailure } from '../../lib/n8n/errors';
import { stoppingError, toOutputItem } from '../../lib/n8n/host/finalItem';
import { NodeRun } from '../../lib/n8n/host/NodeRun';
import { runAgent } from '../../lib/n8n/host/runAgent';
import { listenersFor } from '../../lib/n8n/observe/listeners';
import { attachLogs } from '../../lib/n8n/observe/startLog';
import { isToolVariant } from '../../lib/n8n/toolVariant';
import { stripAgentMetadata } from '../../lib/tools/calls/rows';
import { buildToolset } from '../../lib/tools/calls/toolset';

const FIXED_MESSAGE =
	"'Message' is the chat's message, so this tool never gets the agent's question. Click the button beside 'Message' to let the model define it.";

/** A run with a failed item is kept in the node's context, so that a retry sends no answered item again. */
interface SavedRun {
	failedRun?: { runIndex: number; entries: ItemRun[] };
	/** The same, before format 3. */
	attempt?: { runIndex: number; jobs: OldJob[] };
}

/** The items of this run's earlier try, if there was one. */
function takeFailedRun(saved: SavedRun, runIndex: number, items: INodeExecutionData[]) {
	const { attempt, failedRun } = saved;
	delete saved.attempt;
	if (attempt?.runIndex === runIndex) return migrateJobs(attempt.jobs, items);
	return failedRun?.runIndex === runIndex ? failedRun.entries : undefined;
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	const nodeRun = new NodeRun(this);
	if (nodeRun.parameters.raw('options.batch') === true) return await submitBatches(nodeRun);
	const { node } = nodeRun.parameters;
	const isTool = isToolVariant(node);
	if (isTool && /^=\{\{ \$json\.chatInput \}\}$/.test(readText(node.parameters.message)))
		hintOnce(this, FIXED_MESSAGE);
	const saved = (isTool ? {} : this.getContext('node')) as SavedRun;
	const runIndex = runIndexOf(this);
	const listeners = listenersFor(nodeRun);
	const earlier = takeFailedRun(saved, runIndex, nodeRun.items);
	for (const itemRun of earlier ?? []) retryItem(itemRun, listeners);
	const itemRuns = earlier ?? newItemRuns(nodeRun.items);
	attachLogs(nodeRun, itemRuns);

	try {
		await runAgent(nodeRun, itemRuns, listeners, async ({ position }) => {
			const { functions, tools, warnings } = await nodeRun.hostedTools(position);
			return { toolset: await buildToolset({ other: functions }, tools, warnings) };
		});
	} catch (error) {
		for (const itemRun of itemRuns)
			applyEvent(itemRun, { kind: 'failed', failure: toFailure(error) });
	}

	const error = stoppingError(nodeRun, itemRuns);
	// Retry On Fail also repeats a run whose first item is an error (workflow-execute.ts).
	const mayRepeat = error ?? (node.retryOnFail && itemRuns[0]?.progress.at === 'failed');
	saved.failedRun = mayRepeat ? { runIndex, entries: itemRuns } : undefined;
	if (error) throw error;
	const items = itemRuns.map((itemRun) => toOutputItem(nodeRun, itemRun));
	// An agent reads all that its tool gives.
	return [
		isTool
			? items.map((item) => ({ ...item, json: asJson(stripAgentMetadata(item.json)) }))
			: items,
	];
}
