import { setTimeout as sleep } from 'node:timers/promises';

import { poll } from '../../../lib/providers/responses/poll';

jest.mock('node:timers/promises', () => ({ setTimeout: jest.fn() }));

let pauses: number[];

beforeEach(() => {
	pauses = [];
	jest.useFakeTimers({ now: 0 });
	jest.mocked(sleep).mockImplementation(async (ms = 0) => {
		pauses.push(Math.round(ms));
		jest.advanceTimersByTime(ms);
	});
});
afterEach(() => jest.useRealTimers());

const countTo = (end: number, deadline?: number) =>
	poll({
		initial: 0,
		refresh: async (count) => count + 1,
		isPending: (count) => count < end,
		deadline,
	});

test('a state that is not pending costs no pause', async () => {
	await countTo(0);
	expect(pauses).toEqual([]);
});

test('the pauses grow up to three seconds', async () => {
	await countTo(9);
	expect(pauses).toEqual([200, 300, 450, 675, 1013, 1519, 2278, 3000, 3000]);
});

test('the last pause ends at the deadline', async () => {
	await countTo(9, 600);
	expect(pauses).toEqual([200, 300, 100]);
});

test('the state at the deadline is returned', async () => {
	expect(await countTo(9, 600)).toBe(3);
});
