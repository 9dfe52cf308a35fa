import { setTimeout as sleep } from 'node:timers/promises';

import { ServerError } from './ServerError';
import type { ErrorFacts } from './readError';
import { classifyError, type ErrorKind } from './kinds';

const FIRST_DELAY_MS = 400;
const MAX_BACKOFF_MS = 20_000;
/** A server that asks for a longer pause gets an error in place of a run that seems to hang. */
const MAX_RETRY_AFTER_MS = 120_000;

/** The kinds that can pass, and whether the server may have acted on the request before it failed. */
const RETRYABLE: Partial<Record<ErrorKind, 'turnedAway' | 'uncertain'>> = {
	rate_limit: 'turnedAway',
	conversation_locked: 'turnedAway',
	busy: 'turnedAway',
	unreachable: 'turnedAway',
	model_slip: 'turnedAway',
	server: 'uncertain',
	timeout: 'uncertain',
	connection_lost: 'uncertain',
};

export const isRetryable = (kind: ErrorKind): boolean => kind in RETRYABLE;

/** Whether the server may have acted on a request that failed. */
export const mayHaveLanded = (facts: ErrorFacts): boolean =>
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
	if (facts.retryAfterMs !== undefined) {
		if (facts.retryAfterMs > MAX_RETRY_AFTER_MS) return undefined;
		return facts.retryAfterMs * (1 + random() / 10);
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
	/** The pause after a dead kept connection, for an attempt that first looks whether the last one landed. */
	settleMs?: number;
}

export async function withRetries<T>(attempt: () => Promise<T>, policy: RetryPolicy): Promise<T> {
	const { maxRetries, signal, repeatable = true, settleMs = 0 } = policy;
	const lockedUntil = performance.now() + MAX_RETRY_AFTER_MS;
	for (let retry = 1, isFree = true, waits = 0; ;) {
		signal?.throwIfAborted();
		try {
			return await attempt();
		} catch (error) {
			if (!(error instanceof ServerError) || (!repeatable && mayHaveLanded(error.facts)))
				throw error;
			// Keeping connections is our choice, so one that the server had closed costs the user no retry.
			if (error.facts.wasIdle && isFree) {
				isFree = false;
				await sleep(settleMs, undefined, { signal });
				continue;
			}
			// Another execution's answer can take longer than all retries, and is no fault of the server.
			const isInLine = error.kind === 'conversation_locked' && performance.now() < lockedUntil;
			const delay = isInLine
				? retryDelay(error.facts, Math.min(++waits, 3))
				: retry > maxRetries
					? undefined
					: retryDelay(error.facts, retry++);
			if (delay === undefined) throw error;
			await sleep(delay, undefined, { signal });
		}
	}
}
