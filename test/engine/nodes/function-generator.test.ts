import { encode } from 'iconv-lite';
import { dump } from 'js-yaml';

import { call, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { binary, PNG, report, reported } from '../../support/script';
import { addLoop, Flow, fn } from '../../support/workflow';

const engine = useEngine();
const generators = (...steps) => {
	const flow = new Flow();
	const names = steps.map((_step, n) => (n === steps.length - 1 ? 'Tools' : `Tools ${n}`));
	steps.forEach((parameters, n) => flow.add(names[n], 'functionGenerator', parameters));
	return flow.chain('Start', ...names);
};
const generate = (parameters, item = { json: {} }) =>
	engine.run(generators(...[parameters].flat()), [item]);
const namesIn = ({ tools }) => tools.map(({ name, type }) => name ?? type);
const form = (name) => ({ functions: { values: [fn(name, { q: 'string' })] } });

const schema = { type: 'object', properties: { city: { type: 'string' } }, required: ['city'] };
const weather = { name: 'weather', description: 'Météo à Orléans', parameters: schema };
const assistant = {
	id: 'asst_1',
	object: 'assistant',
	model: 'gpt-4o',
	instructions: 'Réponds ={{ 1 + 1 }}',
	temperature: 0,
	description: null,
	tools: [
		{ type: 'code_interpreter' },
		{
			type: 'file_search',
			file_search: {
				max_num_results: 5,
				ranking_options: { ranker: 'default_2024_08_21', score_threshold: 0 },
			},
		},
		{ type: 'function', function: weather },
	],
	tool_resources: {
		file_search: { vector_store_ids: ['vs_1'] },
		code_interpreter: { file_ids: ['file-1'] },
	},
};
const shop = {
	openapi: '3.1.0',
	servers: [{ url: 'https://shop.example' }],
	paths: { '/orders/{id}': { get: { operationId: 'getOrder', summary: 'Détails – 5 €' } } },
};

describe('the tools list', () => {
	it('grows along a chain, and the item keeps its fields and files', async () => {
		const run = await generate(
			[
				form('first'),
				{ source: 'json', json: '[{"type":"web_search"}]' },
				{ source: 'openApi', document: dump(shop) },
			],
			{ json: { text: 'Hi' }, binary: { photo: binary(PNG, 'a.png', 'image/png') } },
		);
		const [item] = run.items('Tools');
		expect(item.json).toEqual({ text: 'Hi', tools: expect.any(Array) });
		expect(namesIn(item.json)).toEqual(['first', 'getOrder', 'web_search']);
		expect(await run.binary(item, 'photo')).toEqual(PNG);
		expect(namesIn(run.json('Tools 0')[0])).toEqual(['first']);
	});

	it.each([
		['Responses', { type: 'function', ...weather }],
		['Chat Completions', [{ type: 'function', function: weather }]],
		['MCP', { tools: [{ ...weather, parameters: undefined, inputSchema: schema }] }],
	])('takes %s tools as text, as an object, and from the item itself', async (_form, given) => {
		const runs = [
			await generate({ source: 'json', json: `\`\`\`json\n${JSON.stringify(given)}\n\`\`\`` }),
			await generate({ source: 'json', json: '={{ $json.given }}' }, { json: { given } }),
			await generate(
				{ source: 'json', json: '={{ $json }}' },
				{ json: { tools: given.tools ?? [given].flat() } },
			),
		];
		for (const run of runs)
			expect(run.json('Tools')[0].tools).toEqual([{ type: 'function', ...weather }]);
	});

	it.each([
		[
			[form('weather'), { source: 'json', json: JSON.stringify(weather) }],
			/Two functions are named 'weather'/,
		],
		[{}, /'Functions' is empty/],
		[{ source: 'json', json: '={{ $json.nothing }}' }, /'Tool JSON' is empty/],
		[{ source: 'json', json: '{"name":"a","parameters":{"type":"array"}}' }, /schema of 'a'/],
		[{ source: 'assistant', assistant: JSON.stringify(weather) }, /holds no assistant/],
		[{ source: 'openApi', readFrom: 'binary' }, /no binary field 'data'/],
		[
			{ source: 'openApi', document: dump(shop), options: { tags: '={{ $json.nothing }}' } },
			/'Tags' is empty/,
		],
		[
			{ source: 'openApi', document: dump(shop), options: { baseUrl: '={{ $json.nothing }}' } },
			/'Base URL' is empty/,
		],
	])('is refused with a cause (%#)', async (parameters, message) => {
		expect((await generate(parameters)).error.message).toMatch(message);
	});

	it('is kept where the item itself is the assistant or the document', async () => {
		const fromItem = [
			{ source: 'assistant', assistant: '={{ $json }}' },
			{ source: 'json', json: '{"name":"time"}' },
			{ source: 'openApi', document: '={{ $json }}' },
		];
		const run = await generate(fromItem, { json: { ...assistant, ...shop } });
		expect(namesIn(run.json('Tools')[0])).toEqual([
			'weather',
			'time',
			'getOrder',
			'code_interpreter',
			'file_search',
		]);
	});

	it('is made for each item, and a bad one spares the rest', async () => {
		const flow = generators({
			source: 'openApi',
			document: '={{ $json.document }}',
			options: { namePrefix: '={{ $json.prefix }}' },
		});
		flow.node('Tools').onError = 'continueErrorOutput';
		const items = [
			[shop, 'a_'],
			[shop, 'b_'],
			['nonsense', 'c_'],
		].map(([document, prefix]) => ({ json: { document, prefix } }));
		const run = await engine.run(flow, items);
		expect(run.json('Tools').map(namesIn)).toEqual([['a_getOrder'], ['b_getOrder']]);
		expect(run.json('Tools', 1)).toMatchObject([
			{ error: expect.stringContaining('not an OpenAPI') },
		]);
	});

	it('comes with warnings, after those that the item had', async () => {
		const document = dump({ ...shop, paths: { ...shop.paths, '/b': { trace: {} } } });
		const run = await generate(
			{ source: 'openApi', document },
			{ json: { warnings: ['Earlier'] } },
		);
		expect(run.json('Tools')[0].warnings).toEqual(['Earlier', expect.stringContaining('TRACE /b')]);
		expect(run.hints('Tools')).toEqual([expect.stringContaining('TRACE /b')]);
	});
});

describe('an exported assistant', () => {
	it('gives its model, instructions, stores and tools, also when it is the item', async () => {
		const run = await generate(
			{ source: 'assistant', assistant: '={{ $json }}' },
			{ json: assistant },
		);
		const [json] = run.json('Tools');
		expect(json).toMatchObject({
			model: 'gpt-4o',
			instructions: assistant.instructions,
			vector_store_ids: ['vs_1'],
		});
		expect(json.assistant).toEqual({ id: 'asst_1', temperature: 0 });
		expect(json.tools).toEqual([
			{ type: 'function', ...weather },
			{ type: 'code_interpreter', container: { type: 'auto', file_ids: ['file-1'] } },
			{
				type: 'file_search',
				vector_store_ids: ['vs_1'],
				max_num_results: 5,
				ranking_options: { ranker: 'auto', score_threshold: 0 },
			},
		]);
	});

	it('gives one item for each of a list, and reports a search without a store', async () => {
		const old = {
			id: 'asst_2',
			model: 'gpt-4',
			instructions: null,
			tools: [{ type: 'retrieval' }],
		};
		const run = await generate({
			source: 'assistant',
			assistant: JSON.stringify({ object: 'list', data: [assistant, old] }),
		});
		expect(run.json('Tools')).toMatchObject([
			{ assistant: { id: 'asst_1' } },
			{ instructions: '', tools: [], warnings: [expect.stringContaining('no vector store')] },
		]);
	});

	it('makes a request that the server takes', async () => {
		const model = engine.server.model([say('Bonjour')]);
		const tool_resources = {
			file_search: {
				vector_store_ids: [engine.server.addVectorStore({ name: 'Docs', files: [] })],
			},
		};
		const flow = generators({
			source: 'assistant',
			assistant: JSON.stringify({ ...assistant, model: model.name, tool_resources }),
		});
		const parameters = {
			instructions: '={{ $json.instructions }}',
			options: { toolsFromInput: true },
		};
		addLoop(flow, {
			model: '={{ $json.model }}',
			from: 'Tools',
			functions: [],
			tools: { other: tool(() => ({})) },
			parameters,
		});
		const run = await engine.run(flow);
		expect(run.json('Agent')).toMatchObject([{ text: 'Bonjour' }]);
		const { body } = engine.server.requests.at(-1);
		expect(body.instructions).toBe(assistant.instructions);
		expect(namesIn(body)).toEqual(['weather', 'code_interpreter', 'file_search']);
	});
});

describe.each([
	['json', JSON.stringify(weather)],
	['assistant', JSON.stringify(assistant)],
	['openApi', dump(shop)],
])('a file for the source %s', (source, text) => {
	const read = (bytes, mimeType?) =>
		generate(
			{ source, readFrom: 'binary' },
			{ json: {}, binary: { data: binary(bytes, 'file', mimeType) } },
		);

	it.each([
		['utf-8', true, undefined, false],
		['utf-16le', true, 'application/octet-stream', false],
		['utf-16be', false, 'text/plain', false],
		['windows-1252', false, 'text/plain; charset=windows-1252', false],
		['windows-1252', false, 'application/octet-stream', true],
	])('is read in %s (mark %s, type %s)', async (encoding, addBOM, mimeType, isGuess) => {
		const [{ warnings: _none, ...clean }] = (await read(text)).json('Tools');
		const [{ warnings, ...json }] = (await read(encode(text, encoding, { addBOM }), mimeType)).json(
			'Tools',
		);
		expect(json).toEqual(clean);
		expect(String(warnings).includes('read as windows-1252')).toBe(isGuess);
	});

	it('is refused when it is empty, not text or too large', async () => {
		expect((await read('')).error.message).toMatch(/is empty/);
		expect((await read('[' + '1,'.repeat(3e6))).error.description).toMatch(/cut off/);
		expect((await read(PNG)).error.message).toMatch(/not text \(image\/png\)/);
		expect((await read(Buffer.alloc(33 * 2 ** 20, 32))).error.message).toMatch(/limit is 32 MB/);
	});
});

it('gives a call its request, and sends an unsafe argument back to the model', async () => {
	const model = engine.server.model([
		[call('getOrder', { id: '..' }), call('getOrder', { id: '7' })],
		report,
	]);
	const flow = generators({ source: 'openApi', document: dump(shop) });
	const tools = { http: tool(({ request }) => ({ got: `${request.method} ${request.url}` })) };
	addLoop(flow, {
		model,
		from: 'Tools',
		functions: [],
		tools,
		parameters: { options: { toolsFromInput: true } },
	});
	const run = await engine.run(flow);
	expect(reported(run)).toEqual([
		[
			{ error: expect.stringContaining("'id' is one part") },
			{ got: 'GET https://shop.example/orders/7' },
		],
	]);
	expect(run.json('http')).toHaveLength(1);
});
