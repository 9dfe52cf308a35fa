// While a round is open, a paused execution holds its loop's items only in the round's marker.
import { call } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool, wait } from '../../support/engineNodes';
import { report, reported } from '../../support/script';
import { loop, modelId } from '../../support/workflow';

const engine = useEngine();

const LOST = "The items of 'Agent' were lost while the execution was paused";

const pausingLoop = (...after) =>
	loop({ model: engine.server.model([call('a'), report]), tools: { a: [wait(), ...after] } });

function dropMarker({ executionData }) {
	for (const entry of executionData.nodeExecutionStack) delete entry.responsesLoop;
}

async function resumeWithoutMarker(flow) {
	const paused = await engine.run(flow);
	expect(paused.status).toBe('waiting');
	return await paused.resume(dropMarker);
}

test('with its marker, the loop finishes', async () => {
	const paused = await engine.run(pausingLoop(tool(() => ({ ok: true }))));
	expect(reported(await paused.resume())).toEqual([[{ ok: true }]]);
});

test.each([
	['Results', { ok: true }],
	['Appender', []],
])('without it, %s fails and says what to do', async (node, rows) => {
	const { error } = await resumeWithoutMarker(pausingLoop(tool(() => rows)));
	expect(error?.message).toBe(LOST);
	expect(error.node.name).toBe(node);
	expect(error.description).toContain('Run the workflow again');
});

test('where those two continue on error, Tool Calling fails', async () => {
	const flow = pausingLoop();
	for (const name of ['Results', 'Appender']) flow.node(name).onError = 'continueRegularOutput';
	const { error } = await resumeWithoutMarker(flow);
	expect(error?.message).toBe(LOST);
	expect(error.node.name).toBe('Agent');
});

test('where all three continue on error, an error item leaves on Done', async () => {
	const flow = pausingLoop();
	for (const name of ['Agent', 'Results', 'Appender'])
		flow.node(name).onError = 'continueRegularOutput';
	const run = await resumeWithoutMarker(flow);
	expect(run.json('Agent')).toMatchObject([{ error: LOST }]);
});

test('a model node that is no part of that loop still runs', async () => {
	const model = modelId(engine.server.model([report]));
	const run = await resumeWithoutMarker(
		pausingLoop(['responsesGeneration', { model, message: 'Hello' }]),
	);
	expect(run.json('a 2')).toMatchObject([{ text: '[]' }]);
});
