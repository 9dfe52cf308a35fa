// What the ledger costs: in rounds, in what a Code node is sent, and in the saved execution.
import { call } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { report, reported } from '../../support/script';
import { ask, loop } from '../../support/workflow';

const engine = useEngine();

test("a turn's later rounds carry only the item whose call they serve", async () => {
	const model = engine.server.model([({ userText }) => call('a', { q: userText }), report]);
	const texts = Array.from({ length: 20 }, (_text, n) => String(n));
	const run = await engine.run(
		loop({ model, tools: { a: tool(({ args }) => args) } }),
		ask(...texts),
	);
	expect(reported(run)).toEqual(texts.map((q) => [{ q }]));
	expect([run.runs('a'), run.json('Agent', 1).length, run.json('Appender').length]).toEqual([
		20,
		20,
		19 + 20,
	]);
});

test('the flow context that n8n sends to a Code node holds no history, nor does a finished loop keep one', async () => {
	const sizes = [];
	let flowContext;
	const measure = tool((_json, context) => {
		flowContext = context.getContext('flow');
		sizes.push(JSON.stringify(flowContext).length);
		return { long: 'x'.repeat(50_000) };
	});
	const model = engine.server.model([call('a'), call('a'), call('a'), report]);
	const run = await engine.run(loop({ model, tools: { a: measure } }));
	expect(reported(run)[0]).toHaveLength(3);
	expect(Math.max(...sizes, JSON.stringify(flowContext).length)).toBeLessThan(2000);
});
