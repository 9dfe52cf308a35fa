import { Problem } from '../../input/problem';
import { withoutUnset } from '../../input/values';
import { adviceFor } from './advice';
import type { Fault } from './readError';
import { kindOf, type FaultKind } from './kinds';

export class ApiFailure extends Problem {
	constructor(
		readonly fault: Fault,
		readonly kind: FaultKind = kindOf(fault),
	) {
		const { message, status, code, param, requestId, url } = fault;
		const facts = [status && `status ${status}`, requestId && `request ID ${requestId}`, url];
		const known = facts.filter(Boolean).join(', ');
		super(
			message,
			adviceFor(kind, fault) + (known && ` (${known})`),
			withoutUnset({ status, code, param, request_id: requestId, url }),
		);
	}
}

export const isOfKind = (error: unknown, ...kinds: FaultKind[]): error is ApiFailure =>
	error instanceof ApiFailure && kinds.includes(error.kind);
