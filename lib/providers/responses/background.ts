import { messageOf, Problem } from '../../input/problem';
import type { JsonRecord } from '../../input/values';
import type { Connection } from './connection';
import { ServerError } from '../errors/ServerError';
import { withRetries } from '../errors/retry';
import { poll } from './poll';
import { readReply, type OnText, type StreamProgress } from './stream';

export const isRunning = (response: JsonRecord): boolean =>
	response.status === 'queued' || response.status === 'in_progress';

export const responsePath = (responseId: string): string =>
	`/responses/${encodeURIComponent(responseId)}`;

export async function pollUntilEnded(
	connection: Connection,
	id: string,
	signal: AbortSignal,
): Promise<JsonRecord> {
	const refresh = () =>
		connection.send((client) => client.get<JsonRecord>(responsePath(id), { signal }), { signal });
	const initial: JsonRecord = { id, status: 'queued' };
	return await poll({ initial, refresh, isPending: isRunning, signal });
}

/** Picks a broken stream up where it broke. The server allows that for 5 minutes; then we poll. */
export async function resumeStream(
	connection: Connection,
	progress: StreamProgress & { responseId: string },
	onText: OnText | undefined,
	signal: AbortSignal,
): Promise<JsonRecord> {
	try {
		const resume = () => {
			const query = { stream: 'true', starting_after: String(progress.sequence ?? 0) };
			return connection.requestOnce(
				{ path: responsePath(progress.responseId), query, signal },
				(reply) => readReply(reply, onText, progress),
			);
		};
		return await withRetries(resume, { maxRetries: connection.maxRetries, signal });
	} catch (error) {
		if (!(error instanceof ServerError)) throw error;
		return await pollUntilEnded(connection, progress.responseId, signal);
	}
}

/**
 * Runs `wait` under a deadline, and cancels the response if it is given up. What this throws for a
 * response that has started is no `ServerError`, since a retry would pay for a second one.
 */
export async function waitInBackground(
	connection: Connection,
	deadlineSeconds: number,
	progress: StreamProgress,
	wait: (signal: AbortSignal) => Promise<JsonRecord>,
): Promise<JsonRecord> {
	const deadline = AbortSignal.timeout(deadlineSeconds * 1000);
	try {
		return await wait(
			connection.signal ? AbortSignal.any([deadline, connection.signal]) : deadline,
		);
	} catch (error) {
		const id = progress.responseId;
		if (id === undefined && !deadline.aborted) throw error;
		const cancel = (id: string) =>
			connection.sendDespiteStop((client) => client.responses.cancel(id).then(() => true));
		const wasCancelled = id !== undefined && (await cancel(id).catch(() => false));
		connection.signal?.throwIfAborted();
		const cancelNote = wasCancelled
			? 'It was cancelled.'
			: 'It could not be cancelled and may still finish.';
		const details = { background_response_id: id };
		if (deadline.aborted) {
			throw new Problem(
				`The background response did not finish within ${deadlineSeconds} seconds`,
				`${cancelNote} Raise the option 'Background Deadline'.`,
				details,
				{ cause: error },
			);
		}
		const known = error instanceof Problem ? error : undefined;
		throw new Problem(
			messageOf(error),
			`${cancelNote} ${known?.fix ?? ''}`,
			{
				...known?.details,
				...details,
			},
			{ cause: error },
		);
	}
}
