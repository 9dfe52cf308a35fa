import { say } from '../../stand-in';
import { start, useEngine } from '../../support/engine';
import { ask, generation, loop, withCredentials } from '../../support/workflow';

const engine = useEngine();

test.each([
	['Generation', (model, settings) => generation(model, {}, settings)],
	['Agent', (model, settings) => loop({ model, settings })],
])('a retry of %s looks again for a credential whose look-up failed', async (node, build) => {
	const { url, apiKey } = engine.server;
	let lookUps = 0;
	const credentials = {
		get responsesApi() {
			if (++lookUps === 1) throw new Error('The vault is busy');
			return { url, apiKey };
		},
	};
	const flow = build(engine.server.model([say('Hi')]), { retryOnFail: true, waitBetweenTries: 1 });
	const json = withCredentials(flow, { responsesApi: { id: '1', name: 'Ours' } });
	const run = await start(json, { items: ask('a', 'b'), credentials }).finished;
	expect([run.error ?? run.json(node).map(({ text }) => text), lookUps]).toEqual([['Hi', 'Hi'], 2]);
});
