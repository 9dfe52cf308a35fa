import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { Failure } from '../../lib/input/problem';
import { answerOnly } from '../../lib/tools/calls/rows';
import { laneOf, type Thread } from '../../lib/ledger/thread';
import { buildToolset } from '../../lib/tools/calls/toolset';
import { submitBatches } from '../../lib/batch/submit';
import { asJson, errorJson, failureOf, nodeError } from '../../lib/n8n/errors';
import { runLanes } from '../../lib/turn/schedule';
import { runIndexOf } from '../../lib/engine/execution';
import { ModelRun } from '../../lib/turn/ModelRun';
import { readConcurrency } from '../../lib/turn/settings';
import { endingOf } from '../../lib/turn/singleTurn';

interface Job {
	index: number;
	thread?: Thread;
	item?: INodeExecutionData;
	failure?: Failure;
}

async function generate(
	run: ModelRun,
	thread: Thread,
	index: number,
	isRepeat: boolean,
): Promise<INodeExecutionData> {
	const hosted = await run.hostedTools(index);
	const toolset = await buildToolset({ other: hosted.functions }, hosted.tools, hosted.warnings);
	let turn = await run.takeTurn(thread, index, { toolset, isRepeat });
	while (run.asksAgain(thread, turn)) turn = await run.takeTurn(thread, index, { toolset });
	return await run.finish(thread, turn, endingOf(thread, turn), run.item(index));
}

/** Retry On Fail reruns the node. The jobs are kept for that, so that no answered item is sent twice. */
function jobsFor(context: IExecuteFunctions, keep: boolean): Job[] {
	const fresh = context.getInputData().map((_item, index): Job => ({ index }));
	if (!keep) return fresh;
	const memory = context.getContext('node') as { attempt?: { runIndex: number; jobs: Job[] } };
	const runIndex = runIndexOf(context);
	if (memory.attempt?.runIndex !== runIndex) memory.attempt = { runIndex, jobs: fresh };
	return memory.attempt.jobs;
}

async function runJobs(run: ModelRun, jobs: Job[]): Promise<void> {
	const { context } = run;
	const signal = context.getExecutionCancelSignal();
	const repeats = new Set(jobs.filter(({ thread }) => thread?.turn === 0 && thread.hasStarted));
	const todo = jobs.filter(({ item }) => !item);
	for (const job of todo) {
		try {
			job.failure = undefined;
			if (!repeats.has(job)) job.thread = await run.openThread(job.index);
		} catch (error) {
			job.failure = failureOf(error);
		}
	}

	let mustStop = !context.continueOnFail() && todo.some(({ failure }) => failure);
	const lanes = Map.groupBy(todo, (job) => laneOf(job.thread) ?? job).values();
	await runLanes(lanes, readConcurrency(run.parameters), async (job) => {
		if (mustStop || signal?.aborted || !job.thread) return false;
		try {
			job.item = await generate(run, job.thread, job.index, repeats.has(job));
		} catch (error) {
			job.failure = run.failure(error, job.thread);
			mustStop = !context.continueOnFail();
		}
		return true;
	});
	signal?.throwIfAborted();
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	const run = new ModelRun(this);
	if (run.parameters.raw('options.batch') === true) return await submitBatches(run);
	const { node } = run.parameters;
	const jobs = jobsFor(this, node.retryOnFail === true && !node.type.endsWith('Tool'));
	await runJobs(run, jobs).catch((error) =>
		jobs.forEach((job) => (job.failure ??= failureOf(error))),
	);

	const failed = jobs.find(({ item, failure }) => failure && !item);
	if (failed?.failure && !this.continueOnFail())
		throw nodeError(this, failed.failure, failed.index);
	return [
		jobs.map(({ item, failure, index }) => ({
			json: failure ? errorJson(failure, index) : {},
			...item,
			// An agent reads all that its tool gives.
			...(item && node.type.endsWith('Tool') && { json: asJson(answerOnly(item.json)) }),
			pairedItem: { item: index },
		})),
	];
}
