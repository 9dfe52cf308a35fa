import { setTimeout as sleep } from 'node:timers/promises';

import { retryDelay, withRetries } from '../../../lib/providers/errors/retry';
import { ServerError } from '../../../lib/providers/errors/ServerError';

jest.mock('node:timers/promises', () => ({ setTimeout: jest.fn() }));

/** The pauses while a conversation stays locked for four attempts. */
async function pausesWhileLocked(retryAfterMs: number) {
	jest.mocked(sleep).mockClear();
	let attempts = 0;
	const attempt = async () => {
		attempts++;
		if (attempts > 4) return;
		throw new ServerError({
			message: 'Locked',
			code: 'conversation_locked',
			status: 400,
			retryAfterMs,
		});
	};
	await withRetries(attempt, { maxRetries: 0 });
	return jest.mocked(sleep).mock.calls.map(([pause]) => pause);
}

beforeEach(() => jest.spyOn(Math, 'random').mockReturnValue(0));
afterEach(() => jest.restoreAllMocks());

test.each([0, 1])(
	'waiting for a locked conversation backs off at a Retry-After of %i ms',
	async (ms) => {
		expect(await pausesWhileLocked(ms)).toEqual([200, 400, 800, 800]);
	},
);

test('waiting for a locked conversation heeds a longer Retry-After', async () => {
	expect(await pausesWhileLocked(5000)).toEqual([5000, 5000, 5000, 5000]);
});

test.each([429, 409, 503])('retries after a %i back off at a Retry-After of 0', (status) => {
	const facts = { message: 'Later', status, retryAfterMs: 0 };
	expect([1, 2, 3].map((retry) => retryDelay(facts, retry))).toEqual([200, 400, 800]);
});
