import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import { A1, A2, Q1, Q2, user } from '../../support/chats';
import { useEngine } from '../../support/engine';
import { binaryOf, builder, inSequence, messagesForm } from '../../support/resources';
import { modelId } from '../../support/workflow';

const engine = useEngine();
const rows = [Q1, Q2, A1, A2].map((message, n) => ({
	...message,
	session_id: `s${(n % 2) + 1}`,
	owner: ['Ann', 'Bo'][n % 2],
}));

test('a file of two sessions gives an item for each', async () => {
	const data = binaryOf(
		readFileSync(join(__dirname, '../../fixtures/inputs/history-two-sessions.csv')),
	);
	const run = await engine.run(inSequence({ Build: builder({ historyFrom: 'file' }) }), [
		{ json: {}, binary: { data } },
	]);
	expect(run.json('Build')).toEqual([
		{ session_id: 's1', messages: [Q1, A1] },
		{ session_id: 's2', messages: [Q2, A2] },
	]);
});

test("each chat among the input items is paired with its own rows, and sees no other's", async () => {
	const messages = messagesForm(['user', '=I am {{ $json.owner }}']);
	const run = await engine.run(
		inSequence({
			Build: builder({ historyFrom: 'items', messages, options: { includeInput: true } }),
		}),
		rows.map((json) => ({ json })),
	);
	expect(run.items('Build')).toMatchObject([
		{
			json: { session_id: 's1', owner: 'Ann', messages: [Q1, A1, user('I am Ann')] },
			pairedItem: [{ item: 0 }, { item: 2 }],
		},
		{
			json: { session_id: 's2', owner: 'Bo', messages: [Q2, A2, user('I am Bo')] },
			pairedItem: [{ item: 1 }, { item: 3 }],
		},
	]);
});

test("'Earlier Messages' refuses two chats before the model is asked", async () => {
	const model = engine.server.model([]);
	const parameters = {
		model: modelId(model),
		message: 'Hi',
		options: { history: '={{ $json.rows }}' },
	};
	const run = await engine.run(inSequence({ Ask: ['responsesGeneration', parameters] }), [
		{ json: { rows } },
	]);
	expect(run.error.message).toMatch(/'Earlier Messages' holds 2 chats \('s1', 's2'\)/);
	expect(model.requests).toEqual([]);
});
