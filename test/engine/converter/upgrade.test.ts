// Each workflow runs as it was saved and as the converter gives it back, and must do the same.
import { randomUUID } from 'node:crypto';

import { convert } from '../../../converter/convert';
import everyNode from '../../fixtures/v1/workflow.json';
import waiting from '../../fixtures/v2/workflow.json';
import waitingWithMemory from '../../fixtures/v3/workflow.json';
import { call, fault, say } from '../../stand-in';
import { CALCULATOR } from '../../support/agents';
import { code, tool } from '../../support/engineNodes';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { binary, PNG, report } from '../../support/script';
import { base, ifTrue, langchain, set } from '../../support/stockNodes';
import { addLoop, ask, fn, generation, loop } from '../../support/workflow';

const engine = useEngineWithStockNodes();

const MODEL = 'upgraded-model';
const echo = (name) => tool(({ args }) => ({ by: name, q: args.q }));
const TOOLS = { a: echo('a'), b: echo('b') };
const callBoth = ({ userText }) => [
	call('b', { q: `${userText}1` }),
	call('a', { q: `${userText}2` }),
	call('b', { q: `${userText}3` }),
];
const SCRIPT = [callBoth, call('a', { q: 'again' }), report];

/** IDs and times differ between any two runs. */
const comparable = (value) =>
	JSON.parse(
		JSON.stringify(value, (key, each) => (/(_at|^ms|^loop|^round)$/.test(key) ? undefined : each))
			.replace(/\b(req|resp|call|msg|fc|rs|conv)_[\da-z]*\d[\da-z]*/gi, '$1')
			.replace(/"encrypted_content":"[^"]*"/g, '"encrypted_content":""'),
	);

async function play(
	workflow,
	{ script = SCRIPT, items = ask('x', 'y'), model = MODEL, ...options },
) {
	const { requests } = engine.server.model(script, { name: model });
	// A Simple Memory outlives the run.
	const text = JSON.stringify(workflow).replace(/(?<="sessionKey":")/, randomUUID());
	let run = await engine.run({ toJSON: () => JSON.parse(text) }, items, options);
	while (run.status === 'waiting') run = await run.resume();
	return {
		run,
		requests: comparable(requests)
			.map(JSON.stringify)
			.sort()
			.map((each) => JSON.parse(each)),
	};
}

/** Compares the requests, and what each node gave on its first output. */
async function expectSame(flow, options = {}) {
	const old = flow.toJSON?.() ?? flow;
	const { json, notes } = convert(old);
	expect(notes.filter(({ outcome }) => outcome === 'outdated')).toEqual([]);
	const before = await play(old, options);
	const after = await play(json, options);
	expect(before.run.error).toBeUndefined();
	expect(after.run.error).toBeUndefined();
	expect(before.requests).not.toEqual([]);
	expect(after.requests).toEqual(before.requests);
	const onMainWires = old.nodes.filter(
		({ name }) => !old.connections[name] || old.connections[name].main,
	);
	const outputs = ({ run }) =>
		Object.fromEntries(onMainWires.map(({ name }) => [name, comparable(run.json(name))]));
	expect(outputs(after)).toEqual(outputs(before));
	return after.run;
}

describe.each([1, 2])('version %s', (typeVersion) => {
	const agent = ({ settings = {}, ...options } = {}) =>
		loop({ model: MODEL, tools: TOOLS, settings: { typeVersion, ...settings }, ...options });

	test('each call reaches its own branch', async () => {
		const run = await expectSame(agent());
		expect(run.json('a')).toHaveLength(4);
	});

	test('branches run in their order on the canvas, not in that of the list', async () => {
		const order = [];
		const logged = (name) => tool(() => ({ at: order.push(name) && name }));
		const flow = agent({ tools: { a: logged('a'), b: logged('b') }, calls: 'together' });
		flow.node('b').position = [0, flow.node('a').position[1] - 16];
		await expectSame(flow, { script: [callBoth, report], items: ask('x') });
		expect(order.join('')).toBe('bbabba');
	});

	test('a function that ends the loop takes no wire from those after it', async () => {
		const functions = [
			fn('end', { why: 'string' }, { endsLoop: true }),
			fn('a', { q: 'string' }),
			fn('b', { q: 'string' }),
		];
		await expectSame(agent({ functions }));
		const { json } = convert(agent({ functions }).toJSON());
		const { run } = await play(json, { script: [call('end', { why: 'So' })], items: ask('x') });
		expect(run.json('Agent')).toMatchObject([
			{ final_function: 'end', json_output: { why: 'So' } },
		]);
	});

	test('a failed item leaves on the error output', async () => {
		const flow = agent({ settings: { onError: 'continueErrorOutput' } })
			.add('Failed', ...set("{ error: $json.error, all: $('Agent').all(4).length }"))
			.wire(['Agent', 4], 'Failed');
		const script = [
			(context) => (context.userText === 'y' ? fault.status(400) : callBoth(context)),
			report,
		];
		const run = await expectSame(flow, { script });
		expect(run.json('Failed')).toMatchObject([{ all: 1 }]);
	});

	const withGenerator = (flow) =>
		flow
			.add('Generator', 'functionGenerator', {
				source: 'form',
				functions: { values: [fn('b', { q: 'string' })] },
				options: { includeInput: true },
			})
			.unwire('Start', 'Agent')
			.chain('Start', 'Generator', 'Agent');

	test.each([
		['beside a function', { tools: TOOLS, functions: [fn('a', { q: 'string' })] }, SCRIPT],
		['alone', { tools: { b: echo('b') }, functions: [] }, [call('b', { q: '1' }), report]],
	])('Other Calls keeps its branch, %s', async (_name, options, script) => {
		const parameters = { options: { toolsFromInput: true } };
		await expectSame(withGenerator(agent({ ...options, parameters })), { script });
	});

	test.each([
		['beside a function', { a: 'auto' }],
		['alone', {}],
	])("Other Calls keeps the node's option 'Calls', %s", async (_name, own) => {
		const count = code((rows) => rows.map(() => ({ inRun: rows.length })));
		const functions = Object.keys(own).map((name) => fn(name));
		const tools = { ...(own.a && { a: echo('a') }), b: count };
		const parameters = { options: { toolsFromInput: true, calls: 'together' } };
		const script = [[call('b', { q: '1' }), call('b', { q: '2' })], report];
		const flow = withGenerator(agent({ tools, functions, parameters }));
		const run = await expectSame(flow, { script, items: ask('x') });
		expect(run.json('b')).toEqual([{ inRun: 2 }, { inRun: 2 }]);
	});

	test("a Function Generator's tools stay unused where they were", async () => {
		await expectSame(withGenerator(agent({ tools: { a: echo('a') } })), { script: [say('Hi')] });
	});

	test('one output for all calls keeps its If and its routing by name', async () => {
		const flow = agent({
			tools: {},
			functions: [fn('a', { q: 'string' }), fn('b', { q: 'string' })],
			parameters: { routing: 'single' },
			settings: { onError: 'continueErrorOutput' },
		})
			.unwire('Agent', 'Appender')
			.add('Has Call', ...ifTrue('$json.has_tool_call'))
			.add('Is A', ...ifTrue("$json.name === 'a'"))
			.add('A', ...echo('a'))
			.add('B', ...echo('b'))
			.add('End', ...base('noOp', 1, {}))
			.add('Failed', ...base('noOp', 1, {}))
			.chain('Agent', 'Has Call', 'Appender')
			.chain(['Agent', 1], 'Is A', 'A', 'Results')
			.chain(['Is A', 1], 'B', 'Results')
			.wire(['Has Call', 1], 'End')
			.wire(['Agent', 2], 'Failed');
		const script = [
			({ userText }) =>
				userText === 'y' ? fault.status(400) : [call('a', { q: '1' }), call('b', { q: '2' })],
			report,
		];
		const run = await expectSame(flow, { script });
		expect(run.json('End')).toHaveLength(1);
		expect(run.json('Failed')).toHaveLength(1);
	});

	test("expressions still read their own function's calls", async () => {
		const reader = (output) =>
			set(
				`{ first: $('Agent').first().json.args.q, all: $("Agent").all(${output}).length, item: $('Agent').item.json.args.q, node: $node['Agent'].json.args.q, items: $items('Agent', ${output}).length }`,
			);
		await expectSame(agent({ tools: { a: reader(2), b: reader(3) }, calls: 'together' }));
	});

	test("a function's expressions are those of the item", async () => {
		const functions = ['a', 'b'].map((name) => ({
			...fn(name, { q: 'string' }),
			description: '=For {{ $json.text }}',
		}));
		await expectSame(agent({ functions }));
	});

	test('a deactivated node in a branch passes on only its own calls', async () => {
		const flow = agent({
			tools: { a: [tool(() => ({}), { disabled: true }), echo('a')], b: echo('b') },
		});
		await expectSame(flow);
	});

	test('pinned data stays with its node', async () => {
		const pinData = { a: [{ json: { pinned: true } }] };
		const options = { pinData, mode: 'manual', items: ask('x'), script: [callBoth, report] };
		const run = await expectSame({ ...agent().toJSON(), pinData }, options);
		expect(run.json('Agent')[0].text).toContain('pinned');
	});

	test('an agent in a branch keeps its own loop', async () => {
		const flow = agent({
			tools: { a: echo('a') },
			functions: [fn('a', { q: 'string' }), fn('ask', { q: 'string' })],
		});
		addLoop(flow, {
			model: MODEL,
			tools: { a: echo('inner') },
			suffix: ' 2',
			from: ['Agent', 3],
			parameters: { message: '={{ $json.args.q }}' },
			settings: { typeVersion },
		}).wire('Agent 2', 'Results');
		flow.node('Results').parameters = { options: { result: '={{ $json.text ?? $json.by }}' } };
		const script = [({ body }) => body.tools.map(({ name }) => call(name, { q: 'deep' })), report];
		const run = await expectSame(flow, { script });
		expect(run.json('a 2')).toHaveLength(2);
	});

	test('attached tools need no Function node', async () => {
		const flow = agent({ tools: {} })
			.add('Calculator', ...CALCULATOR())
			.wire('Calculator', 'Agent', 'ai_tool');
		await expectSame(flow, { script: [call('Calculator', { input: '6*7' }), report] });
	});

	test('a memory that was not in use stays so', async () => {
		const memory = langchain('memoryBufferWindow', 1.3, {
			sessionIdType: 'customKey',
			sessionKey: 'one',
		});
		const flow = agent()
			.add('Memory', ...memory)
			.wire('Memory', 'Agent', 'ai_memory');
		await expectSame(flow);
	});

	test('Generation sends the same message and files, and gives the same fields', async () => {
		const flow = generation(MODEL, { instructions: '=On {{ $itemIndex }}' }, { typeVersion });
		const items = [
			{
				json: {
					text: [
						{ role: 'developer', content: 'Be brief.' },
						{ role: 'user', content: 'Hi' },
					],
				},
			},
			{ json: { text: 'See' }, binary: { data: binary(PNG, 'a.png', 'image/png') } },
		];
		await expectSame(flow, { script: [say('Hi')], items });
	});

	test('an answer of the wrong shape is asked for as often', async () => {
		const options = { structuredOutput: { values: { define: 'example', example: '{"n":1}' } } };
		const settings = { typeVersion, onError: 'continueRegularOutput' };
		await expectSame(generation(MODEL, { options }, settings), { script: () => say('No JSON') });
	});
});

describe('the saved workflows', () => {
	test('of version 1, with every node', async () => {
		const script = ({ body, turn, userText }) => {
			if (!body.tools) return say(JSON.stringify({ summary: userText }));
			return turn === 1
				? [call('lookup', { q: userText }), call('approve', { amount: 5 })]
				: say('Ok');
		};
		const workflow = structuredClone(everyNode);
		workflow.nodes.find(({ name }) => name === 'approve 2').parameters.jsonOutput = '{"ok":true}';
		await expectSame(workflow, { script, model: 'v1-model' });
	});

	test.each([
		['v2-model', waiting],
		['v3-model', waitingWithMemory],
	])('on %s, which waits in a branch', async (model, saved) => {
		const workflow = structuredClone(saved);
		workflow.nodes.find(({ name }) => name === 'ask 2').parameters.jsonOutput = '{"ok":true}';
		await expectSame(workflow, { script: [call('ask', { q: '1' }), report], model });
	});
});
