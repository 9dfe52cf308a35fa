import { randomUUID } from 'node:crypto';
import { setImmediate as yieldToEventLoop } from 'node:timers/promises';

import memoize from 'lodash/memoize';
import type { INodeExecutionData } from 'n8n-workflow';

import type { Failure } from '../input/problem';
import { readText, withoutUnset, type JsonRecord } from '../input/values';
import {
	createBatch,
	deleteUpload,
	hasEnded,
	uploadPack,
} from '../providers/responses/batch/create';
import type { Upload } from '../providers/responses/batch/create';
import { customIdOf, packSettings, submissionOf } from '../providers/responses/batch/labels';
import { Packer } from '../providers/responses/batch/Packer';
import { asJson, errorJson, toFailure, nodeError } from '../n8n/errors';
import { showHints } from '../n8n/hints';
import { runIndexOf } from '../engine/execution';
import type { RawOptions } from '../n8n/config/options';
import { isToolVariant } from '../n8n/toolVariant';
import type { NodeRun } from '../n8n/host/NodeRun';
import { assertBatchable, buildBatchRequest, resultOptions } from './request';

const MAX_BATCH_WARNINGS = 20;
/** Building requests waits for nothing, so every so many items n8n gets to serve others, and Stop. */
const ITEMS_PER_YIELD = 100;

/** One run's work so far. It stays in the node's context, where a retry of the node or execution finds it. */
interface Submission {
	id: string;
	/** The run and the parameters that it is for. */
	stamp: string;
	parts: Array<Upload & { batch?: JsonRecord }>;
	/** The items that gave no request. */
	failures: Array<{ index: number; failure: Failure }>;
	warnings: string[];
}

/** Uploads every request before any batch is made, so that a bad item stops the run at no cost. */
async function uploadRequests(nodeRun: NodeRun, stamp: string): Promise<Submission> {
	const { context, parameters } = nodeRun;
	const connection = await nodeRun.connection(0);
	const parts: Upload[] = [];
	const failures: Submission['failures'] = [];
	const warnings = new Set<string>();
	const packer = new Packer(async (pack) => {
		parts.push(await uploadPack(connection, pack));
	});
	const settingsFor = memoize((options: RawOptions) =>
		packSettings(resultOptions(options, nodeRun.defaults)),
	);

	const build = async (index: number) => {
		let key: unknown;
		try {
			key = parameters.get('options.batchKey', index);
			const request = await buildBatchRequest(nodeRun, index);
			for (const warning of request.warnings)
				if (warnings.size < MAX_BATCH_WARNINGS) warnings.add(warning);
			const line = packer.lineOf(customIdOf(index, key), request.body);
			const settings = settingsFor(nodeRun.options(index));
			return { line, model: readText(request.body.model), settings };
		} catch (error) {
			const failure = toFailure(error);
			failures.push({
				index,
				failure: { ...failure, details: withoutUnset({ ...failure.details, key }) },
			});
			return undefined;
		}
	};
	try {
		for (const index of nodeRun.items.keys()) {
			if (index % ITEMS_PER_YIELD === 0)
				await yieldToEventLoop(undefined, { signal: connection.signal });
			const built = await build(index);
			if (built) await packer.add(index, built.line, built.model, built.settings);
			else if (!context.continueOnFail()) break;
		}
		if (failures.length === 0 || context.continueOnFail()) await packer.finish();
		else await Promise.all(parts.splice(0).map((part) => deleteUpload(connection, part)));
	} catch (error) {
		await Promise.all(parts.map((part) => deleteUpload(connection, part)));
		throw error;
	}
	return { id: randomUUID(), stamp, parts, failures, warnings: [...warnings] };
}

async function submitPart(
	nodeRun: NodeRun,
	submission: Submission,
	part: Upload,
): Promise<JsonRecord> {
	const connection = await nodeRun.connection(0);
	const batch = await createBatch(connection, part, submission.id);
	const warnings = [...submission.warnings];
	if (batch.input_file_id !== part.fileId) {
		warnings.push('A batch with the very same requests is still running. This is that batch.');
		await deleteUpload(connection, part);
	}
	if (!submissionOf(batch))
		warnings.push(
			"This server keeps no metadata with a batch, so this node's options will not reach the results. Set them in 'Get Results'.",
		);
	return withoutUnset({
		batch_id: batch.id,
		status: batch.status,
		has_ended: hasEnded(batch),
		model: part.model,
		requests: part.indexes.length,
		warnings: warnings.length > 0 ? warnings : undefined,
	});
}

/** A failure that tells which batches were made before it, so that nobody pays for those again. */
function failureAfter(error: unknown, { parts }: Submission): Failure {
	const failure = toFailure(error);
	const made = parts.flatMap(({ batch }) => (batch ? [readText(batch.batch_id)] : []));
	if (made.length === 0) return failure;
	const fix = `${failure.fix} These batches were made, and a retry keeps them: ${made.join(', ')}.`;
	return { ...failure, fix, details: { ...failure.details, batch_ids: made } };
}

/** Submits the items as batches. Gives an item for each batch, and then one for each item that failed. */
export async function submitBatches(nodeRun: NodeRun): Promise<INodeExecutionData[][]> {
	const { context } = nodeRun;
	const { node } = nodeRun.parameters;
	const errorItem = (failure: Failure, index: number): INodeExecutionData => {
		const mustStop = !context.continueOnFail() || context.getExecutionCancelSignal()?.aborted;
		if (mustStop) throw nodeError(context, failure, index);
		return { json: errorJson(failure, index), pairedItem: { item: index } };
	};

	const memory = context.getContext('node') as { submission?: Submission };
	const stamp = `${runIndexOf(context)} ${nodeRun.parameters.stamp()}`;
	const kept = isToolVariant(node) ? undefined : memory.submission;
	let submission = kept?.stamp === stamp && kept.parts.length > 0 ? kept : undefined;
	try {
		assertBatchable(nodeRun);
		submission ??= await uploadRequests(nodeRun, stamp);
		memory.submission = submission;
	} catch (error) {
		return [nodeRun.items.map((_item, index) => errorItem(toFailure(error), index))];
	}

	const failed = submission.failures.map(({ failure, index }) => errorItem(failure, index));
	const batches: INodeExecutionData[] = [];
	for (const part of submission.parts) {
		try {
			part.batch ??= await submitPart(nodeRun, submission, part);
			batches.push({
				json: asJson(part.batch),
				pairedItem: part.indexes.map((item) => ({ item })),
			});
		} catch (error) {
			const failure = failureAfter(error, submission);
			for (const index of part.indexes) failed.push(errorItem(failure, index));
		}
	}
	// n8n retries a node whose first item is an error. Any other run is over, and need not be saved.
	if (batches.length > 0) delete memory.submission;
	showHints(context, new Set(submission.warnings));
	return [batches.concat(failed)];
}
