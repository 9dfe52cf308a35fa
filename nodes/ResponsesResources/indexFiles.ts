import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';
import type { FileCreateParams, VectorStoreFile } from 'openai/resources/vector-stores/files';

import { LIMITS } from '../../lib/input/limits';
import { Problem, type Failure } from '../../lib/input/problem';
import {
	readBoolean,
	readIdList,
	readInteger,
	readNumber,
	type JsonRecord,
} from '../../lib/input/values';
import { loadFile } from '../../lib/n8n/binary';
import { binaryField, filesOf } from '../../lib/n8n/itemFiles';
import { asJson, errorJson, toFailure, nodeError } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import type { Task, TaskFor } from '../../lib/n8n/operations';
import { checkIndexing, waitUntilIndexed } from '../../lib/providers/responses/indexing';
import { readAttributes } from '../../lib/providers/responses/metadata';
import { uploadFile } from '../../lib/providers/responses/upload';
import { vectorStoreId } from './fields';

const MAX_FAILURES_NAMED = 10;

/** One file on its way into a store, or an input item that failed before it got to its files. */
interface IndexJob {
	index: number;
	fileInfo: { filename?: string; file_id?: string; vector_store_id?: string; warnings?: string[] };
	file?: VectorStoreFile;
	wait?: () => Promise<VectorStoreFile>;
	failure?: Failure;
}

function readIndexSettings(options: JsonRecord): Omit<FileCreateParams, 'file_id'> {
	const attributes = readAttributes(options.attributes, 'Attributes');
	const given = readInteger(options.chunkSize, 'Chunk Size (Tokens)', 100, 4096);
	const size = given ?? 800;
	const half = Math.floor(size / 2);
	const overlap = readInteger(options.chunkOverlap, 'Chunk Overlap (Tokens)', 0, half);
	const chunks = { max_chunk_size_tokens: size, chunk_overlap_tokens: overlap ?? half };
	return {
		...(Object.keys(attributes).length > 0 && { attributes }),
		...((given ?? overlap) !== undefined && {
			chunking_strategy: { type: 'static', static: chunks },
		}),
	};
}

/** For each file of the item, a name for messages and a way to get it as an uploaded file. */
function readFileSources(task: Task) {
	const { connection, context, item } = task;
	if (task.get('source') === 'fileIds') {
		const ids = [...new Set(readIdList(task.get('fileIds')))].map((id) => id.toWellFormed());
		if (ids.length === 0)
			throw new Problem("'Files' is empty", 'Pick files from the list, or check the expression.');
		return ids.map((id) => ({
			name: id,
			stored: async () => ({
				...(await connection.send((client) => client.files.retrieve(id))),
				warnings: undefined,
			}),
		}));
	}
	const named = readIdList(task.get('binaryFields'));
	const fields = named.length > 0 ? [...new Set(named)] : Object.keys(filesOf(task.context, item));
	if (fields.length === 0)
		throw new Problem(
			'The item has no files',
			"Put a node that gives a file before this one, or set 'Files From' to 'Uploaded Files'.",
		);
	return fields.map((field) => {
		const binary = binaryField(task.context, item, field);
		return {
			name: binary.fileName ?? field,
			stored: async () =>
				await uploadFile(connection, await loadFile(context, binary, LIMITS.storedFileBytes), {
					purpose: 'user_data',
				}),
		};
	});
}

/** Notes a failure on the job, so that the other files go on. */
async function runJobStep(
	context: IExecuteFunctions,
	job: IndexJob,
	work: () => Promise<void>,
): Promise<void> {
	try {
		context.getExecutionCancelSignal()?.throwIfAborted();
		await work();
	} catch (error) {
		job.failure = toFailure(error);
		if (context.getExecutionCancelSignal()?.aborted) throw nodeError(context, job.failure);
	}
}

async function startJobs(task: Task, index: number, knownStores: Set<string>): Promise<IndexJob[]> {
	const { connection, context, options } = task;
	const storeId = task.id(vectorStoreId);
	const settings = readIndexSettings(options);
	const sources = readFileSources(task);
	const waits = readBoolean(options.wait, 'Wait Until Indexed') ?? true;
	const waitMs = (readNumber(options.maxWait, 'Max Wait', { min: 0.1, max: 86_400 }) ?? 600) * 1000;
	// A wrong store must show before anything is uploaded for it.
	if (!knownStores.has(storeId))
		await connection.send((client) => client.vectorStores.retrieve(storeId));
	knownStores.add(storeId);

	const jobs: IndexJob[] = [];
	for (const { name, stored } of sources) {
		const job: IndexJob = { index, fileInfo: { filename: name, vector_store_id: storeId } };
		jobs.push(job);
		await runJobStep(context, job, async () => {
			const { id, filename, warnings } = await stored();
			Object.assign(job.fileInfo, { filename, file_id: id }, warnings && { warnings });
			warnings?.forEach((warning) => showHint(context, warning));
			const file = await connection.send((client) =>
				client.vectorStores.files.create(storeId, { file_id: id, ...settings }),
			);
			const deadline = Date.now() + waitMs;
			job.wait = async () => (waits ? await waitUntilIndexed(connection, file, deadline) : file);
		});
	}
	return jobs;
}

function failureOfJob({ fileInfo, failure }: IndexJob): Failure | undefined {
	if (!failure || !fileInfo.filename) return failure;
	const message = `The file '${fileInfo.filename}' is not indexed: ${failure.message}`;
	return { message, fix: failure.fix, details: { ...failure.details, ...fileInfo } };
}

/** One error for a run that must stop, which still tells what became of every file. */
function summarizeFailures(jobs: IndexJob[], first: Failure): Failure {
	const failures = jobs.flatMap((job) => failureOfJob(job) ?? []);
	if (jobs.length === 1) return first;
	const others = failures
		.slice(1, MAX_FAILURES_NAMED)
		.map(({ message }) => `${message.replace(/\.$/, '')}.`);
	const added = `${jobs.length - failures.length} added, ${failures.length} failed.`;
	const files = jobs.map(({ fileInfo, file, failure }) => ({
		...fileInfo,
		status: file?.status,
		error: failure?.message,
	}));
	return {
		message: first.message,
		fix: [
			first.fix,
			...others,
			added,
			"To go on without the failed files, change 'On Error' in the node's settings.",
		].join(' '),
		details: { ...first.details, files },
	};
}

/** Adds the files of all items before it waits for any, so that the server indexes them together. */
export async function indexFiles(
	context: IExecuteFunctions,
	taskFor: TaskFor,
): Promise<INodeExecutionData[][]> {
	const jobs: IndexJob[] = [];
	const knownStores = new Set<string>();
	for (const [index, item] of context.getInputData().entries()) {
		const itemJob: IndexJob = { index, fileInfo: {} };
		await runJobStep(context, itemJob, async () => {
			jobs.push(...(await startJobs(await taskFor(item, index), index, knownStores)));
		});
		if (!itemJob.failure) continue;
		jobs.push(itemJob);
		if (!context.continueOnFail()) break;
	}
	for (const job of jobs) {
		await runJobStep(context, job, async () => {
			job.file = await job.wait?.();
			if (job.file) checkIndexing(job.file);
		});
	}

	return [
		jobs.map((job) => {
			const failure = failureOfJob(job);
			if (failure && !context.continueOnFail())
				throw nodeError(context, summarizeFailures(jobs, failure), job.index);
			const json = failure
				? errorJson(failure, job.index)
				: asJson({ ...job.file, ...job.fileInfo });
			return { json, pairedItem: { item: job.index } };
		}),
	];
}
