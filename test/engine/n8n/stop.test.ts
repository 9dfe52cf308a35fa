import { setTimeout as sleep } from 'node:timers/promises';

import { call, fault, reply, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { until } from '../../support/script';
import { ask, loop } from '../../support/workflow';

const engine = useEngine();
const never = new Promise(() => {});

/** Each case would go on for minutes by itself, so that it ends at all shows that Stop reached it. */
async function stopWhen(isReached, script, parameters = {}, options = {}) {
	const model = engine.server.model(script);
	const from = engine.server.requests.length;
	const requests = () => engine.server.requests.slice(from);
	const flow = loop({ model, tools: { a: tool(() => ({})) }, parameters });
	const execution = engine.start(flow, ask('a', 'b', 'c'), options);
	await until(() => isReached(requests()));
	const before = requests().length;
	execution.stop();
	const run = await execution.finished;
	await sleep(600);
	expect(run.status).toBe('canceled');
	return { earlier: requests().slice(0, before), later: requests().slice(before) };
}

test('Stop aborts requests under way, and the items behind them never start', async () => {
	const { earlier, later } = await stopWhen(
		(seen) => seen.length === 2,
		() => fault.stall(),
		{ options: { concurrency: 2 } },
	);
	expect([earlier.map(({ aborted }) => aborted), later]).toEqual([[true, true], []]);
});

test('Stop aborts a stream', async () => {
	const isStreaming = (seen) => seen.filter(({ status }) => status).length === 3;
	const { earlier, later } = await stopWhen(
		isStreaming,
		() => reply(say('Once upon'), { gate: never }),
		{},
		{ streaming: true },
	);
	expect([earlier.map(({ aborted }) => aborted), later]).toEqual([[true, true, true], []]);
});

test('Stop ends the wait before a retry', async () => {
	const isWaiting = (seen) => seen.filter(({ status }) => status === 429).length === 3;
	expect((await stopWhen(isWaiting, () => fault.status(429, { retryAfter: 100 }))).later).toEqual(
		[],
	);
});

test('Stop starts no request to close the calls of a conversation', async () => {
	const isOnSecondTurn = (seen) => seen.filter(({ path }) => path === '/v1/responses').length === 6;
	expect(
		(await stopWhen(isOnSecondTurn, [call('a', {}), fault.stall()], { state: 'conversation' }))
			.later,
	).toEqual([]);
});

test('Stop ends polling, and its only request cancels the background response', async () => {
	const parameters = { options: { background: 'wait', concurrency: 1 } };
	const { later } = await stopWhen(
		(seen) => seen[1]?.status,
		() => reply(say('Late'), { gate: never }),
		parameters,
	);
	expect(later).toMatchObject([
		{ method: 'POST', path: expect.stringMatching(/\/cancel$/), status: 200 },
	]);
});
