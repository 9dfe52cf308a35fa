import type { Batch } from 'openai/resources/batches';

import { Problem } from '../../../input/problem';
import { isRecord, recordOr, stringOr, type JsonRecord } from '../../../input/values';
import type { Connection } from '../connection';
import { linesOf, parseReply } from '../../../http/events';
import { checkResponse } from '../exchange';
import { ServerError } from '../../errors/ServerError';
import { factsOf } from '../../errors/readError';
import { withRetries } from '../../errors/retry';

/**
 * Hands over a file's lines as they arrive, each once, also where the download must start again. A
 * line that is not JSON is skipped, and its request is then one without a result.
 */
export async function eachLine(
	connection: Connection,
	fileId: string,
	take: (record: JsonRecord, line: number) => Promise<void>,
): Promise<void> {
	let taken = 0;
	const request = { path: `/files/${encodeURIComponent(fileId)}/content`, inChunks: true };
	const download = () =>
		connection.requestOnce(request, async ({ body }) => {
			let line = 0;
			for await (const text of linesOf(Buffer.isBuffer(body) ? [body] : body)) {
				if (text.trim() === '' || line++ < taken) continue;
				connection.signal?.throwIfAborted();
				const record = parseReply(text);
				if (isRecord(record)) await take(record, taken);
				taken++;
			}
		});
	await withRetries(download, connection);
}

const SUBMIT_AGAIN = 'It was not charged. Submit this item again.';

/** Why a request of a batch that has ended has no line of its own. */
export function missingResult(connection: Connection, batch: Batch, line: number): Problem {
	const errors = batch.errors?.data ?? [];
	const error = errors.find((each) => each.line === line + 1) ?? errors[0];
	if (error) {
		const message = connection.redact(`The whole batch failed: ${factsOf(error).message}`);
		return new ServerError({ ...factsOf(error), message });
	}
	if (batch.status === 'completed')
		return new Problem('The batch has no result for this request', 'Submit this item again.');
	const fate = batch.status === 'cancelled' ? 'was cancelled' : batch.status;
	return new Problem(`The batch ${fate} before this request ran`, SUBMIT_AGAIN, {
		code: `batch_${batch.status}`,
	});
}

/** The response on a result's line. Throws what an ordinary request would have thrown. */
export function responseIn(connection: Connection, line: JsonRecord): JsonRecord {
	const { status_code: status, request_id, body } = recordOr(line.response);
	const requestId = stringOr(request_id) || undefined;
	if (!line.error && Number(status ?? 200) < 300)
		return checkResponse(connection, recordOr(body), {}, requestId);
	const facts = factsOf(line.error ?? body);
	const message = connection.redact(facts.message);
	if (/^batch_(expired|cancelled)$/.test(facts.code ?? ''))
		throw new Problem(message, SUBMIT_AGAIN, { code: facts.code });
	throw new ServerError({ ...facts, message, requestId, status: Number(status) || undefined });
}
