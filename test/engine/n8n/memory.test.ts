// Carrying a history from one execution to the next, and mending one that an aborted run left open.
import { call, fault } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { findOpenCalls } from '../../../lib/history/items';
import { recall } from '../../support/script';
import { ask, fn, generation, loop } from '../../support/workflow';

const engine = useEngine();

const continuing = (state, options = {}) => ({
	state,
	conversationId: '={{ $json.conversation_id }}',
	previousResponseId: '={{ $json.response_id }}',
	options: { history: '={{ JSON.stringify($json.messages) }}', ...options },
});
const next = (json, text) => [{ json: { ...json, text } }];
const openIn = (id) => findOpenCalls(engine.server.conversationItems(id));

describe.each(['replay', 'previousResponse', 'conversation'])('under %s', (state) => {
	const agent = (script, options?, extra = {}) =>
		loop({
			model: engine.server.model(script),
			tools: { a: tool(() => ({})) },
			parameters: continuing(state, options),
			...extra,
		});

	test('a call that an aborted run left open is repaired with a warning, unless that is turned off', async () => {
		const [waiting] = (
			await engine.run(
				generation(engine.server.model([call('a', {})]), continuing(state)),
				ask('one'),
			)
		).json('Generation');
		const refused = await engine.run(
			agent(recall, { repairOpenCalls: false }),
			next(waiting, 'two'),
		);
		expect(refused.error).toMatchObject({
			message: expect.stringContaining('No tool output found'),
			description: expect.stringContaining("'Repair Unanswered Calls'"),
		});
		const run = await engine.run(agent(recall), next(waiting, 'two'));
		expect(run.json('Agent')).toMatchObject([
			{ text: 'one+two', warnings: [expect.stringContaining("left the call 'a'")] },
		]);
	});

	test('a loop that a function ended goes on without a warning', async () => {
		const functions = [fn('a'), fn('ask_user', { question: 'string' }, { endsLoop: true })];
		const [asked] = (
			await engine.run(
				agent([call('ask_user', { question: 'Why?' })], {}, { functions }),
				ask('one'),
			)
		).json('Agent');
		expect(asked).toMatchObject({
			stop_reason: 'final_function',
			final_function: 'ask_user',
			json_output: { question: 'Why?' },
		});
		const [done] = (await engine.run(agent(recall, {}, { functions }), next(asked, 'two'))).json(
			'Agent',
		);
		expect([done.text, done.warnings]).toEqual(['one+two', undefined]);
	});
});

describe('a conversation', () => {
	const conversationOf = (model) => model.requests[0].conversation;
	const build = (model, extra = {}, options = {}) =>
		loop({
			model,
			tools: { a: tool(() => ({ ok: 1 })) },
			parameters: continuing('conversation', options),
			...extra,
		});

	test.each([
		['the turn limit raises an error', () => call('a', {}), {}, { maxTurns: 1, onLimit: 'error' }],
		['the next request fails', [call('a', {}), fault.status(400)], {}, {}],
		[
			'a tool node fails',
			[call('a', {})],
			{ tools: { a: tool(() => Promise.reject(new Error('Down'))) } },
			{},
		],
	])('has no open call after %s', async (_why, script, extra, options) => {
		const model = engine.server.model(script);
		expect((await engine.run(build(model, extra, options))).status).toBe('error');
		expect(engine.server.conversationItems(conversationOf(model)).at(-1).type).toBe(
			'function_call_output',
		);
		expect(openIn(conversationOf(model))).toEqual([]);
	});

	test('takes the items that share it one whole loop after another', async () => {
		const model = engine.server.model([call('a', {}), recall], { delayMs: 5 });
		const [first] = (await engine.run(build(model), ask('one'))).json('Agent');
		const run = await engine.run(build(model), [
			...next(first, 'two'),
			...ask('apart'),
			...next(first, 'three'),
		]);
		expect(run.json('Agent').map(({ text }) => text)).toEqual([
			'one+two',
			'apart',
			'one+two+three',
		]);
	});

	test('that was just created comes out with the error too', async () => {
		const model = engine.server.model([fault.status(400)]);
		const run = await engine.run(build(model, { settings: { onError: 'continueRegularOutput' } }));
		expect(run.json('Agent')[0].details.conversation_id).toBe(conversationOf(model));
	});
});
