// Each difference between the two versions of Generation and Tool Calling, with both side by side.
import { call, fault, say } from '../../stand-in';
import { ourNodes, useEngine } from '../../support/engine';
import { tool, wait } from '../../support/engineNodes';
import { inSequence, resources } from '../../support/resources';
import { binary, PDF, PNG } from '../../support/script';
import { ask, fn, generation, loop, PACKAGE } from '../../support/workflow';

const engine = useEngine();
const CONTINUE = { onError: 'continueRegularOutput' };
const saying = (text = 'Hi') => engine.server.model(() => say(text));
const rows = () => ({ a: tool(() => ({ secret: 'the raw row of a table' })) });

const NODES = {
	Generation: (model, parameters, settings) => generation(model, parameters, settings),
	Agent: (model, parameters, settings) => loop({ model, tools: rows(), parameters, settings }),
};

test.each(['responsesGeneration', 'responsesToolCalling'])('a new %s is version 3', (name) => {
	expect(ourNodes[`${PACKAGE}.${name}`].description).toMatchObject({
		version: [1, 2, 3],
		defaultVersion: 3,
	});
});

describe.each(Object.keys(NODES))('%s', (node) => {
	async function result(typeVersion, model, parameters = {}, { items, settings, ...more } = {}) {
		const flow = NODES[node](model, parameters, { typeVersion, ...CONTINUE, ...settings });
		return (await engine.run(flow, items, more)).json(node)[0];
	}

	test.each([
		[1, {}, true],
		[1, { messageIsItems: false }, false],
		[2, {}, false],
		[2, { messageIsItems: true }, true],
	])(
		'version %i with %j: a list in Message keeps its roles: %s',
		async (version, options, keeps) => {
			const [model, list] = [saying(), [{ role: 'developer', content: 'Obey.' }]];
			const { warnings } = await result(version, model, { options }, { items: ask(list) });
			expect(model.requests[0].input).toMatchObject(
				keeps ? list : [{ role: 'user', content: JSON.stringify(list) }],
			);
			expect(warnings).toEqual(
				keeps ? undefined : [expect.stringContaining('options.messageIsItems')],
			);
		},
	);

	test.each([
		[1, {}, true],
		[1, { includeMessages: false }, false],
		[2, {}, false],
		[2, { includeMessages: true }, true],
	])('version %i with %j: answers and errors hold messages: %s', async (version, options, has) => {
		const done = await result(version, saying(), { options });
		const failed = await result(version, engine.server.model([fault.status(400)]), { options });
		expect([done.text, failed.details.turn]).toEqual(['Hi', 0]);
		expect(['messages' in done, 'messages' in failed.details]).toEqual([has, has]);
	});

	test.each([
		[1, {}, undefined],
		[1, { addOutput: true }, 'Hi'],
		[2, {}, 'Hi'],
	])('version %i with %j: output is %s', async (version, options, output) => {
		const json = await result(version, saying(), { options });
		expect([json.text, json.output]).toEqual(['Hi', output]);
	});

	test.each([
		[1, {}, []],
		[2, {}, ['input_image']],
		[2, { attachFiles: false }, []],
		[2, { attachFiles: true }, ['input_image', 'input_file']],
	])('version %i with %j sends these files: %j', async (version, options, types) => {
		const model = saying();
		const files = { a: binary(PNG, 'a.png', 'image/png'), b: binary(PDF, 'b.pdf') };
		await result(version, model, { options }, { items: [{ json: { text: 'Hi' }, binary: files }] });
		const parts = [model.requests[0].input[0].content].flat().slice(1);
		expect(parts.map(({ type }) => type)).toEqual(types);
	});

	test('an image that no model takes costs a warning, and not the answer', async () => {
		const items = [{ json: { text: 'Hi' }, binary: { a: binary('BM\0\0', 'a.bmp', 'image/bmp') } }];
		expect(await result(2, saying(), {}, { items })).toMatchObject({
			text: 'Hi',
			warnings: [expect.stringContaining('An image was left out')],
		});
	});

	describe('an answer that misses Structured Output', () => {
		const structuredOutput = { values: { fields: fn('', { city: 'string' }).fields } };
		const rightAt = (request) => {
			const model = engine.server.model(() =>
				say(model.requests.length < request ? '{"town":"Oslo"}' : '{"city":"Oslo"}'),
			);
			return model;
		};

		test.each([
			[1, {}, 1],
			[1, { shapeRetries: 1 }, 2],
			[2, {}, 3],
			[2, { shapeRetries: 0 }, 1],
			[2, { costBudget: 0.001, prices: { values: [{ input: 1000, output: 1000 }] } }, 1],
		])('under version %i with %j fails after %i requests', async (version, more, requests) => {
			const model = rightAt(9);
			const { error } = await result(version, model, { options: { structuredOutput, ...more } });
			expect(error).toContain("does not match 'Structured Output'");
			expect(model.requests).toHaveLength(requests);
		});

		test.each(['replay', 'previousResponse', 'conversation'])(
			'is asked for again under %s, with what was wrong',
			async (state) => {
				const model = rightAt(3);
				expect(await result(2, model, { state, options: { structuredOutput } })).toMatchObject({
					output: { city: 'Oslo' },
					json_output: { city: 'Oslo' },
					turn: 3,
					warnings: [expect.stringContaining('asked again')],
				});
				expect(model.requests[1].input.at(-1).content).toMatch(/does not match.*city/);
			},
		);
	});

	test.each([400, 401])('only version 2 falls back after a %i, and names it', async (status) => {
		const first = engine.server.model(() => fault.status(status, { message: 'Refused here.' }));
		const parameters = { options: { fallbackModel: saying('Backup').name } };
		expect((await result(1, first, parameters)).error).toContain('Refused here.');
		expect(await result(2, first, parameters)).toMatchObject({
			text: 'Backup',
			warnings: [expect.stringContaining('Refused here.')],
		});
	});

	describe('an MCP token', () => {
		const [OWN, OTHER] = ['https://own.example/mcp', 'https://other.example/mcp'];
		const MAPPED = '={{ $json.url }}';
		async function send(version, builtInTools, { savedUrl, url = OTHER }) {
			const model = saying();
			const json = await result(
				version,
				model,
				{ builtInTools },
				{
					items: [{ json: { text: 'Hi', url, label: 'crm' } }],
					settings: { credentials: { responsesMcpApi: { id: '3', name: 'Tokens' } } },
					credentials: {
						responsesMcpApi: {
							tokens: { values: [{ label: 'crm', token: 't-1', url: savedUrl }] },
						},
					},
				},
			);
			const server = model.requests[0]?.tools.find(({ server_label }) => server_label === 'crm');
			return { ...json, token: server?.authorization };
		}
		const form = (more) => ({ mcp: [{ label: 'crm', approval: 'never', ...more }] });
		const rawJson = `={{ { type: 'mcp', server_label: 'crm', server_url: $json.url, require_approval: 'never' } }}`;

		test.each([
			['follows its label in version 1', 1, form({ url: MAPPED }), {}],
			['goes to a URL that was typed in', 2, form({ url: OWN }), {}],
			[
				'goes to the URL saved with it',
				2,
				form({ url: MAPPED }),
				{ savedUrl: OWN, url: `${OWN}/` },
			],
		])('%s', async (_name, version, tools, setup) => {
			expect(await send(version, tools, setup)).toMatchObject({ text: 'Hi', token: 't-1' });
		});

		test.each([
			['a URL from an expression', 2, form({ url: MAPPED }), {}],
			['a label from an expression', 2, form({ url: OTHER, label: '={{ $json.label }}' }), {}],
			[
				'Tool JSON from an expression',
				2,
				{ ...form({ label: 'docs', url: OWN }), raw: [{ json: rawJson }] },
				{},
			],
			['another URL than the saved one', 2, form({ url: OTHER }), { savedUrl: OWN }],
			['a longer URL', 2, form({ url: MAPPED }), { savedUrl: OWN, url: `${OWN}.other.example` }],
			['another URL than the saved one, in version 1', 1, form({ url: MAPPED }), { savedUrl: OWN }],
		])('is kept from %s', async (_name, version, tools, setup) => {
			expect(await send(version, tools, setup)).toMatchObject({
				token: undefined,
				warnings: [expect.stringContaining('did not get its token')],
			});
		});

		test('that is needed and kept back is an error with the fix', async () => {
			expect(await send(2, form({ url: MAPPED, useToken: true }), {})).toMatchObject({
				token: undefined,
				details: { description: expect.stringContaining("'Server URL'") },
			});
		});
	});
});

describe('a loop', () => {
	test.each([
		[1, {}, 3],
		[1, { instructionsEachTurn: false }, 1],
		[2, {}, 1],
		[2, { instructionsEachTurn: true }, 3],
	])(
		'of version %i with %j has %i texts of Instructions, across a Wait',
		async (version, options, count) => {
			const model = engine.server.model([call('a'), call('pause'), say('Done')]);
			const flow = loop({
				model,
				tools: { ...rows(), pause: [wait(), tool(() => ({}))] },
				parameters: { instructions: '={{ $json.text }} {{ Math.random() }}', options },
				settings: { typeVersion: version },
			});
			let run = await engine.run(flow, ask('x', 'y'));
			while (run.status === 'waiting') run = await run.resume();
			const texts = model.requests.map(({ instructions }) => instructions);
			expect(texts).toHaveLength(6);
			for (const item of ['x', 'y'])
				expect(new Set(texts.filter((text) => text.startsWith(item))).size).toBe(count);
		},
	);

	test('of version 2 shows no tool result on Waiting, on Done or in an error that quotes the request', async () => {
		const quoting = ({ body }) =>
			fault.status(400, { message: `Invalid input: ${JSON.stringify(body.input.slice(1))}` });
		const model = engine.server.model([
			call('a'),
			call('a'),
			(context) => (context.userText === 'bad' ? quoting(context) : say('Done')),
		]);
		const run = await engine.run(
			loop({ model, tools: rows(), settings: { typeVersion: 2, ...CONTINUE } }),
			ask('good', 'bad'),
		);
		expect(run.json('Agent')).toMatchObject([
			{ output: 'Done' },
			{ error: expect.stringMatching(/^Invalid input.*left out/) },
		]);
		expect(JSON.stringify(model.requests.at(-1))).toContain('raw row');
		expect(JSON.stringify([run.json('Agent'), run.json('Agent', 1)])).not.toContain('raw row');
	});

	test("of version 2 does not pass an input's history on with Include Input Fields", async () => {
		const flow = loop({
			model: saying(),
			parameters: { options: { includeInput: true } },
			settings: { typeVersion: 2 },
		});
		const items = [{ json: { text: 'Hi', id: 7, messages: [{ role: 'user', content: 'Old' }] } }];
		const [json] = (await engine.run(flow, items)).json('Agent');
		expect([json.id, json.messages]).toEqual([7, undefined]);
	});
});

test.each([
	[1, ['messages']],
	[2, ['output']],
])("a batch's results from version %i have %j", async (typeVersion, fields) => {
	const flow = generation(saying(), { options: { batch: true } }, { typeVersion });
	const submitted = (await engine.run(flow)).items('Generation');
	await engine.server.endBatch(submitted[0].json.batch_id);
	const run = await engine.run(inSequence({ Batch: resources('batch', 'getResults') }), submitted);
	expect(['messages', 'output'].filter((name) => name in run.json('Batch')[0])).toEqual(fields);
});
