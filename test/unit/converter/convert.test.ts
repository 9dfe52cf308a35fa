import fc from 'fast-check';

import { Canvas } from '../../../converter/Canvas';
import { convert } from '../../../converter/convert';
import { boxOf, isStickyNote, overlaps, mainWirePath } from '../../../converter/geometry';
import { addAgent, agentFlow, CALCULATOR, MEMORY, MODEL, parser } from '../../support/agents';
import { base, langchain } from '../../support/stockNodes';
import { Flow } from '../../support/workflow';

const withTools = (agent = {}) => agentFlow({ tool: CALCULATOR(), ...agent }).toJSON();
const named = ({ nodes }, name) => nodes.find((node) => node.name === name);

function frozen(value) {
	if (typeof value === 'object' && value) Object.values(Object.freeze(value)).forEach(frozen);
	return value;
}

test('all but the agent stays as it was, and converting again changes nothing', () => {
	const settings = { notes: 'Mine', retryOnFail: true, maxTries: 2, executeOnce: true };
	const workflow = {
		...withTools({ settings, memory: MEMORY() }),
		pinData: { Agent: [{ json: { output: 1 } }] },
		tags: ['a'],
	};
	named(workflow, 'Agent languageModel').credentials = { openAiApi: { id: '1', name: 'Mine' } };
	const { json } = convert(frozen(workflow));

	const { nodes, connections, ...rest } = json;
	expect({ ...workflow, nodes, connections }).toEqual({ nodes, connections, ...rest });
	const others = (all) => all.filter(({ name }) => !/^(Agent|Message Appender)$/.test(name));
	expect(others(nodes)).toEqual(others(workflow.nodes));
	expect(named(json, 'Agent')).toMatchObject({
		...settings,
		id: named(workflow, 'Agent').id,
		typeVersion: 3,
	});
	expect(connections).toMatchObject({
		...workflow.connections,
		Agent: { main: [[{ node: 'End' }], [{ node: 'Message Appender' }]] },
	});
	expect([convert(json).json, convert(workflow).json]).toEqual([json, json]);
});

test.each([
	['a SQL Agent', { version: 1.7, parameters: { agent: 'sqlAgent' } }, 'tools built in'],
	['a newer version', { version: 4 }, 'newer than this converter'],
	['an agent without its model', { languageModel: [] }, 'no model is connected'],
	[
		'one on a text model',
		{ version: 1.5, languageModel: langchain('lmOpenAi', 1) },
		'not a chat model',
	],
	[
		'an item list parser',
		{ parameters: { hasOutputParser: true }, outputParser: langchain('outputParserItemList', 1) },
		'only a Structured',
	],
	[
		'a broken parser',
		{
			parameters: { hasOutputParser: true },
			outputParser: parser(1.3, { jsonSchemaExample: '{' }),
		},
		'not valid',
	],
])('%s is left, with the reason, and the next agent is converted', (_name, agent, reason) => {
	const flow = agentFlow({ tool: CALCULATOR(), ...agent });
	const workflow = flow.toJSON();
	expect(convert(workflow)).toMatchObject({
		json: workflow,
		notes: [{ outcome: 'left', text: expect.stringContaining(reason) }],
	});
	const { notes } = convert(addAgent(flow, 'Next', [0, 800], {}).toJSON());
	expect(notes.map(({ outcome }) => outcome)).toEqual(['left', 'converted']);
});

test('a parser stays while another node uses it', () => {
	const flow = agentFlow({ parameters: { hasOutputParser: true }, outputParser: parser(1.3) });
	expect(named(convert(flow.toJSON()).json, 'Agent outputParser')).toBeUndefined();
	flow
		.add('Chain', ...langchain('chainLlm', 1.5))
		.wire('Agent outputParser', 'Chain', 'ai_outputParser');
	expect(convert(flow.toJSON()).json.connections['Agent outputParser']).toEqual({
		ai_outputParser: [[{ node: 'Chain', type: 'ai_outputParser', index: 0 }]],
	});
});

test('what has no counterpart is named', () => {
	const options = {
		tracingMetadata: { values: [{}] },
		batching: { batchSize: 3, delayBetweenBatches: 500 },
	};
	const { json, notes } = convert(withTools({ parameters: { options } }));
	expect(named(json, 'Agent').parameters.options.concurrency).toBe(3);
	expect(notes.slice(1).map(({ text }) => text)).toEqual(
		['Tracing Metadata', 'Delay Between Batches'].map((name) => expect.stringContaining(name)),
	);
});

test.each([
	[1.9, {}, false],
	[2.2, {}, undefined],
	[3.1, { enableStreaming: false }, false],
])('version %s with %j streams as it did', (version, options, stream) => {
	const { json } = convert(withTools({ version, parameters: { options } }));
	expect(named(json, 'Agent').parameters.options.stream).toBe(stream);
});

test('the legacy execution order is changed only where no branches depend on it', () => {
	const flow = agentFlow({ tool: CALCULATOR() });
	flow.settings = { executionOrder: 'v0', timezone: 'UTC' };
	expect(convert(flow.toJSON()).json.settings).toEqual({ executionOrder: 'v1', timezone: 'UTC' });
	flow.add('Log', ...base('noOp', 1, {})).wire('Start', 'Log');
	expect(convert(flow.toJSON()).notes).toMatchObject([{ outcome: 'left' }]);
	expect(convert({ ...flow.toJSON(), settings: {} }).notes).toMatchObject([{ outcome: 'left' }]);
});

test.each([
	['End', "$('Agent').all(0, $runIndex)", 'left'],
	['End', '$("Agent").first(1)', 'left'],
	['End', "$node['Agent'].runIndex", 'left'],
	['End', '$node.Agent.runIndex', 'left'],
	['End', "$items('Agent', 0, 0)", 'left'],
	['End', '$prevNode.runIndex', 'left'],
	['Agent', '$runIndex', 'left'],
	['Agent memory', '$prevNode.name', 'left'],
	[
		'End',
		"[$('Agent').item, $('Agent').all(), $('Agent').first(0), $node['Agent'], $runIndex]",
		'converted',
	],
	[
		'End',
		"[$items('Agent'), $items('Agent', 0), f($('Agent'), 1), $('Agents').all(0, 1)]",
		'converted',
	],
])('where %s reads %s, an agent with tools is %s', (name, expression, outcome) => {
	const workflow = withTools({ memory: MEMORY() });
	named(workflow, name).parameters.text = `={{ ${expression} }}`;
	expect(convert(workflow).notes[0].outcome).toBe(outcome);
});

test('copied nodes get a note on what pasting changes', () => {
	const flow = agentFlow({ tool: CALCULATOR() }).add('Form', ...base('formTrigger', 2.2, {}));
	const { nodes, connections } = flow.toJSON();
	expect(
		convert({ nodes, connections })
			.notes.slice(1)
			.map(({ text }) => text),
	).toEqual([expect.stringContaining("all but 'Form'"), expect.stringContaining('v1')]);
});

test('any name will do, and an Appender joins its group', () => {
	const flow = addAgent(new Flow(), 'Agent', [0, 400], { tool: CALCULATOR() }).add(
		'Message Appender',
		...base('noOp', 1, {}),
	);
	const workflow = JSON.parse(JSON.stringify(flow.toJSON()).replaceAll('"Agent"', '"__proto__"'));
	const { id } = named(workflow, '__proto__');
	const { json } = convert({ ...workflow, nodeGroups: [{ nodeIds: [id] }] });
	expect(JSON.stringify(json.connections)).toContain(
		'"__proto__":{"main":[[],[{"node":"Message Appender1"',
	);
	expect(json.nodeGroups).toEqual([{ nodeIds: [id, named(json, 'Message Appender1').id] }]);
});

describe('it reads', () => {
	const workflow = withTools();
	const { json } = convert(workflow);
	const { nodes, connections } = workflow;
	test.each([
		['a list', (each) => [each, { name: 'Empty', nodes: [], connections: {} }, each]],
		['a template', (each) => ({ workflow: { id: 1, nodes: [{ name: 'a' }], workflow: each } })],
		["a page of n8n's API", (each) => ({ data: [each], nextCursor: null })],
	])('%s', (_name, wrap) => expect(convert(wrap(workflow)).json).toEqual(wrap(json)));

	test('copied nodes', () =>
		expect(convert({ nodes, connections, meta: {} }).json).toEqual({
			nodes: json.nodes,
			connections: json.connections,
			meta: {},
		}));

	test.each([
		[[], 'empty list'],
		[nodes, 'without their wires'],
		[{ name: 'package' }, "no list named 'nodes'"],
		[7, "no list named 'nodes'"],
		[{ nodes: [{ id: 1 }] }, 'no name or no type'],
		[{ nodes: [nodes[0], nodes[0]] }, 'Two nodes are named'],
	])('nothing else: %#', (input, cause) => expect(() => convert(input)).toThrow(cause));
});

test('on any canvas, an Appender and its wire back lie in the clear, and the order of branches holds', () => {
	const cell = fc.record({
		x: fc.nat(5),
		y: fc.nat(3),
		kind: fc.constantFrom('agent', 'node', 'node', 'note'),
	});
	const cells = fc.uniqueArray(cell, {
		selector: ({ x, y }) => `${x} ${y}`,
		minLength: 6,
		maxLength: 24,
	});
	const check = (all, [width, height]) => {
		const flow = new Flow();
		flow.node('Start').position = [-400, 0];
		for (const [at, { x, y, kind }] of all.entries()) {
			const [name, position] = [`N${at}`, [x * width, y * height]];
			if (kind === 'agent')
				addAgent(flow, name, position, { languageModel: MODEL(), tool: CALCULATOR() });
			else flow.add(name, ...base(kind === 'note' ? 'stickyNote' : 'noOp', 1, {}, { position }));
			if (kind !== 'note') flow.wire('Start', name);
		}
		const canvas = new Canvas(convert(flow.toJSON()).json);
		const boxes = new Map(
			canvas.nodes
				.filter((node) => !isStickyNote(node))
				.map((node) => [node.name, boxOf(node, canvas.wires)]),
		);
		for (const { from, to } of canvas.wires.filter((wire) => wire.from.startsWith('Message'))) {
			const hit = (parts, ...own) =>
				[...boxes]
					.filter(([name, box]) => !own.includes(name) && parts.some((part) => overlaps(part, box)))
					.map(([name]) => name);
			expect([
				hit([boxes.get(from)], from),
				hit(mainWirePath(boxes.get(from), boxes.get(to)), from, to),
			]).toEqual([[], []]);
		}
		const order = (nodes) =>
			nodes
				.filter(({ name }) => /^N\d+$/.test(name))
				.toSorted((a, b) => a.position[1] - b.position[1] || a.position[0] - b.position[0])
				.map(({ name }) => name);
		expect(order(canvas.nodes)).toEqual(order(flow.nodes));
	};
	const spacing = fc.constantFrom([256, 336], [272, 352], [400, 416]);
	fc.assert(fc.property(cells, spacing, check), { seed: 21, numRuns: 40 });
});
