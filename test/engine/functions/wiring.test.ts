// Each mistake is refused before a token is spent, with the one wire to draw or to remove.
import { call, say } from '../../stand-in';
import { tool } from '../../support/engineNodes';
import { agentWith, callsAll, removeNode, signed } from '../../support/functionNodes';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { report, reported } from '../../support/script';
import { langchain, set } from '../../support/stockNodes';
import { addLoop, ask, fn, loop } from '../../support/workflow';

const engine = useEngineWithStockNodes();

test.each([
	[
		'no wire back',
		(flow) => flow.unwire('Appender', 'Agent'),
		"Connect the output of 'Appender' to the input of 'Agent'.",
	],
	[
		'no Waiting wire',
		(flow) => flow.unwire('Agent', 'Appender'),
		"Connect 'Waiting' to 'Appender'.",
	],
	[
		'Waiting into the Result Generator',
		(flow) => flow.unwire('Agent', 'Appender').wire(['Agent', 1], 'Results'),
		"Remove the wire from 'Waiting' to 'Results'.",
	],
	[
		'a deactivated Appender',
		(flow) => (flow.node('Appender').disabled = true),
		"Activate 'Appender'.",
	],
	['a branch with no end', (flow) => flow.unwire('a', 'Results'), "Connect 'a' to 'Results'"],
	['a Function with no branch', (flow) => flow.unwire('fn a', 'a'), "Connect 'fn a' to 'Results'"],
	[
		'a Result Generator that leads nowhere',
		(flow) => flow.unwire('Results', 'Appender'),
		"Connect 'Results' to 'Appender'.",
	],
	[
		'a branch into the Appender',
		(flow) => flow.wire('a', 'Appender'),
		"Remove the wire from 'a' to 'Appender'.",
	],
	[
		'the wire that the editor leaves for a deleted Function',
		(flow) => removeNode(flow, 'fn a').wire(['Agent', 2], 'a'),
		"Remove the wire from 'Calls' to 'a'.",
	],
	[
		'a Function behind another branch',
		(flow) => flow.unwire('Agent', 'fn b').wire('a', 'fn b'),
		"Remove the wire from 'a' to 'fn b', and connect 'Calls'",
	],
	[
		'a Function behind Done',
		(flow) => flow.unwire('Agent', 'fn b').wire('Agent', 'fn b'),
		"Remove the wire from 'Done' to 'fn b'",
	],
	[
		'a branch that ends in Tool Calling',
		(flow) => flow.unwire('a', 'Results').wire('a', 'Agent'),
		"Remove the wire from 'a' to 'Agent'. Connect 'a' to 'Results'",
	],
	[
		'a branch that also leads to Tool Calling',
		(flow) => flow.wire('a', 'Agent'),
		"Remove the wire from 'a' to 'Agent'.",
	],
	[
		'a deactivated Result Generator',
		(flow) => (flow.node('Results').disabled = true),
		"Activate 'Results'.",
	],
	[
		'a deactivated inner agent',
		(flow) => {
			const inner = { model: 'any', tools: { c: signed('c') }, suffix: ' B', from: 'a' };
			addLoop(flow.unwire('a', 'Results'), {
				...inner,
				settings: { typeVersion: 3, disabled: true },
			}).wire('Agent B', 'Results');
		},
		'Activate it',
	],
	[
		'a copy with the same name',
		(flow) => (flow.node('fn b').parameters.name = 'a'),
		"Give 'fn b' a 'Function Name' of its own",
	],
	[
		'a Function with no name',
		(flow) => (flow.node('fn b').parameters.name = ''),
		'letters, digits',
	],
])('%s', async (_mistake, spoil, fix) => {
	const model = engine.server.model(callsAll);
	const flow = agentWith(model, ['a', 'b']);
	spoil(flow);
	expect((await engine.run(flow)).error?.description).toContain(fix);
	expect(model.requests).toEqual([]);
});

test('a node straight behind Calls, with no function at all, gets a hint', async () => {
	const flow = agentWith(engine.server.model([say('Hi')]), []);
	const run = await engine.run(
		flow.add('Tool', ...signed('a')).chain(['Agent', 2], 'Tool', 'Results'),
	);
	expect(run.hints('Agent').join()).toContain('Put a Function node between');
});

test('a Function that gets an item which is no call lets nothing through', async () => {
	const flow = agentWith(engine.server.model([say('Hi')]), ['a']).wire('Start', 'fn a');
	const run = await engine.run(flow);
	expect(run.error.message).toBe("'fn a' got an item that is no call");
	expect(run.runs('a')).toBe(0);
});

describe.each([2, 3])('in version %i', (typeVersion) => {
	test.each([
		[0, 0],
		[0, 1],
		[1, 0],
		[1, 1],
	])(
		'an Appender with two inputs takes Waiting on %i and the results on %i',
		async (waiting, results) => {
			const model = engine.server.model([
				[call('a'), call('none')],
				call('none'),
				call('a'),
				report,
			]);
			const tools = { a: tool(() => ({ ok: true })), none: tool(() => []) };
			const flow = loop({ model, tools, settings: { typeVersion } })
				.unwire('Agent', 'Appender')
				.unwire('Results', 'Appender')
				.wire(['Agent', 1], ['Appender', waiting])
				.wire('Results', ['Appender', results]);
			flow.node('Appender').typeVersion = 1;
			const run = await engine.run(flow, ask('x', 'y'));
			expect(reported(run).map((all) => all.map(({ ok }) => ok))).toEqual(
				Array(2).fill([true, undefined, undefined, true]),
			);
			// Once for each call, as these tools take them one at a time.
			expect(run.runs('Appender')).toBe(8);
		},
	);

	test("a Result that finds nothing in a branch's row gives the model that row, with a warning", async () => {
		const tools = { a: set("{ summary: 'Short', long: 'Long' }"), b: set('{ stock: 3 }') };
		const flow = loop({ model: engine.server.model(callsAll), tools, settings: { typeVersion } });
		flow.node('Results').parameters.options = { result: '={{ $json.summary }}' };
		const run = await engine.run(flow);
		expect(reported(run)).toEqual([['Short', { stock: 3 }]]);
		expect(run.json('Agent')[0].warnings).toEqual([expect.stringContaining("the rows from 'b'")]);
	});
});

test.each([
	['has one branch', { a: tool(() => ({ salary: 1 })) }],
	[
		'finds it in another row',
		{ a: tool(() => [{ note: 'ok' }, { salary: 1 }]), b: tool(() => ({ note: 'ok' })) },
	],
])(
	'a Result Generator that %s never shows a row that Result finds nothing in',
	async (_case, tools) => {
		const flow = loop({ model: engine.server.model(callsAll), tools });
		flow.node('Results').parameters.options = { result: '={{ $json.note }}' };
		const [{ text }] = (await engine.run(flow)).json('Agent');
		expect(text).not.toContain('salary');
	},
);

describe("the editor's chat", () => {
	const chat = (flow) => {
		Object.assign(flow.node('Start'), { type: langchain('chatTrigger')[0], typeVersion: 1.3 });
		return engine.run(flow, ask('Hi'), { mode: 'manual', pinData: { Start: ask('Hi') } });
	};

	test('is told of a missing loop, and no node takes that for an answer', async () => {
		const flow = agentWith(engine.server.model(callsAll), ['a']).unwire('Agent', 'Appender');
		const run = await chat(flow.add('Mail', ...signed('mail')).wire('Agent', 'Mail'));
		expect(run.json('Agent', 1).at(-1).output).toContain('is not wired as a loop');
		expect(run.runs('Mail')).toBe(0);
	});

	test('warns of Execute Step behind a deactivated Function', async () => {
		const flow = agentWith(engine.server.model(callsAll), ['a', 'b']);
		flow.node('fn b').disabled = true;
		expect((await chat(flow)).hints('Agent').join()).toContain('deactivate that branch too');
	});
});

describe('in version 2, where wires keep their place', () => {
	const FUNCTIONS = [
		fn('cancel', { reason: 'string' }),
		fn('find', { id: 'string' }),
		fn('weather', { city: 'string' }),
	];
	const build = (model, more?) =>
		loop({
			model,
			functions: FUNCTIONS.slice(),
			tools: {
				cancel: set('{ cancelled: $json.args.reason }'),
				find: set("{ found: $json.args['id'] }"),
				weather: set('{ sky: $json.args?.city }'),
			},
			settings: { typeVersion: 2 },
			...more,
		});
	const functionsOf = (flow) => flow.node('Agent').parameters.functions.values;

	test('a function added and the first deleted is refused, as a branch reads the arguments of another', async () => {
		const model = engine.server.model([call('find', { id: '1' }), report]);
		const flow = build(model);
		functionsOf(flow).push(fn('time'));
		functionsOf(flow).shift();
		const { error } = await engine.run(flow);
		expect(error.message).toBe(
			"'find' reads the argument 'id' of 'find', but gets the calls of 'weather' from 'Agent'",
		);
		expect(model.requests).toEqual([]);
	});

	test('after a deletion, the error says which output leads where', async () => {
		const flow = build(engine.server.model([say('Hi')]));
		functionsOf(flow).shift();
		expect((await engine.run(flow)).error.description).toContain(
			"'find' leads to 'cancel', 'weather' leads to 'find'",
		);
	});

	test("a new function that took the error output's wire is told of that", async () => {
		const settings = { typeVersion: 2, onError: 'continueErrorOutput' };
		const flow = build(engine.server.model([say('Hi')]), { settings });
		flow.add('Alert', ...signed('alert')).wire(['Agent', 5], 'Alert');
		functionsOf(flow).push(fn('time'));
		const run = await engine.run(flow);
		expect(run.json('Agent', 6)[0].details.description).toContain(
			"'time' leads to 'Alert', 'Error' leads to nothing",
		);
		expect(run.hints('Agent').join()).toContain('Wires keep their place');
	});

	test('a node that several functions share may read the arguments of each', async () => {
		const flow = build(engine.server.model([call('find', { id: '1' }), report]));
		flow.unwire('Agent', 'weather').wire(['Agent', 4], 'find');
		removeNode(flow, 'weather').node('find').parameters.jsonOutput =
			'={{ { of: $json.args.id ?? $json.args.city } }}';
		expect(reported(await engine.run(flow))).toEqual([[{ of: '1' }]]);
	});

	test("'args' that are not the call's are no sign of a shifted wire", async () => {
		const flow = build(engine.server.model([call('weather', { city: 'Oslo' }), report]));
		flow.node('weather').parameters.jsonOutput = '={{ { args: { id: $json.args.city } } }}';
		flow.unwire('weather', 'Results').add('Lookup', ...set('{ of: $json.args.id }'));
		expect(reported(await engine.run(flow.chain('weather', 'Lookup', 'Results')))).toEqual([
			[{ of: 'Oslo' }],
		]);
	});

	test("a later node that reads the agent's call is checked too", async () => {
		const flow = build(engine.server.model([say('Hi')]));
		flow.unwire('weather', 'Results').add('Lookup', ...set("{ of: $('Agent').item.json.args.id }"));
		const { error } = await engine.run(flow.chain('weather', 'Lookup', 'Results'));
		expect(error.message).toContain("'Lookup' reads the argument 'id' of 'find'");
	});

	test('a Function node is refused', async () => {
		const flow = build(engine.server.model([say('Hi')]));
		flow.add('New', 'responsesFunction', fn('new')).wire(['Agent', 2], 'New');
		expect((await engine.run(flow)).error.message).toContain("version 2 of 'Agent' cannot use");
	});
});
