import { encode } from 'iconv-lite';
import { dump } from 'js-yaml';

import { call, say } from '../../stand-in';
import { binary, report, reported } from '../../support/script';
import { addLoop, Flow, fn } from '../../support/workflow';
import { apiRequestNode } from '../support/apiRequest';
import { useN8n } from '../support/suite';

const suite = useN8n();
const KEY = 'shop-key-7f3a';

const string = { type: 'string' };
const body = (type) => ({ content: { [type]: { schema: { $ref: '#/components/schemas/Note' } } } });
const shop = (origin) => ({
	openapi: '3.0.3',
	servers: [{ url: `${origin}/back-office` }],
	paths: {
		'/ledger/{id}': {
			parameters: [{ name: 'id', in: 'path', required: true, schema: string }],
			get: {
				operationId: 'getOrder',
				summary: 'Détails d’une commande',
				parameters: [
					{ name: 'with', in: 'query', schema: { type: 'array', items: string } },
					{ name: 'X-Trace', in: 'header', schema: string },
					{ name: 'X-Shop-Key', in: 'header', required: true, schema: string },
				],
			},
			put: { operationId: 'noteOrder', requestBody: body('application/json') },
			patch: { operationId: 'signOrder', requestBody: body('application/x-www-form-urlencoded') },
			post: { operationId: 'payOrder' },
			delete: { operationId: 'dropOrder' },
		},
	},
	components: {
		securitySchemes: { key: { type: 'apiKey', in: 'header', name: 'X-Shop-Key' } },
		schemas: {
			Note: {
				type: 'object',
				required: ['text'],
				properties: { text: string, reply: { $ref: '#/components/schemas/Note' } },
			},
		},
	},
});

describe('an API from its OpenAPI file, behind one HTTP Request node', () => {
	const text = '={{ 1 + 1 }} & "é"';
	let run, toShop, toModel;
	const got = (method) => toShop.find((request) => request.method === method);

	beforeAll(async () => {
		const { server, n8n } = suite;
		for (const method of ['GET', 'PUT', 'PATCH', 'POST'])
			server.route(method, '/back-office/ledger/:id', (_request, id) => ({ id }));
		server.route('DELETE', '/back-office/ledger/:id', () => ({
			status: 409,
			body: { reason: 'Shipped' },
		}));
		const model = server.model([
			[
				call('getOrder', { id: 'a b?c#d', with: ['lines', text], 'X-Trace': '={{ 2 }}' }),
				call('getOrder', { id: '../keys', with: null, 'X-Trace': null }),
				call('noteOrder', { id: '2', body: { text, reply: { text: 'Yes', reply: null } } }),
				call('signOrder', { id: '3', body: { text, reply: null } }),
				call('payOrder', { id: '4' }),
				call('dropOrder', { id: '5' }),
			],
			report,
		]);
		const credential = await n8n.credential('httpHeaderAuth', { name: 'X-Shop-Key', value: KEY });
		const flow = new Flow()
			.add('Tools', 'functionGenerator', { source: 'openApi', readFrom: 'binary' })
			.wire('Start', 'Tools');
		addLoop(flow, {
			model,
			from: 'Tools',
			functions: [],
			tools: { API: apiRequestNode(credential) },
			parameters: { options: { toolsFromInput: true } },
		});
		const file = encode(dump(shop(server.origin)), 'utf-16le', { addBOM: true });
		run = await suite.run(flow, [
			{
				json: { text: 'Hello' },
				binary: { data: binary(file, 'shop', 'application/octet-stream') },
			},
		]);
		toShop = server.requests.filter(({ path }) => !path.startsWith('/v1/'));
		toModel = server.requests.filter(({ path }) => path === '/v1/responses');
	}, 180_000);

	it('answers every call, the unsafe one with an error', () => {
		expect(run.error).toBeUndefined();
		expect(reported(run)).toEqual([
			[
				{ id: 'a b?c#d' },
				{ error: expect.stringContaining('cannot hold a slash') },
				{ id: '2' },
				{ id: '3' },
				{ id: '4' },
				expect.objectContaining({ error: expect.stringMatching(/409.*Shipped/) }),
			],
		]);
	});

	it("sends each request as the document describes it, with the user's credential", () => {
		expect(toShop.map(({ headers }) => headers['x-shop-key'])).toEqual(Array(5).fill(KEY));
		expect(got('GET')).toMatchObject({
			path: '/back-office/ledger/a%20b%3Fc%23d',
			query: { with: ['lines', text] },
			headers: { 'x-trace': '={{ 2 }}' },
		});
		expect(got('PUT').body).toEqual({ text, reply: { text: 'Yes' } });
		expect(got('PATCH').body).toEqual({ text });
		for (const method of ['GET', 'POST', 'DELETE']) {
			expect(got(method).raw).toBe('');
			expect([method, got(method).headers['content-type']]).toEqual([method, undefined]);
		}
	});

	it('shows the model no routing data and no key', () => {
		expect(toModel).toHaveLength(2);
		expect(toModel[0].body.tools[0]).toMatchObject({
			description: 'Détails d’une commande',
			strict: true,
		});
		expect(JSON.stringify(run.json('Tools'))).toContain('back-office');
		for (const { raw } of toModel)
			expect(raw).not.toMatch(
				/127\.0\.0\.1|back-office|ledger|route|x-shop-key|shop-key-7f3a|urlencoded/i,
			);
		expect(JSON.stringify(run.execution)).not.toContain(KEY);
	});
});

it('chains an exported assistant, tool JSON and the form', async () => {
	const model = suite.server.model([call('weather', {}), say('Sunny')]);
	const assistant = {
		object: 'assistant',
		model: model.name,
		instructions: 'Be brief',
		tools: [{ type: 'function', function: { name: 'weather' } }],
	};
	const flow = new Flow()
		.add('Assistant', 'functionGenerator', { source: 'assistant', assistant: '={{ $json }}' })
		.add('JSON', 'functionGenerator', {
			source: 'json',
			readFrom: 'text',
			json: '{ “tools”: [{ “name”: “time”, inputSchema: {} },] }',
		})
		.add('Form', 'functionGenerator', { functions: { values: [fn('order', { id: 'string' })] } })
		.chain('Start', 'Assistant', 'JSON', 'Form');
	const parameters = {
		message: 'Hello',
		instructions: '={{ $json.instructions }}',
		options: { toolsFromInput: true },
	};
	addLoop(flow, {
		model: '={{ $json.model }}',
		from: 'Form',
		functions: [],
		tools: { Other: ['n8n-nodes-base.noOp'] },
		parameters,
	});
	const run = await suite.run(flow, [{ json: assistant }]);
	expect(run.error).toBeUndefined();
	expect(run.json('Agent')).toMatchObject([{ text: 'Sunny' }]);
	const { instructions, tools } = suite.server.requests.at(-1).body;
	expect([instructions, ...tools.map(({ name }) => name)]).toEqual([
		'Be brief',
		'weather',
		'time',
		'order',
	]);
});
