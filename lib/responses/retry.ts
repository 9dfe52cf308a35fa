import { setTimeout as sleep } from 'node:timers/promises';

import { isOutOfCredit } from './advice';
import { ApiFailure, type Fault } from './failure';

const FIRST_DELAY_MS = 400;
const MAX_BACKOFF_MS = 20_000;
/** A server that asks for a longer pause gets an error in place of a run that seems to hang. */
const MAX_RETRY_AFTER_MS = 120_000;

/** The server turned the request away before doing anything. */
const wasTurnedAway = ({ status, code = '' }: Fault) =>
	status === 429 ||
	/^(rate_limit_exceeded|slow_down|too_many_requests|conversation_locked|unreachable)$/.test(code);

const isTransient = (fault: Fault) =>
	wasTurnedAway(fault) ||
	fault.status === 408 ||
	(fault.status ?? 0) >= 500 ||
	/^(timeout|connection_lost|server_error|server_is_overloaded|vector_store_timeout)$/.test(
		fault.code ?? '',
	) ||
	fault.type === 'server_error';

/** Whether the server may have acted on a request that failed. */
export const mayHaveLanded = (fault: Fault): boolean =>
	fault.status === 200 || (isTransient(fault) && !wasTurnedAway(fault));

/** How long to wait before retry number `retry` (from 1), or `undefined` to give up. */
export function retryDelay(fault: Fault, retry: number, random = Math.random): number | undefined {
	// Azure briefly denies knowing a response that has only just ended.
	const isLagging = fault.code === 'previous_response_not_found' && retry <= 2;
	if (isOutOfCredit(fault) || !(isTransient(fault) || isLagging)) return undefined;
	if (fault.retryAfterMs !== undefined) {
		if (fault.retryAfterMs > MAX_RETRY_AFTER_MS) return undefined;
		return fault.retryAfterMs * (1 + random() / 10);
	}
	return Math.min(FIRST_DELAY_MS * 2 ** (retry - 1), MAX_BACKOFF_MS) * (0.5 + random() / 2);
}

export function readRetryAfter(headers: Record<string, unknown>): number | undefined {
	const [exact, after] = [headers['retry-after-ms'], headers['retry-after']];
	const candidates = [Number(exact), Number(after) * 1000, Date.parse(String(after)) - Date.now()];
	const delay = candidates.find(Number.isFinite);
	return delay === undefined ? undefined : Math.max(0, delay);
}

export interface RetryPolicy {
	maxRetries: number;
	signal?: AbortSignal;
	/** False where a second copy would do harm: then only a request that was turned away is repeated. */
	repeatable?: boolean;
}

export async function withRetries<T>(attempt: () => Promise<T>, policy: RetryPolicy): Promise<T> {
	const { maxRetries, signal, repeatable = true } = policy;
	for (let retry = 1; ; retry++) {
		signal?.throwIfAborted();
		try {
			return await attempt();
		} catch (error) {
			if (!(error instanceof ApiFailure) || retry > maxRetries) throw error;
			const delay = retryDelay(error.fault, retry);
			if (delay === undefined || (!repeatable && mayHaveLanded(error.fault))) throw error;
			await sleep(delay, undefined, { signal });
		}
	}
}
