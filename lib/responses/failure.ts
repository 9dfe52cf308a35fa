import { Problem } from '../input/problem';
import { isRecord, readText, withoutUnset } from '../input/values';
import { adviceFor } from './advice';

/** What went wrong with a request, wherever it showed: the status, the body, a stream or the socket. */
export interface Fault {
	message: string;
	status?: number;
	code?: string;
	type?: string;
	param?: string;
	requestId?: string;
	url?: string;
	retryAfterMs?: number;
}

export class ApiFailure extends Problem {
	constructor(readonly fault: Fault) {
		const { message, status, code, param, requestId, url } = fault;
		const facts = [status && `status ${status}`, requestId && `request ID ${requestId}`, url];
		const known = facts.filter(Boolean).join(', ');
		super(
			message,
			adviceFor(fault) + (known && ` (${known})`),
			withoutUnset({ status, code, param, request_id: requestId, url }),
		);
	}
}

const MAX_MESSAGE = 2000;

/** Reads an error body. Servers send an object under `error`, a string there, or a bare object. */
export function faultOf(body: unknown): Fault {
	const error = isRecord(body) ? (body.error ?? body) : body;
	if (!isRecord(error)) return { message: readText(error).slice(0, MAX_MESSAGE) };
	return {
		message: readText(error.message ?? error.detail ?? error).slice(0, MAX_MESSAGE),
		code: readText(error.code) || undefined,
		type: readText(error.type) || undefined,
		param: readText(error.param) || undefined,
	};
}
