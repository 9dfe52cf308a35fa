import type { Batch } from 'openai/resources/batches';

import { tryParseJson } from '../../../input/json';
import { Problem } from '../../../input/problem';
import { isRecord, recordOr, recordsIn, stringOr, type JsonRecord } from '../../../input/values';
import type { Connection } from '../connection';
import { readLines, parseReply } from '../../../http/events';
import { checkResponse } from '../createResponse';
import { ServerError } from '../../errors/ServerError';
import { parseErrorBody } from '../../errors/readError';
import { withRetries } from '../../errors/retry';
import { explainFailedBatch, explainFailedRequest } from './advice';

/**
 * Hands over a file's lines as they arrive, each once, also where the download must start again. A
 * line that is not JSON is skipped, and its request is then one without a result.
 */
export async function forEachLine(
	connection: Connection,
	fileId: string,
	onLine: (record: JsonRecord, line: number) => Promise<void>,
): Promise<void> {
	let handled = 0;
	const request = { path: `/files/${encodeURIComponent(fileId)}/content`, inChunks: true };
	const download = () =>
		connection.requestOnce(request, async ({ body }) => {
			let line = 0;
			for await (const text of readLines(Buffer.isBuffer(body) ? [body] : body)) {
				if (text.trim() === '') continue;
				line++;
				// An earlier attempt has handled this line.
				if (line <= handled) continue;
				connection.signal?.throwIfAborted();
				const record = parseReply(text.trim());
				if (isRecord(record)) await onLine(record, handled);
				handled++;
			}
		});
	await withRetries(download, connection);
}

const SUBMIT_AGAIN = 'It was not charged. Submit this item again.';

/** Why a request of a batch that has ended has no line of its own. */
export function missingResultProblem(connection: Connection, batch: Batch, line: number): Problem {
	const errors = recordsIn(batch.errors?.data ?? batch.errors);
	const error = errors.find((each) => each.line === line + 1) ?? errors[0];
	if (error) {
		const message = connection.redactError(
			`The whole batch failed: ${parseErrorBody(error).message}`,
		);
		const culprit = error.line && error.line !== line + 1 ? Number(error.line) : undefined;
		return explainFailedBatch({ ...parseErrorBody(error), message }, culprit);
	}
	if (batch.status === 'completed')
		return new Problem('The batch has no result for this request', 'Submit this item again.');
	const fate = batch.status === 'cancelled' ? 'was cancelled' : batch.status;
	return new Problem(`The batch ${fate} before this request ran`, SUBMIT_AGAIN, {
		code: `batch_${batch.status}`,
	});
}

/** Gateways write a result's body as text, or leave out its envelope. */
export function readResultBody({ response }: JsonRecord): unknown {
	const { body = response } = recordOr(response);
	return typeof body === 'string' ? (tryParseJson(body) ?? body) : body;
}

/** The response on a result's line. Throws the cause where the request has failed. */
export function readResultResponse(connection: Connection, line: JsonRecord): JsonRecord {
	const { status_code: status, request_id } = recordOr(line.response);
	const requestId = stringOr(request_id) || undefined;
	const hasError = isRecord(line.error) ? Object.values(line.error).some(Boolean) : line.error;
	if (!hasError && Number(status ?? 200) < 300) {
		try {
			return checkResponse(connection, recordOr(readResultBody(line)), {}, requestId);
		} catch (error) {
			throw error instanceof ServerError ? explainFailedRequest(error.facts) : error;
		}
	}
	// Azure puts the whole body of the refusal where the message belongs.
	const { message: inner } = recordOr(line.error);
	const errorBody = hasError ? line.error : readResultBody(line);
	const facts = parseErrorBody(isRecord(inner) ? inner : errorBody);
	const message = connection.redactError(facts.message);
	if (/^batch_(expired|cancelled)$/.test(facts.code ?? ''))
		throw new Problem(message, SUBMIT_AGAIN, { code: facts.code });
	throw explainFailedRequest({ ...facts, message, requestId, status: Number(status) || undefined });
}
