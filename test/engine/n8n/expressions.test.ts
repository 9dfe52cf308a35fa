import { say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { Flow, generation } from '../../support/workflow';

const engine = useEngine();

test("a field that n8n's expressions refuse is refused in our parameters too", async () => {
	const message = '={{ $json.caller }}';
	const items = [{ json: { caller: 'Ann' } }];
	const evaluate = tool((_json, context) => context.evaluateExpression(message.slice(1), 0));
	const flow = new Flow().add('Evaluate', ...evaluate).wire('Start', 'Evaluate');
	const { error } = await engine.run(flow, items);
	expect(error.message).toContain('caller');

	const model = engine.server.model([say('Hello')]);
	const run = await engine.run(generation(model, { message }), items);
	expect(run.error?.message).toBe(error.message);
	expect(model.requests).toEqual([]);
});
