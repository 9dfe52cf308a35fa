import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { submitBatches } from '../../lib/batch/submit';
import { runIndexOf } from '../../lib/engine/execution';
import { apply, newEntries, type Entry } from '../../lib/ledger/entry';
import { readLimits } from '../../lib/ledger/limits';
import { entriesOfJobs, type OldJob } from '../../lib/ledger/migrate';
import { asJson } from '../../lib/n8n/errors';
import { answerOnly } from '../../lib/tools/calls/rows';
import { buildToolset } from '../../lib/tools/calls/toolset';
import { fail } from '../../lib/turn/fail';
import { outputOf, stoppingError } from '../../lib/turn/finalItem';
import { ModelRun } from '../../lib/turn/ModelRun';
import { schedule } from '../../lib/turn/schedule';

/** A run with a failed item is kept, so that a retry sends no answered item again. */
interface Kept {
	failedRun?: { runIndex: number; entries: Entry[] };
	attempt?: { runIndex: number; jobs: OldJob[] };
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	const run = new ModelRun(this);
	if (run.parameters.raw('options.batch') === true) return await submitBatches(run);
	const { type, retryOnFail } = run.parameters.node;
	// An agent calls its tool several times in what counts as one run.
	const isTool = type.endsWith('Tool');
	const kept = (isTool ? {} : this.getContext('node')) as Kept;
	const runIndex = runIndexOf(this);
	if (kept.attempt?.runIndex === runIndex)
		kept.failedRun = { runIndex, entries: entriesOfJobs(kept.attempt.jobs, run.items) };
	delete kept.attempt;
	const earlier = kept.failedRun?.runIndex === runIndex ? kept.failedRun.entries : undefined;
	for (const entry of earlier ?? []) apply(entry, { kind: 'retried' });
	const entries = earlier ?? newEntries(run.items);

	await schedule(run, entries, async ({ position }) => {
		const { functions, tools, warnings } = await run.hostedTools(position);
		const toolset = await buildToolset({ other: functions }, tools, warnings);
		return { toolset, limits: readLimits(run.options(position)) };
	}).catch((error: unknown) => entries.forEach((entry) => fail(run, entry, error)));

	const error = stoppingError(run, entries);
	const mayRepeat = error ?? (retryOnFail && entries[0]?.progress.at === 'failed');
	kept.failedRun = mayRepeat ? { runIndex, entries } : undefined;
	if (error) throw error;
	const items = entries.map((entry) => outputOf(run, entry));
	// An agent reads all that its tool gives.
	return [isTool ? items.map((item) => ({ ...item, json: asJson(answerOnly(item.json)) })) : items];
}
