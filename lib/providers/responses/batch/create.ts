import { randomUUID } from 'node:crypto';

import type { Batch } from 'openai/resources/batches';

import { Problem } from '../../../input/problem';
import { readText } from '../../../input/values';
import type { Connection } from '../connection';
import { ServerError } from '../../errors/ServerError';
import type { Outgoing } from '../../../http/send';
import { mayHaveReachedServer, withRetries } from '../../errors/retry';
import { poll } from '../poll';
import { readReply } from '../stream';
import { explainRefusedBatch } from './advice';
import { BATCH_FILE_NAME, buildBatchMetadata } from './labels';
import { ENDPOINT, type Pack } from './Packer';

/** A file of requests that the server holds. It is plain JSON, so that a retry of the node can use it. */
export interface Upload extends Pick<Pack, 'model' | 'settings' | 'indexes'> {
	fileId: string;
	digest: string;
}

/** A batch ends within a day, and one whose reply was lost is newer than that. */
const RECENT_SECONDS = 26 * 60 * 60;
/** Gives a batch whose reply was lost the time to show in the list. */
const BATCH_SETTLE_MS = 500;
const MAX_IMPORT_WAIT_MS = 5 * 60 * 1000;

export const hasEnded = ({ status }: { status?: unknown }): boolean =>
	/^(completed|failed|expired|cancell?ed)$/i.test(String(status));

/** The form is put together here, since the SDK would hold the file in memory four times over. */
function buildUploadForm(lines: Buffer[]): Outgoing['content'] {
	const boundary = randomUUID();
	const field = (name: string) =>
		`--${boundary}\r\nContent-Disposition: form-data; name=${name}\r\n`;
	const head = `${field('"purpose"')}\r\nbatch\r\n${field(`"file"; filename="${BATCH_FILE_NAME}"`)}Content-Type: application/octet-stream\r\n\r\n`;
	const bytes = Buffer.concat([
		Buffer.from(head),
		...lines,
		Buffer.from(`\r\n--${boundary}--\r\n`),
	]);
	return { bytes, type: `multipart/form-data; boundary=${boundary}` };
}

/** Azure refuses a batch whose file it is still importing. */
async function waitForImport(
	connection: Connection,
	fileId: string,
	status: string,
): Promise<void> {
	await poll({
		initial: status,
		refresh: async () => (await connection.send((client) => client.files.retrieve(fileId))).status,
		isPending: (latest) => latest === 'pending' || latest === 'running',
		deadline: Date.now() + MAX_IMPORT_WAIT_MS,
		signal: connection.signal,
	});
}

export async function uploadPack(connection: Connection, pack: Pack): Promise<Upload> {
	const { model, settings, indexes } = pack;
	const request = { path: '/files', content: buildUploadForm(pack.lines.splice(0)) };
	const { id, status } = await withRetries(
		() => connection.requestOnce(request, readReply),
		connection,
	);
	await waitForImport(connection, readText(id), readText(status));
	return { model, settings, indexes, fileId: readText(id), digest: pack.hash.digest('hex') };
}

/** Deletes the file of a batch that was never created. A file that stays costs nothing, and expires. */
export async function deleteUpload(connection: Connection, { fileId }: Upload): Promise<void> {
	await connection.sendDespiteStop((client) => client.files.delete(fileId)).catch(() => undefined);
}

/** The batch that was made of this file, or one with the very same requests that still runs. */
function findBatch(connection: Connection, { fileId, digest }: Upload) {
	return connection.sendOnce(async (client) => {
		for await (const batch of client.batches.list({ limit: 100 })) {
			const isRunning = !hasEnded(batch) && batch.status !== 'cancelling';
			if (batch.input_file_id === fileId || (isRunning && batch.metadata?.n8n_digest === digest))
				return batch;
			if (batch.created_at < Date.now() / 1000 - RECENT_SECONDS) break;
		}
		return undefined;
	});
}

/** Creates a file's batch once. The API has no idempotency key, so each attempt first looks for it. */
export async function createBatch(
	connection: Connection,
	upload: Upload,
	submission: string,
): Promise<Batch> {
	let isUncertain = false;
	const attempt = async () => {
		const found = await findBatch(connection, upload);
		if (found) return found;
		try {
			return await connection.sendOnce((client) =>
				client.batches.create({
					input_file_id: upload.fileId,
					endpoint: ENDPOINT,
					completion_window: '24h',
					metadata: buildBatchMetadata(submission, upload.digest, upload.settings),
				}),
			);
		} catch (error) {
			if (!(error instanceof ServerError)) throw error;
			isUncertain ||= mayHaveReachedServer(error.facts);
			// The server may still be at work on it, and then no list shows it yet.
			if (error.kind === 'timeout' || error.facts.status === 504)
				throw new Problem(error.message, error.fix, error.details, { cause: error });
			throw explainRefusedBatch(error);
		}
	};
	try {
		return await withRetries(attempt, { ...connection, settleMs: BATCH_SETTLE_MS });
	} catch (error) {
		if (!isUncertain || !(error instanceof Problem)) throw error;
		const found = await findBatch(connection, upload).catch(() => undefined);
		if (found) return found;
		throw new Problem(
			error.message,
			`The batch may have been made all the same: look for its file ${upload.fileId} under Batch, Get Many in Responses Resources. ${error.fix}`,
			{ ...error.details, input_file_id: upload.fileId },
			{ cause: error },
		);
	}
}
