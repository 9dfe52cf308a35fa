import { Problem } from '../../input/problem';
import { isList, isRecord, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { isRunning, pollUntilEnded, resumeStream, waitInBackground } from './background';
import type { Connection } from './connection';
import { ServerError } from '../errors/ServerError';
import { parseErrorBody } from '../errors/readError';
import { readReply, StreamProgress, type OnText } from './stream';

export interface Delivery {
	/** Set to stream the response. */
	onText?: OnText;
	/** `return` gives a background response back at once, while it still runs. */
	background: 'off' | 'wait' | 'return';
	deadlineSeconds: number;
}

/** Turns a response that says it failed into the same kind of failure as an HTTP error. */
export function checkResponse(
	connection: Connection,
	response: JsonRecord,
	body: JsonRecord,
	requestId?: string,
): JsonRecord {
	const { error } = response;
	// Some servers fill in an empty error where there is none.
	const hasError = isRecord(error) ? Object.values(error).some(Boolean) : Boolean(error);
	if (response.status === 'failed' || hasError) {
		const facts = parseErrorBody(
			hasError ? error : 'The response failed, and the server gave no reason',
		);
		throw new ServerError({
			...facts,
			message: connection.redactError(facts.message),
			status: 200,
			requestId,
		});
	}
	if (response.status === 'cancelled') {
		throw new Problem('The response was cancelled before it finished', 'Run the item again.');
	}
	if (
		!isList(response.output) &&
		!response.output_text &&
		response.object !== 'response' &&
		!isRunning(response)
	) {
		throw new ServerError({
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
export async function createResponse(
	connection: Connection,
	body: JsonRecord,
	{ onText, background, deadlineSeconds }: Delivery,
): Promise<JsonRecord> {
	const progress = new StreamProgress();
	const json = onText ? { ...body, stream: true } : body;
	let requestId: string | undefined;

	const create = (signal?: AbortSignal) =>
		connection.requestOnce({ path: '/responses', json, signal }, (reply) => {
			requestId = reply.requestId || undefined;
			return readReply(reply, onText, progress);
		});

	const createAndWait = async (signal: AbortSignal) => {
		try {
			const started = await create(signal);
			if (!isRunning(started)) return started;
			progress.responseId = stringOr(started.id);
		} catch (error) {
			const { responseId } = progress;
			if (!responseId || !(error instanceof ServerError)) throw error;
			return await resumeStream(
				connection,
				Object.assign(progress, { responseId }),
				onText,
				signal,
			);
		}
		return await pollUntilEnded(connection, progress.responseId, signal);
	};

	const wait = (until: (signal: AbortSignal) => Promise<JsonRecord>) =>
		waitInBackground(connection, deadlineSeconds, progress, until);
	let response = await (background === 'wait' ? wait(createAndWait) : create());
	// Some servers queue a response though nobody asked them to, and others never update its status.
	if (background === 'off' && isRunning(response)) {
		const id = stringOr(response.id);
		progress.responseId = id;
		response =
			recordsIn(response.output).at(-1)?.status === 'completed'
				? { ...response, status: 'completed' }
				: await wait((signal) => pollUntilEnded(connection, id, signal));
	}
	return checkResponse(connection, response, body, requestId);
}
