import { Problem } from '../input/problem';
import { isList, recordOr, stringOr, type JsonRecord } from '../input/values';
import { isRunning, pollUntilEnded, resumeStream, waitInBackground } from './background';
import type { Connection } from './connection';
import { ApiFailure } from './failure';
import { faultOf } from './fault';
import { readStream, type StreamProgress } from './stream';

export interface Delivery {
	/** Set to stream the response. */
	onText?: (text: string) => Promise<void>;
	/** `return` gives a background response back at once, while it still runs. */
	background: 'off' | 'wait' | 'return';
	deadlineSeconds: number;
}

/** Turns a response that says it failed into the same kind of failure as an HTTP error. */
function checked(
	connection: Connection,
	response: JsonRecord,
	body: JsonRecord,
	requestId?: string,
): JsonRecord {
	if (response.status === 'failed' || response.error) {
		const fault = faultOf(response.error ?? 'The response failed, and the server gave no reason');
		throw new ApiFailure({
			...fault,
			message: connection.redact(fault.message),
			status: 200,
			requestId,
		});
	}
	if (response.status === 'cancelled') {
		throw new Problem('The response was cancelled before it finished', 'Run the item again.');
	}
	if (!isList(response.output) && !isRunning(response)) {
		throw new ApiFailure({
			message: "The server's reply is not a response of the Responses API",
			code: 'not_json',
			status: 200,
			requestId,
		});
	}
	if (body.previous_response_id && !response.previous_response_id) {
		throw new Problem(
			"The server ignored 'previous_response_id', so the model did not see the earlier turns",
			"This server keeps no history. Set 'Memory' to 'In the Workflow'.",
		);
	}
	return response;
}

/** One attempt at a response: plain, streamed or in the background. */
export async function exchange(
	connection: Connection,
	body: JsonRecord,
	{ onText, background, deadlineSeconds }: Delivery,
): Promise<JsonRecord> {
	const progress: StreamProgress = { items: [] };
	let requestId: string | undefined;

	const create = async (signal?: AbortSignal) => {
		if (!onText) {
			const reply = await connection.postOnce('/responses', body, signal);
			requestId = reply.requestId || undefined;
			return recordOr(reply.data);
		}
		return await connection.sendOnce(async (client) => {
			const options = { body: { ...body, stream: true }, stream: true, signal };
			const reply = await client
				.post<AsyncIterable<JsonRecord>>('/responses', options)
				.withResponse();
			requestId = reply.request_id || undefined;
			return await readStream(reply.data, onText, progress);
		});
	};

	const createAndWait = async (signal: AbortSignal) => {
		try {
			const started = await create(signal);
			if (!isRunning(started)) return started;
			progress.responseId = stringOr(started.id);
		} catch (error) {
			const { responseId } = progress;
			if (!onText || !responseId || !(error instanceof ApiFailure)) throw error;
			return await resumeStream(
				connection,
				Object.assign(progress, { responseId }),
				onText,
				signal,
			);
		}
		return await pollUntilEnded(connection, progress.responseId, signal);
	};

	const response = await (background === 'wait'
		? waitInBackground(connection, deadlineSeconds, progress, createAndWait)
		: create());
	return checked(connection, response, body, requestId);
}
