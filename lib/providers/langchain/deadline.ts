/**
 * Runs `work` until `stop` fires or `timeoutMs` pass without a call of `touch`. Not every client
 * honours an abort signal, so this rejects without waiting for `work` to end.
 */
export async function runWithIdleTimeout<T>(
	work: (signal: AbortSignal, touch: () => void) => Promise<T>,
	{ stop, timeoutMs, onTimeout }: { stop?: AbortSignal; timeoutMs: number; onTimeout: () => Error },
): Promise<T> {
	stop?.throwIfAborted();
	const controller = new AbortController();
	const { promise: givenUp, reject } = Promise.withResolvers<never>();
	const giveUp = (reason: unknown) => {
		reject(reason);
		controller.abort();
	};
	const onStop = () => giveUp(stop?.reason);
	const timer = setTimeout(() => giveUp(onTimeout()), timeoutMs);
	stop?.addEventListener('abort', onStop);
	try {
		return await Promise.race([givenUp, work(controller.signal, () => timer.refresh())]);
	} finally {
		clearTimeout(timer);
		stop?.removeEventListener('abort', onStop);
	}
}
