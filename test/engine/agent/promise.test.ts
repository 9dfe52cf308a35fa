// A loop ends with an answer or a named cause, whatever its branches do.
import { call, FORCED_ANSWER, fault, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { code, tool, wait } from '../../support/engineNodes';
import { report, reported } from '../../support/script';
import { addLoop, ask, fn, loop, startOf, WITH_FUNCTION_NODES } from '../../support/workflow';

const engine = useEngine();

const echo = (name) => tool(({ args }) => ({ [name]: args.q }));
const calls = (...specs) => specs.map((spec) => call(spec[0], { q: spec }));
const NOTHING = { result: null, note: 'The tool returned nothing.' };

describe('parallel calls on several branches', () => {
	const tools = () => ({ a: echo('a'), b: echo('b'), c: echo('c') });
	const expected = [[{ b: 'b1' }, { a: 'a1' }, { b: 'b2' }, { c: 'c1' }]];
	const script = [calls('b1', 'a1', 'b2'), calls('c1'), report];

	test('close each turn once with one Result Generator', async () => {
		const run = await engine.run(
			loop({ model: engine.server.model(script), tools: tools(), calls: 'together' }),
		);
		expect(reported(run)).toEqual(expected);
		expect(['Agent', 'Appender', 'a', 'b', 'c'].map(run.runs)).toEqual([3, 2, 1, 1, 1]);
		expect(run.json('Results').map(({ type }) => type)).toEqual(
			Array(4).fill('function_call_output'),
		);
	});

	test('close each turn once with one Result Generator per branch', async () => {
		const flow = loop({ model: engine.server.model(script), tools: tools(), calls: 'together' });
		for (const name of ['b', 'c']) {
			flow.unwire(name, 'Results').add(`Results ${name}`, 'functionResultGenerator');
			flow.chain(name, `Results ${name}`, ['Appender', 1]);
		}
		const run = await engine.run(flow);
		expect(reported(run)).toEqual(expected);
		expect(run.runs('Appender')).toBe(2);
	});
});

describe.each(['together', 'oneAtATime'])('a branch whose calls go %s', (mode) => {
	const runWith = (a, script = [calls('a1', 'a2', 'b1'), report], edit = (flow) => flow) =>
		engine.run(
			edit(loop({ model: engine.server.model(script), tools: { a, b: echo('b') }, calls: mode })),
		);

	test('with no rows tells the model that it returned nothing', async () => {
		expect(reported(await runWith(tool(() => [])))).toEqual([[NOTHING, NOTHING, { b: 'b1' }]]);
	});

	test('with no rows, alone in its turn, still closes the turn', async () => {
		const run = await runWith(
			tool(() => []),
			[calls('a1'), calls('a2'), report],
		);
		expect(reported(run)).toEqual([[NOTHING, NOTHING]]);
	});

	test('with rows for only some calls keeps each with its call', async () => {
		const run = await runWith(tool(({ args }) => (args.q === 'a2' ? [{ n: 1 }, { n: 2 }] : [])));
		expect(reported(run)).toEqual([[NOTHING, [{ n: 1 }, { n: 2 }], { b: 'b1' }]]);
	});

	test('with an error output gives the model the error', async () => {
		const failing = tool(
			({ args }) => (args.q === 'a1' ? Promise.reject(new Error('No such city')) : { ok: true }),
			{ onError: 'continueErrorOutput' },
		);
		const run = await runWith(failing, undefined, (flow) => flow.wire(['a', 1], 'Results'));
		expect(reported(run)).toEqual([[{ error: 'No such city' }, { ok: true }, { b: 'b1' }]]);
	});

	test('that forks and joins again gives the rows of both paths', async () => {
		const run = await runWith(echo('a'), undefined, (flow) =>
			flow.add('Second', ...echo('second')).chain(startOf('a'), 'Second', 'Results'),
		);
		expect(reported(run)[0][1]).toEqual([{ a: 'a2' }, { second: 'a2' }]);
	});

	describe('whose Code node loses pairing', () => {
		test('is matched by call_id, even with the rows reordered', async () => {
			const run = await runWith(
				code((rows) => rows.toReversed().map(({ call_id, args }) => ({ call_id, ...args }))),
			);
			expect(reported(run)[0].map(({ q }) => q)).toEqual(['a1', 'a2', undefined]);
		});

		test('is matched where only one call can be meant', async () => {
			const run = await runWith(
				code(() => [{ n: 1 }, { n: 2 }]),
				[calls('a1', 'b1'), report],
			);
			expect(reported(run)).toEqual([[[{ n: 1 }, { n: 2 }], { b: 'b1' }]]);
		});

		test('is refused by name only where the call would be a guess', async () => {
			const rows = [{ n: 1 }, { n: 2 }, { n: 3 }];
			const run = await runWith(code(() => rows));
			const refusal = {
				message: "It is not clear which call this row from 'a' answers",
				description: expect.stringContaining('pairedItem'),
			};
			expect(run.error ?? reported(run)).toMatchObject(
				mode === 'together' ? refusal : [[rows, rows, { b: 'b1' }]],
			);
		});
	});

	test('with a Wait node carries on from the saved execution, with half the round answered', async () => {
		const model = engine.server.model([calls('a1', 'b1'), calls('b2'), report]);
		const first = await engine.run(
			loop({ model, tools: { a: echo('a'), b: [wait(), echo('b')] } }),
		);
		expect([first.status, first.runs('Results')]).toEqual(['waiting', 1]);
		const run = await (await first.resume()).resume();
		expect(reported(run)).toEqual([[{ a: 'a1' }, { b: 'b1' }, { b: 'b2' }]]);
		expect(model.requests).toHaveLength(3);
	});
});

test('bad arguments and unknown functions run no branch, and the model is told what to correct', async () => {
	const model = engine.server.model([
		[call('a', '{"n": 1'), call('a', { n: 'one' }), call('a', {}), call('z', {})],
		call('a', { n: 1 }),
		report,
	]);
	const run = await engine.run(
		loop({ model, tools: { a: tool(({ args }) => args) }, functions: [fn('a', { n: 'integer' })] }),
	);
	expect(reported(run)[0]).toEqual([
		{ error: expect.stringContaining('not a valid JSON object') },
		{ error: expect.stringContaining("'n' must be integer") },
		{ error: expect.stringContaining("'n' is missing") },
		{ error: "There is no function 'z'. The functions are: a." },
		{ n: 1 },
	]);
	expect(run.runs('a')).toBe(1);
});

describe('a batch', () => {
	const countdown = (context) =>
		context.turn > Number(context.userText)
			? report(context)
			: call('a', { q: `${context.userText}.${context.turn}` }, { callId: `call_${context.turn}` });

	test('keeps to its concurrency', async () => {
		const model = engine.server.model(countdown, { delayMs: 30 });
		const parameters = { options: { concurrency: 3 } };
		await engine.run(loop({ model, tools: { a: echo('a') }, parameters }), ask(...'1111111'));
		expect(model.maxInFlight).toBe(3);
	});

	test('passes through two agents in sequence, each with its own turns', async () => {
		const first = engine.server.model((context) =>
			context.turn === 1 ? calls('a0') : say(context.userText),
		);
		const flow = loop({ model: first, tools: { a: echo('a') } });
		addLoop(flow, {
			model: engine.server.model(countdown),
			tools: { a: echo('a') },
			suffix: ' B',
			from: 'Agent',
		});
		const run = await engine.run(flow, ask('2', '1'));
		expect(reported(run, 'Agent B')).toEqual([[{ a: '2.1' }, { a: '2.2' }], [{ a: '1.1' }]]);
		expect(run.json('Agent B').map(({ turn }) => turn)).toEqual([3, 2]);
	});
});

describe('a model that never stops calling', () => {
	const runWith = async (options) => {
		const model = engine.server.model(() => calls('a1'));
		return {
			model,
			run: await engine.run(loop({ model, tools: { a: echo('a') }, parameters: { options } })),
		};
	};

	test('is made to answer on its tenth turn', async () => {
		const { model, run } = await runWith({});
		expect(run.json('Agent')).toMatchObject([
			{ text: FORCED_ANSWER, stop_reason: 'max_turns', turn: 10, has_tool_call: false },
		]);
		expect(model.requests.map((body) => body.tool_choice)).toEqual([...Array(9), 'none']);
	});

	test('raises an error at the limit if asked to', async () => {
		const { run } = await runWith({ maxTurns: 2, onLimit: 'error' });
		expect(run.error.message).toBe('The model still wanted tools after 2 turns');
		expect(run.runs('a')).toBe(1);
	});

	test('is stopped by the token budget', async () => {
		const { run } = await runWith({ tokenBudget: 80 });
		expect(run.json('Agent')).toMatchObject([
			{ text: FORCED_ANSWER, stop_reason: 'token_budget', turn: 3 },
		]);
	});
});

describe('one bad item', () => {
	const runWith = (settings, parameters = {}, script = undefined) => {
		const model = engine.server.model(
			script ?? [
				calls('a1'),
				(context) =>
					context.userText === 'bad' ? fault.status(400, { message: 'No.' }) : calls('a2'),
				report,
			],
		);
		return engine.run(
			loop({ model, tools: { a: echo('a') }, settings, parameters }),
			ask('good', 'bad', 'fine'),
		);
	};
	const failure = {
		error: 'No.',
		details: expect.objectContaining({
			item: 1,
			status: 400,
			turn: 1,
			messages: expect.any(Array),
		}),
	};

	test('stops the workflow by default, naming the item', async () => {
		const run = await runWith({});
		expect(run.error).toMatchObject({ message: 'No.', context: { itemIndex: 1 } });
		expect(run.json('Agent')).toEqual([]);
	});

	test('leaves in its place as an error, with Continue', async () => {
		const run = await runWith({ onError: 'continueRegularOutput' });
		expect(run.json('Agent')).toEqual([
			expect.objectContaining({ turn: 3 }),
			failure,
			expect.objectContaining({ turn: 3 }),
		]);
	});

	test('leaves once on the error output, with its history', async () => {
		const run = await runWith({ onError: 'continueErrorOutput' });
		expect(run.json('Agent').map(({ stop_reason }) => stop_reason)).toEqual([
			'completed',
			'completed',
		]);
		expect(run.json('Agent', 3)).toEqual([{ text: 'bad', loop: expect.anything(), ...failure }]);
		expect(run.json('Agent', 3)[0].details.messages.at(-1).type).toBe('function_call_output');
	});

	test('leaves once on the error output under single routing', async () => {
		const run = await runWith({ onError: 'continueErrorOutput' }, { routing: 'single' });
		expect(run.json('Agent', WITH_FUNCTION_NODES ? 3 : 2)).toMatchObject([failure]);
		expect(run.json('Agent').filter(({ stop_reason }) => stop_reason === 'completed')).toHaveLength(
			2,
		);
	});

	test('is the only one that Retry On Fail sends again', async () => {
		const seen = [];
		const script = (context) => {
			seen.push(context.userText);
			return context.userText === 'bad' && context.attempt === 1 ? fault.status(400) : say('ok');
		};
		const run = await runWith({ retryOnFail: true, waitBetweenTries: 0 }, {}, script);
		expect(run.json('Agent').map(({ text }) => text)).toEqual(['ok', 'ok', 'ok']);
		expect(seen.sort()).toEqual(['bad', 'bad', 'fine', 'good']);
	});
});

test.each([
	['continueRegularOutput', 0],
	['continueErrorOutput', 3],
])('a failure of the whole node never looks like an answer (%s)', async (onError, output) => {
	const flow = loop({ model: 'any', tools: { a: echo('a') }, settings: { onError } }).unwire(
		'Appender',
		'Agent',
	);
	const run = await engine.run(flow, ask('x', 'y'));
	const error = "'Appender' does not lead back to 'Agent'";
	expect(run.json('Agent', output)).toMatchObject([{ error }, { error }]);
	expect(run.json('Agent').filter((json) => !json.error)).toEqual([]);
});
