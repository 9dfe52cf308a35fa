import fc from 'fast-check';

import { Canvas } from '../../../converter/Canvas';
import { convert } from '../../../converter/convert';
import { boxOf, inRunOrder, labelBoxOf, overlaps } from '../../../converter/geometry';
import { summarizeNotes } from '../../../converter/text';
import { addAgent, CALCULATOR, MEMORY } from '../../support/agents';
import { base, set } from '../../support/stockNodes';
import { Flow, fn, generation, loop } from '../../support/workflow';

const NOTHING = () => base('noOp', 1, {});
const FUNCTIONS = [fn('one', { city: 'string' }), fn('two', { order: 'string' })];
const agent = ({ settings = {}, ...options } = {}) =>
	loop({
		model: 'm',
		tools: { A: NOTHING(), B: NOTHING() },
		functions: FUNCTIONS,
		settings: { typeVersion: 2, ...settings },
		...options,
	});
const named = ({ nodes }, name) => nodes.find((node) => node.name === name);
const targetsOf = ({ connections }, name) =>
	connections[name]?.main.map((wires) => wires.map(({ node }) => node));
const remarks = (flow) =>
	convert(flow.toJSON())
		.notes.filter(({ outcome }) => !outcome)
		.map(({ text }) => text);

test('each function becomes a node between Calls and its branch', () => {
	const { json } = convert(agent().toJSON());
	expect(targetsOf(json, 'Agent')).toEqual([[], ['Appender'], ['one', 'two']]);
	expect(targetsOf(json, 'two')).toEqual([['B']]);
	expect(named(json, 'two').parameters).toEqual(FUNCTIONS[1]);
	expect(named(json, 'Agent').parameters).not.toHaveProperty('functions');
	expect(named(json, 'Appender').typeVersion).toBe(2);
	expect(json.connections.Results.main).toEqual([[{ node: 'Appender', type: 'main', index: 0 }]]);
});

test('the input stays as it was, and upgrading again changes nothing', () => {
	const workflow = agent({ settings: { typeVersion: 1 } }).toJSON();
	const copy = structuredClone(workflow);
	const { json } = convert(workflow);
	expect(workflow).toEqual(copy);
	expect(convert(json).json).toEqual(json);
});

test('the summary counts agents and older nodes apart', () => {
	const flow = agent();
	expect(summarizeNotes(convert(flow.toJSON()).notes)).toBe('Upgraded 1 of 1 node to version 3.');
	addAgent(flow, 'Theirs', [0, 2000], { tool: CALCULATOR() });
	expect(summarizeNotes(convert(flow.toJSON()).notes)).toBe(
		'Converted 1 of 1 agent. Upgraded 1 of 1 node to version 3.',
	);
});

test('a Function node takes no name that is in use, pinned or refused by n8n', () => {
	const functions = ['A', 'gone', 'constructor', '', 'A'].map((name) => fn(name));
	const workflow = { ...agent({ functions }).toJSON(), pinData: { gone: [{ json: {} }] } };
	const { json } = convert(workflow);
	expect(targetsOf(json, 'Agent')[2]).toEqual(['A1', 'gone1', 'constructor1', 'Function', 'A2']);
	expect(named(json, 'A1').parameters.name).toBe('A');
});

test("Function nodes join their agent's group", () => {
	const workflow = agent().toJSON();
	const { json } = convert({
		...workflow,
		nodeGroups: [{ nodeIds: [named(workflow, 'Agent').id] }],
	});
	expect(json.nodeGroups[0].nodeIds).toEqual(
		['Agent', 'one', 'two'].map((name) => named(json, name).id),
	);
});

test('a deactivated agent stays so, and keeps its tools for when it is switched on', () => {
	const { json } = convert(agent({ settings: { disabled: true } }).toJSON());
	expect(named(json, 'Agent')).toMatchObject({ disabled: true, typeVersion: 3 });
	expect(named(json, 'one').disabled).toBeUndefined();
});

test('nodes from the folder of custom nodes get Function nodes from there', () => {
	const text = JSON.stringify(agent().toJSON()).replaceAll('n8n-nodes-responses-loop', 'CUSTOM');
	expect(named(convert(JSON.parse(text)).json, 'one').type).toBe('CUSTOM.responsesFunction');
});

test('as a tool, Generation keeps the message that was its default', () => {
	const flow = new Flow().add('Tool', 'responsesGenerationTool', {}, { typeVersion: 2 });
	expect(named(convert(flow.toJSON()).json, 'Tool')).toMatchObject({
		typeVersion: 3,
		parameters: { message: '={{ $json.chatInput }}' },
	});
});

test('a memory in use keeps its wire, and needs no setting', () => {
	const flow = agent({ parameters: { state: 'memoryNode' } });
	expect(remarks(flow)).toEqual([expect.stringContaining('runs without one')]);
	flow.add('Memory', ...MEMORY()).wire('Memory', 'Agent', 'ai_memory');
	const { json } = convert(flow.toJSON());
	expect(named(json, 'Agent').parameters).not.toHaveProperty('state');
	expect(json.connections.Memory).toEqual(flow.connections.Memory);
});

test("version 1's options that were set stay, and idle ones are not added", () => {
	const options = { includeMessages: false, fileKinds: ['pdf'], resultFields: 'output' };
	const { json } = convert(generation('m', { message: 'Hi', options }).toJSON());
	expect(named(json, 'Generation').parameters.options).toEqual(options);
});

test.each([
	[{ structuredOutput: { values: {} } }, 'drops the fields'],
	[{ fallbackModel: true }, 'fallback model'],
	[{ includeInput: true }, 'Include Input Fields'],
])('what version 1 did differently under %j is noted', (options, words) => {
	expect(remarks(generation('m', { options })).join()).toContain(words);
	expect(remarks(generation('m', { options }, { typeVersion: 2 }))).toEqual([]);
});

test('a function that ends the loop is noted', () => {
	const functions = [...FUNCTIONS, fn('end', {}, { endsLoop: true })];
	expect(remarks(agent({ functions }))).toEqual([expect.stringContaining("'json_output'")]);
});

test('one output for all calls keeps its branch where every function ends the loop', () => {
	const functions = [fn('end', {}, { endsLoop: true })];
	const { json } = convert(agent({ functions, parameters: { routing: 'single' } }).toJSON());
	expect(targetsOf(json, 'Other Calls')).toEqual([['A', 'B']]);
});

describe('wires that had shifted', () => {
	test.each([{}, { onError: 'continueErrorOutput' }])(
		'past the last function, under %j, stop the upgrade',
		(settings) => {
			const workflow = agent({ functions: FUNCTIONS.slice(1), settings }).toJSON();
			expect(convert(workflow)).toMatchObject({
				json: workflow,
				notes: [{ outcome: 'outdated', text: expect.stringContaining("no function leads to 'B'") }],
			});
		},
	);

	test("onto another function's branch are noted", () => {
		const flow = agent({ tools: { A: set('$json.args.order'), B: NOTHING() } });
		expect(remarks(flow)).toEqual([
			expect.stringContaining("'one' leads to 'A', which reads 'order'"),
		]);
	});

	test('onto what the error output led to are noted', () => {
		expect(remarks(agent().unwire('B', 'Results'))).toEqual([
			expect.stringContaining("'two' does not lead back"),
		]);
	});
});

describe('an expression', () => {
	function withExpression(name, expression, options) {
		const flow = agent({ settings: { onError: 'continueErrorOutput' }, ...options })
			.add('End', ...NOTHING())
			.add('Sub', ...MEMORY())
			.wire('Agent', 'End')
			.wire('Sub', 'B', 'ai_memory');
		flow.node(name).parameters.text = `={{ ${expression} }}`;
		return convert(flow.toJSON());
	}

	test.each([
		['B', "$('Agent').first().json", "$('two').first().json"],
		['B', '$( "Agent" ).all(3)', "$('two').all()"],
		['B', "$items('Agent', 3)", "$('two').all()"],
		['B', '$node.Agent.json', "$node['two'].json"],
		['Sub', "$('Agent').last()", "$('two').last()"],
		['End', "$('Agent').all(4, 0)", "$('Agent').all(3, 0)"],
		['End', "$items('Agent', 4)", "$items('Agent', 3)"],
	])('in %s, %s becomes %s', (name, before, after) => {
		expect(named(withExpression(name, before).json, name).parameters.text).toBe(`={{ ${after} }}`);
	});

	test.each([
		['B', "[$('Agent').item, $('Agent').all(1), $('Agents').first(), $runIndex]"],
		['End', "[$('Agent').first(), $('Agent').all(0, 2), $prevNode.name, $node['Agent'].json]"],
	])('in %s, %s stays', (name, text) => {
		const { json, notes } = withExpression(name, text);
		expect(notes).toMatchObject([{ outcome: 'upgraded' }]);
		expect(named(json, name).parameters.text).toBe(`={{ ${text} }}`);
	});

	test.each([
		['B', '$prevNode.name'],
		['B', "$('Agent').all(2)"],
		['B', "$('Agent').all(3, 0)"],
		['B', "$('Agent').all($json.output)"],
		['End', "$('Agent').all(2)"],
		['End', "$('Agent').params.functions"],
		['Results', "$('Agent').first()"],
	])('in %s, %s stops the upgrade', (name, text) => {
		expect(withExpression(name, text).notes).toMatchObject([
			{ outcome: 'outdated', text: expect.stringContaining(`'${name}'`) },
		]);
	});

	test('in a node that both Done and a branch lead to stops the upgrade', () => {
		const flow = agent()
			.add('Log', ...set("$('Agent').first().json"))
			.wire('Agent', 'Log')
			.wire('A', 'Log');
		expect(convert(flow.toJSON()).notes).toMatchObject([{ outcome: 'outdated' }]);
	});

	test('on the one output for all calls gets its new number', () => {
		const { json } = withExpression('B', "$('Agent').all(1)", {
			parameters: { routing: 'single' },
		});
		expect(named(json, 'B').parameters.text).toBe("={{ $('Agent').all(2) }}");
	});
});

test('on any canvas, nothing comes to overlap, and the branches keep their order', () => {
	const cell = fc.record({ x: fc.nat(4), y: fc.nat(5), nudge: fc.nat(2), endsLoop: fc.boolean() });
	const cells = fc.uniqueArray(cell, {
		selector: ({ x, y }) => `${x} ${y}`,
		minLength: 4,
		maxLength: 12,
	});
	const check = (all) => {
		const rest = all.slice(3);
		const functions = rest.map(({ endsLoop }, at) => fn(`f${at}`, {}, { endsLoop }));
		const wired = [...rest.keys()].filter((at) => !rest[at].endsLoop);
		const tools = Object.fromEntries(wired.map((at) => [`N${at}`, NOTHING()]));
		const flow = agent({ functions, tools });
		flow.node('Start').position = [-400, 0];
		for (const [at, name] of [
			'Agent',
			'Results',
			'Appender',
			...rest.map((_cell, n) => `N${n}`),
		].entries()) {
			const { x, y, nudge } = all[at];
			if (flow.node(name)) flow.node(name).position = [x * 256, y * 208 + nudge * 16];
		}
		const canvas = new Canvas(convert(flow.toJSON()).json);
		const boxes = canvas.nodes.map((node) => ({ name: node.name, box: boxOf(node, canvas.wires) }));
		const covered = boxes.flatMap((a) =>
			boxes
				.filter((b) => a !== b && (overlaps(a.box, b.box) || overlaps(a.box, labelBoxOf(b.box))))
				.map((b) => `${a.name} on ${b.name}`),
		);
		expect(covered).toEqual([]);
		const orderOf = (source, prefix) => inRunOrder(wired, (at) => source.node(prefix + at));
		expect(orderOf(canvas, 'f')).toEqual(orderOf(flow, 'N'));
		expect(orderOf(canvas, 'N')).toEqual(orderOf(flow, 'N'));
	};
	fc.assert(fc.property(cells, check), { seed: 3, numRuns: 300 });
});
