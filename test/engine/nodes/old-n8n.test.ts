// n8n before 2.16, which lacks `accumulateTokenUsage`.
import { say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { generation, loop } from '../../support/workflow';

jest.mock('n8n-workflow', () => ({
	...jest.requireActual('n8n-workflow'),
	accumulateTokenUsage: undefined,
}));

const engine = useEngine();

test.each([generation, (model) => loop({ model })])(
	'a model node names the version that it needs before a token is spent: %#',
	async (build) => {
		const model = engine.server.model([say('Hello')]);
		const run = await engine.run(build(model));
		expect([run.error.message, model.requests]).toEqual([
			expect.stringContaining('need n8n 2.16'),
			[],
		]);
	},
);
