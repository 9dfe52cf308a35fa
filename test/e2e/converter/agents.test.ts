// Each version, kind and setting of the AI Agent, before and after its conversion.
import { call, fault, refuse, reply, say } from '../../stand-in';
import { addAgent, agentFlow, CALCULATOR, MEMORY, MODEL, parser } from '../../support/agents';
import { binary, PDF, PNG } from '../../support/script';
import { base, condition, langchain, loopOverItems, set } from '../../support/stockNodes';
import { useBeforeAndAfter, withPlainSteps } from '../support/beforeAndAfter';
import { useVendors } from '../support/subNodes';
import { useN8n } from '../support/suite';

const suite = useN8n();
const world = useBeforeAndAfter(suite, useVendors(suite));

const message = (round) => ({
	json: {
		chatInput: `Chat ${round}`,
		guardrailsInput: 'Guarded',
		input: 'Old',
		chat_input: 'Older',
		sessionId: 's',
		n: [1, 2],
	},
});
const LOOKUP = () =>
	base('httpRequestTool', 4.2, { url: "=http://127.0.0.1:7200/find/{{ $fromAI('id') }}" });
const defined = (options = {}) => ({
	promptType: 'define',
	text: '=Say {{ $json.n }} {x}',
	options,
});

/** Splits the input into two items. */
function forTwo(flow) {
	flow.add(
		'Split',
		...base(
			'splitOut',
			1,
			{ fieldToSplitOut: 'n', include: 'allOtherFields' },
			{ position: [112, -200] },
		),
	);
	return flow.unwire('Start', 'Agent').chain('Start', 'Split', 'Agent');
}

async function expectSame(flow, how = {}) {
	const { before, after, notes } = await world.play(flow.toJSON(), { start: message, ...how });
	expect(notes.filter(({ outcome }) => outcome === 'left')).toEqual([]);
	expect(before[0].error).toBeUndefined();
	expect(withPlainSteps(after)).toEqual(withPlainSteps(before));
	return after;
}

test.each([1.6, 1.7, 1.8, 1.9, 2, 2.1, 2.2, 3, 3.1])(
	'version %s, with tools and a memory',
	async (version) => {
		const after = await expectSame(
			agentFlow({ version, tool: [LOOKUP(), CALCULATOR()], memory: MEMORY() }),
		);
		expect(after[1]).toMatchObject({ ran: ['GET /find/7 '], End: [{ output: 'Answer 2' }] });
		expect(after[1].requests[0].answers).toEqual(['Answer 0', 'Answer 1']);
	},
);

test.each([1, 1.1, 1.2, 1.3, 1.5])('the OpenAI Functions Agent of version %s', (version) =>
	expectSame(
		agentFlow({ version, parameters: { agent: 'openAiFunctionsAgent' }, tool: CALCULATOR() }),
	),
);

test.each([
	['a prompt from Guardrails', { version: 2.2, parameters: { promptType: 'guardrails' } }],
	['a text that is left over from another source', { parameters: { text: 'Unused' } }],
	['an empty system message', { version: 1.7, parameters: defined({ systemMessage: '' }) }],
	[
		'a system message with an expression',
		{ parameters: defined({ systemMessage: '=Be {{ $json.input }} {y}' }) },
	],
	['steps', { parameters: defined({ returnIntermediateSteps: true }), tool: LOOKUP() }],
	['a parser that is switched off', { outputParser: parser(1.3) }],
	['Always Output Data', { settings: { alwaysOutputData: true }, tool: LOOKUP() }],
])('%s', (_name, agent) => expectSame(agentFlow(agent)));

test.each([
	['without tools', {}],
	['with tools', { version: 2.2, tool: LOOKUP() }],
	['with Execute Once', { tool: LOOKUP(), settings: { executeOnce: true } }],
])('two items %s', async (name, agent) => {
	const after = await expectSame(forTwo(agentFlow({ parameters: defined(), ...agent })));
	expect(after[0].End).toHaveLength(name.includes('Once') ? 1 : 2);
});

test('items whose loops differ in length', () =>
	expectSame(forTwo(agentFlow({ version: 2.2, parameters: defined(), tool: LOOKUP() })), {
		step: ({ userText }) => userText.includes('1') && say('At once'),
	}));

test('a tool is forced on the first turn only', async () => {
	const choices = [];
	const flow = agentFlow({
		parameters: defined({ forceToolCallOnFirstIteration: true }),
		tool: LOOKUP(),
	});
	await expectSame(flow, { step: ({ choice }) => void choices.push(choice === 'required') });
	expect(choices).toEqual(Array(6).fill([true, false]).flat());
});

test.each([
	[{}, [true, false, true]],
	[{ passthroughBinaryPdfs: true }, [true, true, true]],
	[{ passthroughBinaryImages: false }, [false, false, false]],
])("the item's files, with %j", async (options, sent) => {
	const files = {
		a: binary(PNG, 'a.png', 'image/png'),
		b: binary(PDF, 'b.pdf', 'application/pdf'),
		c: binary('x,y\n1,2', 'c.csv', 'text/csv'),
		d: binary('PK', 'd.zip', 'application/zip'),
	};
	const seen = [];
	const marks = [PNG.toString('base64'), PDF.toString('base64'), 'x,y'];
	const { after } = await world.play(agentFlow({ parameters: { options } }).toJSON(), {
		start: (round) => ({ ...message(round), binary: files }),
		step: ({ body }) => void seen.push(marks.map((mark) => JSON.stringify(body).includes(mark))),
	});
	expect([after[0].End, seen]).toEqual([[{ output: 'Answer 1' }], Array(6).fill(sent)]);
});

describe('a parser', () => {
	const example = JSON.stringify({
		name: 'a',
		none: null,
		tags: [],
		rows: [{ a: 1 }, { a: 2, b: 'x' }],
		deep: { ok: true },
	});
	const schema = JSON.stringify({
		type: 'object',
		required: ['kind', 'ghost'],
		properties: {
			kind: { enum: ['a', 'b'] },
			size: { type: 'integer', minimum: 3, default: 4 },
			ref: { $ref: '#/nowhere' },
			loose: 'string',
			list: { type: 'array', items: { type: 'number' }, minItems: 2 },
		},
	});
	const manual = (inputSchema) => parser(1.3, { schemaType: 'manual', inputSchema });
	const parsing = (outputParser, agent = {}) =>
		agentFlow({ parameters: { hasOutputParser: true }, outputParser, ...agent });

	test.each([
		['of version 1', parser(1, { jsonSchema: schema })],
		['of version 1.1', parser(1.1, { jsonSchema: schema })],
		['of version 1.2', parser(1.2, { jsonSchemaExample: example })],
		['of version 1.3', parser(1.3, { jsonSchemaExample: example })],
		['at its defaults', parser(1.3)],
		['with a schema', manual(schema)],
		['with a list', parser(1.3, { jsonSchemaExample: '[{"a":1}]' })],
		['with an example in place of a schema', manual(example)],
		[
			'with an expression',
			manual('={"type":"object","properties":{"{{ $json.input }}":{"type":"number"} } }'),
		],
		['with braces in its example', parser(1.3, { jsonSchemaExample: '={"{{ $json.input }}": 1}' })],
	])('%s', (_name, node) => expectSame(parsing(node)));

	test.each([1.9, 2.2, 3.1])('with tools and a memory, in version %s', (version) =>
		expectSame(parsing(parser(1.3), { version, tool: LOOKUP(), memory: MEMORY() })),
	);

	test.each([
		[parser(1.3, { jsonSchemaExample: '{"output":"a"}' }), { output: 'Hi' }],
		[parser(1.3, { jsonSchemaExample: '{"a":"x","b":null}' }), { a: 'y', b: null, more: 1 }],
		[manual('{"city":"Oslo"}'), { value: 5, unit: 'kg' }],
		[manual('{"city":"Oslo"}'), [1, 2]],
		[manual('{"city":"Oslo"}'), {}],
		[manual('{"value":1}'), { value: 5 }],
		[manual('={"city":"{{ $json.input }}"}'), { city: 'Rome' }],
		[manual('{"type":"object","required":["a"],"properties":{"a":{"$ref":"#/b"}}}'), {}],
		[parser(1.3), { cities: [], state: 'Utah' }],
	])('gives the same for the answer %#', async (node, value) => {
		const { before, after } = await world.play(parsing(node).toJSON(), {
			start: message,
			step: ({ give }) => give(value),
		});
		expect([before[0].End.length, JSON.stringify(after[0].End)]).toEqual([
			1,
			JSON.stringify(before[0].End),
		]);
	});

	test.each([
		['that does not fix', parser(1.3), false],
		[
			'with Auto-Fix',
			{ node: parser(1.3, { autoFix: true }), below: { languageModel: MODEL() } },
			true,
		],
		[
			'under the auto-fixing one',
			{
				node: langchain('outputParserAutofixing', 1),
				below: { languageModel: MODEL(), outputParser: parser(1.2) },
			},
			true,
		],
	])('%s takes a wrong answer alike', async (_name, node, fixes) => {
		const right = { state: 'Utah', cities: [] };
		const step = ({ userText, give, node: model }) =>
			userText.startsWith('Chat')
				? give({ state: 1 })
				: say(JSON.stringify(model.includes('Parser') ? { output: right } : right));
		const { before, after } = await world.play(parsing(node).toJSON(), { start: message, step });
		const outcome = ([{ End, requests, error }]) => [End, requests.length, Boolean(error)];
		expect([outcome(before), outcome(after)]).toEqual(
			Array(2).fill(fixes ? [[{ output: right }], 2, false] : [[], 1, true]),
		);
	});

	test.each([
		['cut off', reply([say('{"state":')], { incomplete: 'max_output_tokens' })],
		['refused', refuse('No')],
	])('fails where the answer is %s', async (_name, step) => {
		const { before, after } = await world.play(parsing(parser(1.3)).toJSON(), {
			start: message,
			step: () => step,
		});
		expect([before[0], after[0]]).toMatchObject(
			Array(2).fill({ error: expect.any(String), End: [] }),
		);
	});
});

test.each([2.1, 3.1])(
	'the fallback of version %s takes over after a refused key',
	async (version) => {
		const flow = agentFlow({
			version,
			parameters: { needsFallback: true },
			languageModel: [MODEL(), MODEL()],
		});
		const after = await expectSame(flow, {
			step: ({ node }) => !node.endsWith('1') && fault.status(401),
		});
		expect(after[0].requests).toHaveLength(2);
	},
);

test('a model selector picks the same model', async () => {
	const rule = [1, 2].map((modelIndex) => ({
		modelIndex,
		conditions: condition(`$json.chatInput === 'Chat ${modelIndex}' || ${modelIndex === 2}`),
	}));
	const selector = {
		node: langchain('modelSelector', 1, { numberInputs: 2, rules: { rule } }),
		below: { languageModel: [MODEL(), MODEL()] },
	};
	const after = await expectSame(agentFlow({ languageModel: selector, tool: LOOKUP() }));
	expect(new Set(after.flatMap(({ requests }) => requests.map(({ model }) => model))).size).toBe(2);
});

test.each([
	['with tools', { tool: LOOKUP() }],
	['without', {}],
])('a failed item leaves on the error output, %s', async (_name, agent) => {
	const flow = forTwo(
		agentFlow({
			version: 2.2,
			parameters: defined(),
			settings: { onError: 'continueErrorOutput' },
			...agent,
		}),
	);
	flow
		.add('Failed', ...set("{ n: $('Split').item.json.n, told: typeof $json.error }"))
		.wire(['Agent', 1], 'Failed');
	const step = ({ userText }) => userText.includes('2') && fault.status(400);
	const after = await expectSame(flow, { step, nodes: ['End', 'Failed'] });
	expect(after[0]).toMatchObject({ End: [{}], Failed: [{ n: 2, told: 'string' }] });
});

test('at Max Iterations, version 3 fails and version 2 gives an answer', async () => {
	const step = ({ choice }) =>
		choice === 'none' ? say('Enough') : call('Agent_tool', { id: 'x' });
	const play = (version) =>
		world.play(
			agentFlow({ version, parameters: defined({ maxIterations: 3 }), tool: LOOKUP() }).toJSON(),
			{ start: message, step },
		);
	const outcome = ([{ End, requests, error }]) => [End.length, requests.length, Boolean(error)];
	for (const [version, expected] of [
		[3.1, [0, 3, true]],
		[2.2, [1, 3, false]],
	]) {
		const { before, after } = await play(version);
		expect([outcome(before), outcome(after)]).toEqual([expected, expected]);
	}
});

test('agents in a row and in Loop Over Items are still read by name', async () => {
	const flow = forTwo(agentFlow({ version: 2.2, parameters: defined(), tool: LOOKUP() }));
	const text = "={{ $json.output }} {{ $('Split').item.json.n }}";
	addAgent(flow, 'Second', [1000, 0], {
		version: 1.9,
		parameters: { promptType: 'define', text },
		tool: CALCULATOR(),
	});
	const reads =
		"[$('Agent').item.json.output, $('Agent').first().json.output, $('Agent').all().length, $node.Second.json.output, $('Second').item.json.output, $('Split').item.json.n]";
	flow
		.add('Each', ...loopOverItems())
		.add('Read', ...set(`{ read: ${reads} }`))
		.unwire('Agent', 'End');
	flow.wire('Agent', 'Each').chain(['Each', 1], 'Second', 'Read', 'Each').wire('Each', 'End');
	const after = await expectSame(flow, {
		step: ({ results, userText }) => results.length > 0 && say(`Re ${userText}`),
	});
	expect(after[0].End).toHaveLength(2);
});

test.each(['conversationalAgent', 'reActAgent', 'planAndExecuteAgent'])(
	'the %s goes on with its tools',
	async (agent) => {
		const flow = agentFlow({ version: 1.7, parameters: { agent }, tool: CALCULATOR() });
		const { after, notes } = await world.play(flow.toJSON(), { start: message });
		expect(notes[1].text).toContain('must support tool calling');
		expect(after[0]).toMatchObject({
			End: [{ output: 'Answer 1' }],
			requests: [{ results: [7] }, { results: [] }],
		});
	},
);
