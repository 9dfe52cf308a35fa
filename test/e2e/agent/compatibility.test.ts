// A workflow with every node, and one of its executions paused in the middle of a round, both saved
// by version 1, and the same for each later format of the ledger. These files are never regenerated.
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';

import paused from '../../fixtures/v1/paused-execution.json';
import workflow from '../../fixtures/v1/workflow.json';
import pausedInRounds from '../../fixtures/v2/paused-execution.json';
import roundsWorkflow from '../../fixtures/v2/workflow.json';
import pausedInLane from '../../fixtures/v3/paused-execution.json';
import laneWorkflow from '../../fixtures/v3/workflow.json';
import pausedBeforeFunction from '../../fixtures/v4/paused-execution.json';
import functionsWorkflow from '../../fixtures/v4/workflow.json';
import { call, say } from '../../stand-in';
import { report, reported } from '../../support/script';
import { ask } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

async function pause() {
	const model = suite.server.model(
		({ body, turn, userText, results }) => {
			if (!body.tools) return say(JSON.stringify({ summary: userText }));
			if (turn === 1 && userText !== 'quick')
				return [call('lookup', { q: userText }), call('approve', { amount: 5 })];
			return say([userText, ...results.map(({ output }) => output)].join(' '));
		},
		{ name: 'v1-model' },
	);
	const run = await suite.run({ toJSON: () => structuredClone(workflow) }, ask('quick', 'fresh'), {
		until: 'waiting',
	});
	expect(run.error ?? run.status).toBe('waiting');
	return { run, model };
}

async function finish(run, text) {
	await suite.resume(run, { approved: true });
	const done = await suite.n8n.execution(run.id);
	const texts = ['quick', `${text} {"found":"${text}"} {"approved":true}`];
	expect(done.error).toBeUndefined();
	expect(done.json('Agent')).toMatchObject([
		{ text: texts[0], turn: 1, stop_reason: 'completed' },
		{
			text: texts[1],
			turn: 2,
			usage: { output_tokens: 25 },
			trace: [{ calls: [{ result: { found: text } }, {}] }, {}],
		},
	]);
	expect(done.json('Generation').map(({ json_output }) => json_output.summary)).toEqual(texts);
	expect(done.json('Conversation')).toMatchObject(
		Array(2).fill({ id: expect.stringMatching(/^conv_/), items_added: 3 }),
	);
	expect(done.json('Resources')).toEqual(Array(2).fill({ input_tokens: 40 }));
}

test('a workflow saved by version 1 runs to its end', async () => {
	await finish((await pause()).run, 'fresh');
});

/** A fresh pause gives n8n its rows, and the saved data then takes the place of that pause's. */
async function swapIn(saved, { id }) {
	const database = new DatabaseSync(join(suite.n8n.home, '.n8n/database.sqlite'), {
		timeout: 10_000,
	});
	database
		.prepare('UPDATE execution_data SET data = ? WHERE executionId = ?')
		.run(JSON.stringify(saved), id);
	database.close();
	return await suite.n8n.execution(id, { until: 'waiting' });
}

test('an execution paused by version 1 finishes', async () => {
	const { run, model } = await pause();
	await finish(await swapIn(paused, run), 'saved');
	expect(model.requests.filter(({ tools }) => tools)).toHaveLength(3);
});

test('an execution that format 2 paused between two rounds finishes', async () => {
	const script = [({ userText }) => [1, 2].map((n) => call('ask', { q: userText + n })), report];
	suite.server.model(script, { name: 'v2-model', reasoning: false });
	const run = await suite.run({ toJSON: () => structuredClone(roundsWorkflow) }, ask('fresh'), {
		until: 'waiting',
	});
	await swapIn(pausedInRounds, run);
	const done = await suite.finish(run.id, (each) => each.json('Agent', 2).at(-1).args);
	expect(done.error ?? reported(done)).toEqual(
		['a', 'b'].map((who) => [1, 2].map((n) => ({ q: who + n }))),
	);
});

test('an execution that format 3 paused, with items that wait for their session, finishes', async () => {
	const script = [({ userText }) => [1, 2].map((n) => call('ask', { q: userText + n })), report];
	suite.server.model(script, { name: 'v3-model', reasoning: false });
	const run = await suite.run({ toJSON: () => structuredClone(laneWorkflow) }, ask('fresh'), {
		until: 'waiting',
	});
	await swapIn(pausedInLane, run);
	const done = await suite.finish(run.id, (each) => each.json('Agent', 2).at(-1).args);
	expect(done.error ?? reported(done)).toEqual(
		[...'abcde'].map((who) => [1, 2].map((n) => ({ q: who + n }))),
	);
});

test('an execution that format 4 paused, with a Function node yet to run, finishes', async () => {
	const script = [
		({ userText }) => ['ask', 'echo'].map((name) => call(name, { q: userText })),
		report,
	];
	suite.server.model(script, { name: 'v4-model', reasoning: false });
	const run = await suite.run({ toJSON: () => structuredClone(functionsWorkflow) }, ask('fresh'), {
		until: 'waiting',
	});
	await swapIn(pausedBeforeFunction, run);
	const done = await suite.finish(run.id, () => ({ said: 'yes' }));
	expect(done.error ?? reported(done)).toEqual([[{ said: 'yes' }, { q: 'saved' }]]);
	expect(done.json('Agent')[0].trace[0].calls).toHaveLength(2);
});
