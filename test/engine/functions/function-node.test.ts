// Version 3: each function is a node behind Calls.
import { call, say } from '../../stand-in';
import { tool, wait } from '../../support/engineNodes';
import { agentWith, callsAll, offeredTo, signed } from '../../support/functionNodes';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { report, reported } from '../../support/script';
import { base, ifTrue, merge, set } from '../../support/stockNodes';
import { ask, fn } from '../../support/workflow';

const engine = useEngineWithStockNodes();

const result = (name, q = 'Hello') => ({ branch: name, got: name, q });
const calling = (...names) =>
	engine.server.model([names.map((name) => call(name, { q: 'Hello' })), report]);

test('each Function lets only its own calls through, and each item gets its own results', async () => {
	const run = await engine.run(agentWith(engine.server.model(callsAll), ['a', 'b']), ask('x', 'y'));
	expect(run.json('fn a')).toMatchObject([{ name: 'a' }, { name: 'a' }]);
	expect(reported(run)).toEqual(['x', 'y'].map((q) => [result('a', q), result('b', q)]));
});

test('a Function with no call in a round leaves no run, even with Always Output Data', async () => {
	const flow = agentWith(calling('b'), ['a', 'b', 'c']);
	flow.node('fn c').alwaysOutputData = true;
	const run = await engine.run(flow);
	expect(Object.keys(run.runData).sort()).toEqual([
		'Agent',
		'Appender',
		'Results',
		'Start',
		'b',
		'fn b',
	]);
});

test('Execute Once on a Function drops no call', async () => {
	const flow = agentWith(calling('a', 'b', 'b'), ['a', 'b']);
	flow.node('fn b').executeOnce = true;
	expect(reported(await engine.run(flow))).toEqual([['a', 'b', 'b'].map((name) => result(name))]);
});

test('a branch reads the item that its call came from', async () => {
	const tools = {
		b: [
			'n8n-nodes-base.set',
			{
				mode: 'raw',
				jsonOutput: "={{ { from: $('Start').item.json.text, call: $('fn b').item.json.name } }}",
			},
			{ typeVersion: 3.4 },
		],
	};
	const run = await engine.run(agentWith(calling('a', 'b'), ['a'], { tools }), ask('x', 'y'));
	expect(reported(run).map((results) => results[1])).toEqual([
		{ from: 'x', call: 'b' },
		{ from: 'y', call: 'b' },
	]);
});

test('a call that goes alone keeps its place on the canvas', async () => {
	const tools = { a: [base('limit', 1, {}), set("{ of: $('Agent').item.json.name }")] };
	const { runData } = await engine.run(agentWith(calling('a', 'b'), ['a', 'b'], { tools }));
	expect(runData.a[0].executionIndex).toBeLessThan(runData.b[0].executionIndex);
});

test.each([
	"$('Agent').first()",
	'$("Agent").all()[0]',
	"$items('Agent', 2)[0]",
	"$('Ag' + 'ent').first()",
])("a branch that reads %s gets its own call, and not another function's", async (read) => {
	const tools = { b: set(`{ first: ${read}.json.name }`) };
	const run = await engine.run(agentWith(calling('a', 'b'), ['a'], { tools }));
	expect(reported(run)).toEqual([[result('a'), { first: 'b' }]]);
});

describe('a deactivated Function', () => {
	test.each(['a', 'b'])("(%s) is not offered, and its branch gets nobody's calls", async (off) => {
		const model = engine.server.model(callsAll);
		const flow = agentWith(model, ['a', 'b']);
		flow.node(`fn ${off}`).disabled = true;
		const run = await engine.run(flow);
		expect(offeredTo(model)).toEqual([off === 'a' ? 'b' : 'a']);
		expect(run.runs(off)).toBe(0);
	});

	test('stays shut after a Wait', async () => {
		const flow = agentWith(engine.server.model([call('a'), call('a'), report]), ['a', 'b'], {
			tools: { a: [wait(), signed('a')] },
		});
		flow.node('fn b').disabled = true;
		let run = await engine.run(flow);
		while (run.status === 'waiting') run = await run.resume();
		expect(reported(run)[0]).toHaveLength(2);
		expect(run.runs('b')).toBe(0);
	});

	test('may share a Merge with another', async () => {
		const flow = agentWith(calling('a'), ['a', 'b'])
			.unwire('a', 'Results')
			.unwire('b', 'Results')
			.add('Merge', ...merge())
			.chain('a', ['Merge', 0], 'Results')
			.wire('b', ['Merge', 1]);
		flow.node('fn b').disabled = true;
		expect(reported(await engine.run(flow))).toEqual([[result('a')]]);
	});

	test.each([
		['deactivated', (node) => ({ ...node, disabled: true })],
		['renamed', (node) => ({ ...node, parameters: { ...node.parameters, name: 'other' } })],
	])(
		'lets nothing through where it was %s before a retry, and the model is told',
		async (_how, edit) => {
			let isDown = true;
			const flaky = tool(() => (isDown ? Promise.reject(new Error('Down')) : { ok: true }));
			const failed = await engine.run(
				agentWith(calling('a', 'b'), ['a', 'b'], { tools: { a: flaky } }),
			);
			expect(failed.error.message).toBe('Down');
			isDown = false;
			const run = await failed.retry((node) => (node.name === 'fn b' ? edit(node) : node));
			expect(run.runs('b')).toBe(0);
			expect(reported(run)).toEqual([
				[{ ok: true }, { error: expect.stringContaining('no longer available') }],
			]);
		},
	);
});

test("a pinned Function gives its rows to its own calls, and never runs for another's", async () => {
	const pinData = { 'fn b': [{ json: { name: 'pinned', args: { q: 'pin' } } }] };
	const build = (...names) => agentWith(calling(...names), ['a', 'b']);
	const other = await engine.run(build('a'), ask('Hello'), { mode: 'manual', pinData });
	expect(other.runs('b')).toBe(0);
	const own = await engine.run(build('a', 'b', 'b'), ask('Hello'), { mode: 'manual', pinData });
	const pinned = { branch: 'b', got: 'pinned', q: 'pin' };
	expect(reported(own)).toEqual([[result('a'), pinned, pinned]]);
});

test('Execute Step on a Function shows its calls, and takes no further turn', async () => {
	const model = calling('a', 'b');
	const run = await engine.run(agentWith(model, ['a', 'b']), ask('Hello'), {
		mode: 'manual',
		destination: 'fn b',
	});
	expect(run.json('fn b')).toMatchObject([{ name: 'b' }]);
	expect(model.requests).toHaveLength(1);
});

describe("'Offered'", () => {
	const build = (model, offered) => {
		const flow = agentWith(model, ['a', 'b']);
		flow.node('fn b').parameters.options = { offered };
		return flow;
	};

	test('is read for each item, and a call that was not offered does not run', async () => {
		const items = [{ json: { text: 'x', staff: true } }, { json: { text: 'y' } }];
		const run = await engine.run(build(calling('b'), '={{ $json.staff }}'), items);
		expect(reported(run)).toEqual([
			[result('b')],
			[{ error: "There is no function 'b'. The functions are: a." }],
		]);
	});

	test('that is neither true nor false names its node', async () => {
		const run = await engine.run(build(calling('a'), '={{ $json.text }}'));
		expect(run.error.message).toBe("In 'fn b': 'Offered' must be true or false, but it is 'Hello'");
	});
});

test("a Function's expressions read the agent's item, and what they give stays text", async () => {
	const model = engine.server.model([say('Hi')]);
	const flow = agentWith(model, ['a']);
	flow.node('fn a').parameters.description = '=For {{ $json.text }}';
	await engine.run(flow, ask('={{ 1 + 1 }}'));
	expect(model.requests[0].tools[0].description).toBe('For ={{ 1 + 1 }}');
});

test('moving a Function leaves the request as it was', async () => {
	const model = engine.server.model([say('Hi')]);
	const flow = agentWith(model, ['b', 'a', 'c']);
	flow.node('fn c').position = [0, -500];
	await engine.run(flow);
	expect(offeredTo(model)).toEqual(['b', 'a', 'c']);
});

describe('a Function that ends the loop', () => {
	const build = (output, parameters?) =>
		agentWith(engine.server.model([output]), ['a'], {
			functions: [fn('a'), fn('hand_over', { note: 'string' }, { endsLoop: true })],
			parameters,
		});
	const handOver = call('hand_over', { note: 'A rude customer' });

	test('needs no branch, and its arguments stand only in json_output', async () => {
		const [{ json_output, ...shown }] = (await engine.run(build(handOver))).json('Agent');
		expect(json_output).toEqual({ note: 'A rude customer' });
		expect(shown).toMatchObject({ output: 'Done.', final_function: 'hand_over' });
		expect(JSON.stringify(shown)).not.toContain('rude');
	});

	test("gives the model's own words, and streams nothing else", async () => {
		const run = await engine.run(build([say('One moment.'), handOver]), ask('Hi'), {
			streaming: true,
		});
		expect(run.json('Agent')[0].output).toBe('One moment.');
		expect(run.chunks.map(({ content }) => content ?? '').join('')).toBe('One moment.');
	});

	test('says that a branch behind it never runs', async () => {
		const flow = build(handOver)
			.add('Mail', ...signed('mail'))
			.wire('fn hand_over', 'Mail');
		expect((await engine.run(flow)).hints('Agent').join()).toContain('Mail&#39; never runs');
	});
});

describe("a Function Generator's tools", () => {
	const generated = (flow, before = []) => {
		flow
			.unwire('Start', 'Agent')
			.add('Tools', 'functionGenerator', { functions: { values: [fn('made', { q: 'string' })] } });
		for (const name of before) flow.add(name, 'n8n-nodes-base.noOp');
		return flow.chain('Start', 'Tools', ...before, 'Agent');
	};
	const withOthers = (model, more?) =>
		agentWith(model, ['a', 'rest'], { functions: [fn('a', { q: 'string' })], ...more });

	test('are offered with no option, and go to the Function for all other calls', async () => {
		const run = await engine.run(generated(withOthers(engine.server.model(callsAll))));
		expect(reported(run)).toEqual([[result('a'), { ...result('made'), branch: 'rest' }]]);
	});

	test('can be routed by hand', async () => {
		const flow = generated(agentWith(engine.server.model(callsAll), []));
		flow.add('Which', ...ifTrue("$json.name === 'made'")).add('Made', ...signed('made'));
		const run = await engine.run(flow.chain(['Agent', 2], 'Which', 'Made', 'Results'));
		expect(reported(run)).toEqual([[result('made')]]);
	});

	test('need a Function that takes them', async () => {
		const run = await engine.run(generated(agentWith(calling('a'), ['a'])));
		expect(run.error.description).toContain("'All Other Calls'");
	});

	test.each([
		['with a node between', 3, ['Between']],
		['in version 2', 2, []],
	])('are left out %s, and a hint says so', async (_where, typeVersion, between) => {
		const model = calling('a');
		const run = await engine.run(
			generated(agentWith(model, ['a'], { settings: { typeVersion } }), between),
		);
		expect(offeredTo(model)).toEqual(['a']);
		expect(run.hints('Agent').join()).toContain('Tools From Input');
	});

	test('are not taken from an item that came another way', async () => {
		const model = calling('a');
		const flow = generated(withOthers(model)).unwire('Start', 'Tools').wire('Start', 'Agent');
		await engine.run(flow, [{ json: { text: 'Hi', tools: [{ name: 'posted' }] } }]);
		expect(offeredTo(model)).toEqual(['a']);
	});
});

test('switching Routing needs no wire changed', async () => {
	const flow = agentWith(calling('a'), ['a']);
	flow.node('Agent').parameters.routing = 'single';
	const run = await engine.run(flow);
	expect(run.json('Agent').map(({ has_tool_call }) => has_tool_call)).toEqual([true, false]);
});

describe.each([['additionalData.hooks.handlers.nodeExecuteAfter'], ['additionalData.hooks']])(
	'without %s',
	(part) => {
		const options = { hide: [part] };

		test('each Function still takes only its own calls', async () => {
			const run = await engine.run(agentWith(calling('b'), ['a', 'b']), ask('Hello'), options);
			expect(reported(run)).toEqual([[result('b')]]);
			expect(run.runs('fn a')).toBe(0);
		});

		test('a deactivated one is refused', async () => {
			const flow = agentWith(calling('b'), ['a', 'b']);
			flow.node('fn a').disabled = true;
			const run = await engine.run(flow, ask('Hello'), options);
			expect(run.error.description).toContain("Remove the wire from 'Calls' to 'fn a'");
		});
	},
);

test("without the engine's stack, an Appender with one input is refused", async () => {
	const run = await engine.run(agentWith(calling('a'), ['a']), ask('Hello'), {
		hide: ['runExecutionData.executionData'],
	});
	expect(run.error.message).toContain("cannot tell when a turn's tools have all run");
});
