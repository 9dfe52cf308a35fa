import { call, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { loop } from '../../support/workflow';

const engine = useEngine();

const alwaysCalls = () => call('made_up', {});
const prices = { values: [{ input: 1_000_000, output: 0 }] };

describe.each([1, 2])('with no tool on offer, in node version %i', (typeVersion) => {
	const run = (model, options, settings = {}) =>
		engine.run(loop({ model, parameters: { options }, settings: { typeVersion, ...settings } }));

	test.each([
		['max_turns', { maxTurns: 3 }, 3],
		['token_budget', { maxTurns: 50, tokenBudget: 60 }, 3],
		['cost_budget', { maxTurns: 50, costBudget: 30, prices }, 3],
	])('%s ends the loop of a model that calls one anyway', async (reason, options, requests) => {
		const model = engine.server.model(alwaysCalls);
		const [item] = (await run(model, options)).json('Agent');
		expect(item.stop_reason).toBe(reason);
		expect(item.warnings.join()).toContain("called 'made_up', which did not run");
		expect(model.requests).toHaveLength(requests);
	});

	test('the limit can raise an error', async () => {
		const model = engine.server.model(alwaysCalls);
		const { error } = await run(model, { maxTurns: 3, onLimit: 'error' });
		expect(error.message).toBe('The model still wanted tools after 3 turns');
		expect(model.requests).toHaveLength(3);
	});

	test('an answer on the last turn is complete', async () => {
		const [item] = (await run(engine.server.model([say('Hi')]), { maxTurns: 1 })).json('Agent');
		expect(item.stop_reason).toBe('completed');
	});
});
