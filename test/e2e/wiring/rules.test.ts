import { call } from '../../stand-in';
import { code, tool } from '../../support/engineNodes';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { loopOverItems, merge } from '../../support/stockNodes';
import { report, reported } from '../../support/script';
import { addLoop, ask, fn, loop } from '../../support/workflow';

const engine = useEngineWithStockNodes();

const echo = () => tool(({ name }) => ({ from: name }));
const build = (parameters = {}) => {
	const model = engine.server.model([[call('a', {}), call('b', {})], report]);
	return { model, flow: loop({ model, tools: { a: echo(), b: echo() }, parameters }) };
};
const withMerge = (flow) =>
	flow
		.unwire('a', 'Results')
		.unwire('b', 'Results')
		.add('Merge', ...merge())
		.chain('a', ['Merge', 0], 'Results')
		.wire('b', ['Merge', 1]);
const withInnerAgent = (flow) =>
	addLoop(flow.unwire('a', 'Results'), {
		model: 'any',
		tools: { c: echo() },
		suffix: ' B',
		from: 'a',
	}).wire('Agent B', 'Results');
const withLoopOverItems = (flow) =>
	flow
		.unwire('a', 'Results')
		.add('Each', ...loopOverItems())
		.chain('a', 'Each', 'Results');

test.each([
	[
		'no wire back',
		(flow) => flow.unwire('Appender', 'Agent'),
		"'Appender' does not lead back to 'Agent'",
	],
	[
		'no Waiting wire',
		(flow) => flow.unwire('Agent', 'Appender'),
		"The 'Waiting' output of 'Agent' does not lead to a Message Appender",
	],
	[
		'a switched-off Appender',
		(flow) => (flow.node('Appender').disabled = true),
		'does not lead to a Message Appender',
	],
	[
		'a function with no branch',
		(flow) => flow.unwire('Agent', 'b'),
		"The 'b' output of 'Agent' does not lead to a Function Result Generator",
	],
	[
		'a branch with no end',
		(flow) => flow.unwire('a', 'Results'),
		"The 'a' output of 'Agent' does not lead to a Function Result Generator",
	],
	[
		'a branch that skips the Result Generator',
		(flow) => flow.wire('a', ['Appender', 1]),
		"'a' leads to 'Appender' without passing",
	],
	[
		'a Result Generator that leads nowhere',
		(flow) => flow.unwire('Results', 'Appender'),
		"'Results' does not lead to 'Appender'",
	],
	[
		'a Merge with an input from outside its branch',
		(flow) => withMerge(flow).wire('Start', ['Merge', 1]),
		"'Merge' is in a tool branch of 'Agent', but has an input from 'Start'",
	],
	[
		'a Merge on the way back',
		(flow) =>
			flow
				.unwire('Appender', 'Agent')
				.add('Merge', ...merge())
				.chain('Appender', ['Merge', 1], 'Agent'),
		"'Merge' waits for several inputs",
	],
	[
		"an inner agent that shares the outer one's Result Generator",
		(flow) => withInnerAgent(flow).unwire('c B', 'Results B').wire('c B', 'Results'),
		"'Results' serves both 'Agent' and 'Agent B'",
	],
	[
		"n8n's v2 engine",
		(flow) => (flow.settings.engineType = 'v2'),
		"cannot loop under n8n's v2 engine",
	],
	[
		'the legacy execution order',
		(flow) => (flow.settings.executionOrder = 'v0'),
		'legacy execution order',
	],
	[
		'Always Output Data',
		(flow) => (flow.node('Agent').alwaysOutputData = true),
		"'Always Output Data' is on",
	],
	[
		'wires left over from a removed function',
		(flow) => flow.node('Agent').parameters.functions.values.shift(),
		"'b' starts a branch that no function of 'Agent' leads to",
	],
	[
		'tools from the input with no branch',
		(flow) => (flow.node('Agent').parameters.options = { toolsFromInput: true }),
		"The 'Other Calls' output of 'Agent' does not lead to",
	],
])('%s is named before a token is spent', async (_mistake, spoil, message) => {
	const { model, flow } = build();
	spoil(flow);
	const run = await engine.run(flow, [{ json: { text: 'Hi', tools: [{ name: 'c' }] } }]);
	expect(run.error).toMatchObject({
		message: expect.stringContaining(message),
		description: expect.stringMatching(/\w.*\.$/),
	});
	expect(model.requests).toEqual([]);
});

describe("where n8n's internals are not as we know them", () => {
	const hidden = { hide: ['runExecutionData', 'workflow'] };

	test.each([
		[withMerge, "'Merge' waits for several inputs"],
		[withInnerAgent, "'Agent B' is a loop inside a tool branch of 'Agent'"],
		[withLoopOverItems, "'Each' is a loop inside a tool branch"],
	])('what needs them is refused: %#', async (change, message) => {
		const run = await engine.run(change(build().flow), ask('Hi'), hidden);
		expect(run.error.message).toContain(message);
	});

	test.each([[hidden], [{ hide: [...hidden.hide, 'getConnections'] }]])(
		'each call still gets a run of its own: %j',
		async (options) => {
			const model = engine.server.model([
				({ userText }) => [1, 2].map((n) => call('a', { q: userText + n })),
				report,
			]);
			const firstOnly = code((rows) => [rows[0].args]);
			const run = await engine.run(
				loop({ model, tools: { a: firstOnly } }),
				ask('x', 'y'),
				options,
			);
			expect(reported(run)).toEqual([
				[{ q: 'x1' }, { q: 'x2' }],
				[{ q: 'y1' }, { q: 'y2' }],
			]);
		},
	);
});

test.each([true, false])(
	'a Merge works with Allow Multi-Input Nodes %s',
	async (allowMultiInput) => {
		const { flow } = build({ options: { allowMultiInput } });
		expect(reported(await engine.run(withMerge(flow)))).toEqual([[{ from: 'a' }, { from: 'b' }]]);
	},
);

test('side paths and nodes on the way back are fine', async () => {
	const { flow } = build();
	flow
		.add('Log', ...echo())
		.wire('a', 'Log')
		.wire(['Agent', 1], 'Log');
	flow
		.unwire('Appender', 'Agent')
		.add('Pass', ...tool((json) => json))
		.chain('Appender', 'Pass', 'Agent');
	expect(reported(await engine.run(flow))).toEqual([[{ from: 'a' }, { from: 'b' }]]);
});

test('a node on the way back that drops the loop field is named', async () => {
	const { flow } = build();
	flow
		.unwire('Appender', 'Agent')
		.add('Set', ...tool(({ text }) => ({ text })))
		.chain('Appender', 'Set', 'Agent');
	expect((await engine.run(flow)).error.description).toContain("'loop' field unchanged");
});

describe('in the editor', () => {
	const manual = { mode: 'manual' };

	test('Tool Calling runs alone and gives sample calls, with a hint', async () => {
		const model = engine.server.model([call('a', { q: 'x' })]);
		const flow = loop({ model, functions: [fn('a', { q: 'string' })] }).unwire('Agent', 'Appender');
		const run = await engine.run(flow, ask('Hi'), manual);
		expect(run.json('Agent', 2)).toMatchObject([{ name: 'a', args: { q: 'x' } }]);
		expect(run.hints('Agent')[0]).toContain('does not lead to a Message Appender');
	});

	test('the Result Generator and the Appender work from pinned data, and do not circle for ever', async () => {
		const flow = loop({
			model: build().model,
			tools: { a: echo() },
			functions: [fn('a'), fn('b')],
			parameters: { routing: 'single' },
		});
		const first = await engine.run(flow, ask('Hi'), manual);
		const pinned = loop({ model: 'any', tools: { a: echo() } })
			.unwire('Agent', 'Appender')
			.unwire('Agent', 'a');
		pinned
			.add('Waiting', ...tool(() => first.json('Agent')[0]))
			.chain('Start', 'Waiting', 'Appender');
		pinned
			.add('Calls', ...tool(() => first.json('Agent', 1)[0]))
			.chain('Start', 'Calls', 'Results');
		pinned.unwire('Start', 'Agent').unwire('Appender', 'Agent');
		pinned.node('Results').parameters.options = { result: '={{ $json.name }}!' };
		const run = await engine.run(pinned, ask('Hi'), manual);
		expect(run.json('Appender')).toMatchObject([
			{
				text: 'Hi',
				loop: {
					results: [{ output: 'a!' }, { output: expect.stringContaining('returned nothing') }],
				},
			},
		]);

		const circling = await engine.run(flow, ask('Hi'), {
			...manual,
			pinData: { Agent: first.items('Agent').slice(0, 1) },
		});
		expect(circling.error.message).toBe("The same turn of 'Agent' came round again");
	});

	test('an explicit Call ID needs no Tool Calling at all', async () => {
		const { flow } = build();
		flow.unwire('Start', 'Agent').wire('Start', 'Results').unwire('Results', 'Appender');
		flow.node('Results').parameters.options = { callId: '={{ $json.id }}' };
		const run = await engine.run(flow, [{ json: { id: ' call_7 ', n: 1 } }], manual);
		expect(run.json('Results')).toEqual([
			{ type: 'function_call_output', call_id: 'call_7', output: '{"id":" call_7 ","n":1}' },
		]);
	});
});
