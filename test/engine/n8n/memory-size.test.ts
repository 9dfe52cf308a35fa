// Many items in one session of n8n's Simple Memory.
import { randomUUID } from 'node:crypto';

import { say } from '../../stand-in';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { langchain } from '../../support/stockNodes';
import { generation } from '../../support/workflow';

const engine = useEngineWithStockNodes({ checkSpec: false, keepBodies: false });

function runSessions(sessions, { typeVersion = 2, options = {}, ...runOptions } = {}) {
	const model = engine.server.model(({ items }) => say(`Seen ${items.length}`));
	const flow = generation(model, { state: 'memoryNode', options }, { typeVersion })
		.add('Memory', ...langchain('memoryBufferWindow', 1.3, { contextWindowLength: 1000 }))
		.wire('Memory', 'Generation', 'ai_memory');
	const prefix = randomUUID();
	const items = sessions.map((session, n) => ({
		json: { text: `Question ${n}`, sessionId: prefix + session },
	}));
	return engine.run(flow, items, runOptions);
}

const oneSession = (count) => Array(count).fill('a');

test('each item sees every earlier question, reasoning and answer', async () => {
	const run = await runSessions(oneSession(12));
	expect(run.json('Generation').map(({ text }) => text)).toEqual(
		Array.from({ length: 12 }, (_item, n) => `Seen ${3 * n + 1}`),
	);
});

test('ten times the items save at most about ten times as much', async () => {
	const few = await runSessions(oneSession(10));
	const many = await runSessions(oneSession(100));
	expect(many.saved().length / few.saved().length).toBeLessThan(11);
});

test("where each item shows 'messages', all share one copy of a message", async () => {
	const run = await runSessions(oneSession(20), { typeVersion: 1 });
	const histories = run.json('Generation').map(({ messages }) => messages);
	expect(histories.at(-1)).toHaveLength(60);
	// Each message once as it was said, and once as it was read.
	expect(new Set(histories.flat()).size).toBeLessThanOrEqual(120);
});

test('the sub-node still shows the reads of different sessions', async () => {
	const run = await runSessions([...'abcdefghijkl']);
	expect(run.runs('Memory')).toBe(12);
});

test('where n8n does not let a memory be closed early, it stays open, and a hint says so', async () => {
	const options = { options: { concurrency: 2 }, hide: ['closeFunctions'] };
	const run = await runSessions([...'abc'], options);
	expect(run.json('Generation').map(({ text }) => text)).toEqual(Array(3).fill('Seen 1'));
	expect(run.hints('Generation')).toEqual([expect.stringContaining('memory open until')]);
});
