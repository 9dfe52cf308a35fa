import { setTimeout as sleep } from 'node:timers/promises';

import { ServerError } from './ServerError';
import type { ErrorFacts } from './readError';
import { classifyError, type ErrorKind } from './kinds';

const FIRST_DELAY_MS = 400;
const MAX_BACKOFF_MS = 20_000;
/** A server that asks for a longer pause gets an error in place of a run that seems to hang. */
const MAX_RETRY_AFTER_MS = 120_000;
/** The pauses for a locked conversation stop growing here, so that its release is soon noticed. */
const MAX_LOCK_BACKOFF_STEP = 3;

/** The kinds that are worth a retry, and whether the server may have acted on the request before it failed. */
const RETRYABLE: Partial<Record<ErrorKind, 'rejected' | 'uncertain'>> = {
	rate_limit: 'rejected',
	conversation_locked: 'rejected',
	busy: 'rejected',
	unreachable: 'rejected',
	model_slip: 'rejected',
	server: 'uncertain',
	timeout: 'uncertain',
	connection_lost: 'uncertain',
};

export const isRetryable = (kind: ErrorKind): boolean => kind in RETRYABLE;

/** Whether the server may have acted on a request that failed. */
export const mayHaveReachedServer = (facts: ErrorFacts): boolean =>
	facts.status === 200 || RETRYABLE[classifyError(facts)] === 'uncertain';

/** How long to wait before retry number `retry` (from 1), or `undefined` to give up. */
export function retryDelay(
	facts: ErrorFacts,
	retry: number,
	random = Math.random,
): number | undefined {
	const kind = classifyError(facts);
	// Azure briefly denies knowing a response that has only just ended.
	const isLagging = kind === 'previous_response_missing' && retry <= 2;
	if (!isRetryable(kind) && !isLagging) return undefined;
	const { retryAfterMs = 0 } = facts;
	if (retryAfterMs > MAX_RETRY_AFTER_MS) return undefined;
	const backoffMs = Math.min(FIRST_DELAY_MS * 2 ** (retry - 1), MAX_BACKOFF_MS);
	// `Retry-After` is only a minimum. Taken as it is, a value of 0 would flood the server.
	return Math.max(retryAfterMs * (1 + random() / 10), backoffMs * (0.5 + random() / 2));
}

export function readRetryAfter(headers: Record<string, unknown>): number | undefined {
	const retryAfter = headers['retry-after'];
	const candidates = [
		Number(headers['retry-after-ms']),
		Number(retryAfter) * 1000,
		Date.parse(String(retryAfter)) - Date.now(),
	];
	const delay = candidates.find(Number.isFinite);
	return delay === undefined ? undefined : Math.max(0, delay);
}

export interface RetryPolicy {
	maxRetries: number;
	signal?: AbortSignal;
	/** False where a second copy would do harm: then only a rejected request is retried. */
	repeatable?: boolean;
	/** The pause after a dead keep-alive connection, for callers that check whether the request arrived. */
	settleMs?: number;
}

export async function withRetries<T>(attempt: () => Promise<T>, policy: RetryPolicy): Promise<T> {
	const { maxRetries, signal, repeatable = true, settleMs = 0 } = policy;
	const lockDeadline = performance.now() + MAX_RETRY_AFTER_MS;
	let retries = 0;
	let lockWaits = 0;
	let hasReconnected = false;

	/** Counts a failure, and gives the pause before the next attempt or `undefined` to give up. */
	function delayAfter({ kind, facts }: ServerError): number | undefined {
		if (!repeatable && mayHaveReachedServer(facts)) return undefined;
		// Keep-alive is our choice, so a socket that the server had closed does not count as a retry.
		if (facts.wasIdle && !hasReconnected) {
			hasReconnected = true;
			return settleMs;
		}
		// Another execution's answer can take longer than all retries, and is no fault of the server.
		if (kind === 'conversation_locked' && performance.now() < lockDeadline) {
			lockWaits++;
			return retryDelay(facts, Math.min(lockWaits, MAX_LOCK_BACKOFF_STEP));
		}
		retries++;
		return retries > maxRetries ? undefined : retryDelay(facts, retries);
	}

	for (;;) {
		signal?.throwIfAborted();
		try {
			return await attempt();
		} catch (error) {
			const delay = error instanceof ServerError ? delayAfter(error) : undefined;
			if (delay === undefined) throw error;
			await sleep(delay, undefined, { signal });
		}
	}
}
