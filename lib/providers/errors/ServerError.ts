import { Problem } from '../../input/problem';
import { withoutUnset } from '../../input/values';
import { adviceFor } from './advice';
import type { ErrorFacts } from './readError';
import { classifyError, type ErrorKind } from './kinds';

/** What a server or the network said went wrong, sorted into a kind and with advice. */
export class ServerError extends Problem {
	constructor(
		readonly facts: ErrorFacts,
		readonly kind: ErrorKind = classifyError(facts),
	) {
		const { message, status, code, param, requestId, url } = facts;
		const given = [status && `status ${status}`, requestId && `request ID ${requestId}`, url];
		const known = given.filter(Boolean).join(', ');
		super(
			message,
			adviceFor(kind, facts) + (known && ` (${known})`),
			withoutUnset({ status, code, param, request_id: requestId, url }),
		);
	}
}

export const isOfKind = (error: unknown, ...kinds: ErrorKind[]): error is ServerError =>
	error instanceof ServerError && kinds.includes(error.kind);

export const brokenReply = (message = "The server's reply was cut off or is not JSON") =>
	new ServerError({ message, code: 'connection_lost' });
