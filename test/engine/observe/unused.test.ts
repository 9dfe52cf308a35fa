import { call, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool, wait } from '../../support/engineNodes';
import { loop } from '../../support/workflow';

const mockLoaded = [];
jest.mock('@opentelemetry/api', () => mockLoaded.push('tracing'));
jest.mock(
	'../../../lib/observe/report/page',
	() => (mockLoaded.push('report'), { reportPage: () => '' }),
);

const engine = useEngine();

test('an agent that nobody watches keeps no log, and loads nothing for one', async () => {
	const model = engine.server.model([call('a'), say('Done')]);
	const tools = { a: [wait(), tool(() => ({ ok: 1 }))] };
	const plain = await engine.run(loop({ model, tools }));
	await plain.resume();
	expect([plain.saved().includes('traceId'), mockLoaded]).toEqual([false, []]);

	const watched = await engine.run(
		loop({ model, tools, parameters: { options: { runReport: true } } }),
	);
	await watched.resume();
	expect([watched.saved().includes('traceId'), mockLoaded]).toEqual([true, ['report']]);
});
