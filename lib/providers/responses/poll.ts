import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_PAUSE_MS = 200;
const MAX_PAUSE_MS = 3000;
const PAUSE_GROWTH = 1.5;

interface PollOptions<T> {
	/** The state that is known so far. */
	initial: T;
	refresh(last: T): Promise<T>;
	isPending(state: T): boolean;
	/** When to give up, as a time of `Date.now()`. The state is then returned, still pending. */
	deadline?: number;
	signal?: AbortSignal;
}

/** Refreshes a state, with growing pauses, until it is no longer pending. */
export async function poll<T>(options: PollOptions<T>): Promise<T> {
	const { refresh, isPending, deadline = Infinity, signal } = options;
	let state = options.initial;
	let pauseMs = FIRST_PAUSE_MS;
	while (isPending(state)) {
		const leftMs = deadline - Date.now();
		if (leftMs <= 0) break;
		await sleep(Math.min(pauseMs, leftMs), undefined, { signal });
		state = await refresh(state);
		pauseMs = Math.min(pauseMs * PAUSE_GROWTH, MAX_PAUSE_MS);
	}
	return state;
}
