import { call, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { report } from '../../support/script';
import { fn, loop, WITH_FUNCTION_NODES } from '../../support/workflow';

const engine = useEngine();

const weather = () => tool(({ args }) => ({ city: args.q, degrees: 21 }));
const twoRounds = [call('weather', { q: 'Oslo' }), call('weather', { q: 'Rome' }), report];

describe.each(['replay', 'previousResponse', 'conversation'])('with %s state', (state) => {
	describe.each(['perFunction', 'single'])('and %s routing', (routing) => {
		test.each(['responsesApi', 'openAiApi'])(
			'the loop answers with the %s credential',
			async (authentication) => {
				const model = engine.server.model(twoRounds);
				const run = await engine.run(
					loop({
						model,
						tools: { weather: weather() },
						parameters: { state, routing, authentication },
					}),
				);

				expect(run.error).toBeUndefined();
				const answers = run.json('Agent').filter(({ has_tool_call }) => !has_tool_call);
				expect(answers).toHaveLength(1);
				expect(answers[0]).toMatchObject({
					text: '[{"city":"Oslo","degrees":21},{"city":"Rome","degrees":21}]',
					stop_reason: 'completed',
					turn: 3,
					response_id: expect.stringMatching(/^resp_/),
					usage: { output_tokens: 30 },
				});
				expect(answers[0].messages).toHaveLength(state === 'replay' ? 9 : 0);
				expect('conversation_id' in answers[0]).toBe(state === 'conversation');
				expect(model.requests.map(({ input }) => input.length)).toEqual(
					state === 'replay' ? [1, 4, 7] : [1, 1, 1],
				);
				expect(model.requests.map(({ store }) => store)).toEqual(Array(3).fill(state !== 'replay'));
			},
		);
	});
});

test('a call holds its ID, name, arguments and round, and no history', async () => {
	const model = engine.server.model([call('weather', { q: 'Oslo' }, { callId: 'call_1' }), report]);
	const run = await engine.run(loop({ model, tools: { weather: weather() } }));
	expect(run.json('Agent', 2)).toEqual([
		{
			call_id: 'call_1',
			name: 'weather',
			args: { q: 'Oslo' },
			round: {
				node: 'Agent',
				id: expect.any(String),
				item: 0,
				...(WITH_FUNCTION_NODES && { function: 'weather' }),
			},
		},
	]);
});

describe('functions', () => {
	const schema = {
		type: 'object',
		properties: { city: { type: 'string' }, days: { type: 'integer' } },
		required: ['city'],
	};
	test.each([
		['fields', fn('weather', { city: 'string', days: { type: 'integer', required: false } })],
		['a schema', { name: 'weather', define: 'schema', schema: JSON.stringify(schema) }],
	])('defined by %s are strict, and an optional field stays optional', async (_how, definition) => {
		const model = engine.server.model([call('weather', { city: 'Oslo', days: null }), report]);
		const run = await engine.run(
			loop({ model, tools: { weather: weather() }, functions: [definition] }),
		);
		expect(model.requests[0].tools[0]).toMatchObject({
			strict: true,
			parameters: { required: ['city', 'days'], additionalProperties: false },
		});
		expect(run.json('Agent', 2)[0].args).toEqual({ city: 'Oslo' });
	});

	test('defined by an example take arguments of that shape', async () => {
		const model = engine.server.model([
			[call('weather', { town: 'Oslo' }), call('weather', { city: 'Oslo' })],
			report,
		]);
		const functions = [{ name: 'weather', define: 'example', example: '{ "city": "Paris" }' }];
		const run = await engine.run(loop({ model, tools: { weather: weather() }, functions }));
		expect(run.json('Agent', 2).map(({ args }) => args)).toEqual([{ city: 'Oslo' }]);
	});

	test('named like a fixed output still leave on their own', async () => {
		const model = engine.server.model([call('Done', {}), report]);
		const run = await engine.run(loop({ model, tools: { Done: tool(() => ({ ok: 1 })) } }));
		expect(run.json('Agent').map(({ text }) => text)).toEqual(['[{"ok":1}]']);
	});
});

test.each([
	[{}, [undefined, undefined]],
	[{ toolChoice: 'auto' }, ['auto', 'auto']],
	[{ toolChoice: 'none' }, ['none']],
	[{ toolChoice: 'required' }, ['required', undefined]],
	[
		{ toolChoice: 'named', toolName: ' weather ' },
		[{ type: 'function', name: 'weather' }, undefined],
	],
])('tool choice %j is sent as %j', async (options, expected) => {
	const model = engine.server.model([call('weather', { q: 'Oslo' }), report]);
	await engine.run(loop({ model, tools: { weather: weather() }, parameters: { options } }));
	expect(model.requests.map((body) => body.tool_choice)).toEqual(expected);
});

test('a tool choice that names no tool lists the tools', async () => {
	const model = engine.server.model([say('never')]);
	const run = await engine.run(
		loop({ model, tools: { weather: weather() }, parameters: { options: { toolName: 'wether' } } }),
	);
	expect(run.error).toMatchObject({
		message: expect.stringContaining("'wether'"),
		description: expect.stringContaining('weather'),
	});
	expect(model.requests).toEqual([]);
});

test('each request starts with the bytes of the one before, so that the prompt cache hits', async () => {
	const model = engine.server.model(twoRounds);
	await engine.run(
		loop({
			model,
			tools: { weather: weather() },
			parameters: { instructions: 'Be brief.', options: { maxTurns: 3 } },
		}),
	);
	const bodies = engine.server.requests
		.filter(({ body }) => body?.model === model.name)
		.map(({ raw }) => raw);
	expect(bodies).toHaveLength(3);
	expect(bodies[0]).toMatch(/"instructions".*"tools".*"input":\[.*\]\}$/);
	expect(bodies[1].startsWith(bodies[0].slice(0, -2))).toBe(true);
	expect(bodies[2].startsWith(bodies[1].slice(0, -2))).toBe(true);
});
