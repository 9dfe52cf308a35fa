import { dump } from 'js-yaml';

import { functionsFromOpenApi } from '../../../lib/tools/openapi/fromOpenApi';
import { buildRequest } from '../../../lib/tools/openapi/request';
import { prepareSchema } from '../../../lib/tools/prepareSchema';

const convert = (document, options?) => functionsFromOpenApi(document, 'Document', options);
const api = (paths, extra = {}) => ({
	openapi: '3.0.3',
	servers: [{ url: 'https://shop.example/v1/' }],
	paths,
	...extra,
});
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const posting = (schema, type = 'application/json') => ({
	post: { requestBody: { required: true, content: { [type]: { schema } } } },
});
const string = { type: 'string' };
const names = async (...args) => (await convert(...args)).functions.map(({ name }) => name);
const first = async (...args) => (await convert(...args)).functions[0];
const checker = async ({ parameters, strict }) =>
	(await prepareSchema(parameters, { label: 'f', strict })).check;

const shop = api({
	'/orders': {
		get: { operationId: 'listOrders', tags: ['Orders'], summary: 'Lists “open” orders' },
	},
	'/orders/{id}': { delete: { tags: ['Admin'] } },
	'/users': { get: { operationId: 'users.list', tags: ['Users'] } },
});

describe('reading a document', () => {
	const json = JSON.stringify(shop, null, 2);
	it.each([
		['JSON', json],
		['JSON with a mark and a trailing comma', `\uFEFF${json.replace(/\n}$/, ',}')}`],
		[
			'JSON with smart quotes',
			json.replaceAll('"paths"', '“paths”').replace('“open”', '\\u201copen\\u201d'),
		],
		['JSON inside a JSON string', JSON.stringify(json)],
		['JSON under a comment', `// Saved\n${json}`],
		['YAML', dump(shop)],
		[
			'YAML from a web page',
			dump(shop).replace(/^ +|(?<=:) /gm, (gap) => '\u00A0'.repeat(gap.length)),
		],
		[
			'YAML in a code fence, with Windows line ends',
			`\`\`\`yaml\n${dump(shop)}\`\`\``.replaceAll('\n', '\r\n'),
		],
		['YAML that is indented as a whole', dump(shop).replace(/^/gm, '    ')],
	])('takes %s', async (_form, text) => expect(await convert(text)).toEqual(await convert(shop)));

	it('follows YAML aliases and merge keys, and keeps dates as text', async () => {
		const { parameters } = await first(
			`swagger: 2.0\nhost: shop.example\nx-day: &day {in: query, type: string, enum: [2024-01-02]}\npaths:\n  /a:\n    get:\n      parameters: [{<<: *day, name: from}]`,
		);
		expect(parameters.properties).toEqual({ from: { type: 'string', enum: ['2024-01-02'] } });
	});

	it.each([
		['https://shop.example/openapi.json', /holds an address/],
		['<!DOCTYPE html><html>', /holds a web page/],
		['openapi: 3.0.0\npaths:\n\t/a: {}', /not valid YAML.*\(3:1\)$/],
		['{"openapi": "3.0.0" "paths"}', /not valid JSON/],
		[{ info: {}, item: [] }, /not an OpenAPI 3 or Swagger 2/],
		[api({}), /has no operations/],
	])('names what is wrong with %j', (value, message) =>
		expect(convert(value)).rejects.toThrow(message),
	);
});

describe('names and filters', () => {
	it('makes a valid name for each operation', async () => {
		expect(await names(shop)).toEqual(['listOrders', 'delete_orders_id', 'users_list']);
		expect(await names(shop, { namePrefix: 'shop_', tags: ['Users'] })).toEqual([
			'shop_users_list',
		]);
	});

	it('numbers the names that it made, and a repeated operationId', async () => {
		const withIds = (...ids) =>
			api(Object.fromEntries(ids.map((operationId, n) => [`/${n}`, { get: { operationId } }])));
		const long = 'x'.repeat(64);
		expect(await names(withIds('a.b', 'a_b', `${long}1`, `${long}2`))).toEqual([
			'a_b_2',
			'a_b',
			long,
			`${long.slice(2)}_2`,
		]);
		expect(await names(withIds('a', 'a', 'a_2'))).toEqual(['a', 'a_3', 'a_2']);
		expect(await names(withIds('a', 'a'), { operations: ['GET /1'] })).toEqual(['a']);
	});

	it('takes what either filter names, and refuses a name that matches nothing', async () => {
		expect(await names(shop, { tags: ['orders'], operations: ['users.list'] })).toEqual([
			'listOrders',
			'users_list',
		]);
		await expect(convert(shop, { tags: ['Order'] })).rejects.toMatchObject({
			message: "The document has no tag 'Order'",
			fix: 'Use one of: Orders, Admin, Users.',
		});
	});
});

describe('the server', () => {
	const serverOf = async (servers, baseUrl?) =>
		(await first({ ...shop, servers }, { baseUrl })).route.server;
	it.each([
		[
			[{ url: 'https://{r}.shop.example', variables: { r: { default: 'eu' } } }],
			undefined,
			'https://eu.shop.example',
		],
		[shop.servers, ' test.example/v2/\n', 'https://test.example/v2'],
		[[{ url: '/api' }], 'http://test.example:81', 'http://test.example:81/api'],
		[[{ url: '/api' }], 'http://test.example/api', 'http://test.example/api'],
	])('%j with the base URL %j is %s', async (servers, baseUrl, server) =>
		expect(await serverOf(servers, baseUrl)).toBe(server),
	);

	it('must be known in full, and hold no key', async () => {
		await expect(serverOf([{ url: '/api' }])).rejects.toMatchObject({
			fix: expect.stringContaining('Base URL'),
		});
		for (const url of ['https://me:hunter2@a.example', 'https://a.example?key=hunter2']) {
			const problem = await serverOf([], url).catch((error) => error);
			expect(problem.message).toMatch(/^'Base URL' must/);
			expect(problem.message + problem.fix).not.toContain('hunter2');
		}
	});

	it('is reported where operations differ in it', async () => {
		const { warnings } = await convert(
			api({ '/a': { get: {} }, '/b': { get: { servers: [{ url: 'https://other.example' }] } } }),
		);
		expect(warnings).toEqual([
			expect.stringContaining('https://shop.example, https://other.example'),
		]);
	});
});

describe('arguments', () => {
	it('merges shared and referenced parameters, and tells equal names apart', async () => {
		const parameters = [
			{ $ref: '#/components/parameters/Id' },
			{ name: 'body', in: 'query', schema: string },
		];
		const path = {
			parameters: [
				{ name: 'id', in: 'path', schema: { type: 'integer' } },
				{ name: 'id', in: 'query', schema: { type: 'boolean' } },
			],
			post: { ...posting(string, 'text/plain').post, parameters },
		};
		const made = await first(
			api(
				{ '/a/{id}': path },
				{ components: { parameters: { Id: { name: 'id', in: 'query', schema: string } } } },
			),
		);
		expect(made.parameters).toMatchObject({
			properties: { id: { type: 'integer' }, id_2: string },
			required: ['id', 'body'],
		});
		expect(buildRequest(made.route, { id: 1, id_2: 'x', body_2: 'y', body: 'z' })).toMatchObject({
			url: 'https://shop.example/v1/a/1',
			query: { id: 'x', body: 'y' },
			body: 'z',
		});
	});

	it('offers the model no credential and no header that steers the request', async () => {
		const headers = ['Authorization', 'X-Key', 'Host', 'Content-Type', 'X-Trace'].map((name) => ({
			name,
			in: 'header',
		}));
		const securitySchemes = {
			a: { type: 'apiKey', in: 'header', name: 'x-key' },
			b: { type: 'apiKey', in: 'query', name: 'key' },
		};
		const { functions, warnings } = await convert(
			api(
				{ '/a': { get: { parameters: [...headers, { name: 'key', in: 'query' }] } } },
				{ components: { securitySchemes } },
			),
		);
		expect(Object.keys(functions[0].parameters.properties)).toEqual(['X-Trace']);
		expect(warnings).toEqual([expect.stringContaining("header parameter 'Host'")]);
	});

	it('keeps a circular schema, without its read-only fields', async () => {
		const schemas = {
			Part: {
				type: 'object',
				required: ['id', 'xml'],
				xml: {},
				properties: {
					id: { ...string, readOnly: true },
					xml: string,
					parts: { type: 'array', items: ref('Part') },
				},
			},
			Unused: string,
		};
		const made = await first(api({ '/a': posting(ref('Part')) }, { components: { schemas } }));
		expect(made.strict).toBeUndefined();
		expect(made.parameters.$defs).toEqual({
			Part: {
				type: 'object',
				required: ['xml'],
				properties: { xml: string, parts: { type: 'array', items: { $ref: '#/$defs/Part' } } },
			},
		});
		const check = await checker(made);
		expect(check({ body: { xml: 'a', parts: [{ xml: 'b', parts: null }] } }).ok).toBe(true);
		expect(check({ body: { xml: 'a', parts: [{ xml: 1 }] } }).ok).toBe(false);
	});

	it('takes a value for a schema composed with allOf, and for choices that overlap', async () => {
		const has = (name) => ({ type: 'object', properties: { [name]: string } });
		const components = { schemas: { A: has('a') } };
		for (const keyword of ['allOf', 'oneOf']) {
			const check = await checker(
				await first(api({ '/a': posting({ [keyword]: [ref('A'), has('b')] }) }, { components })),
			);
			expect(check({ body: { a: 'x', b: null } })).toEqual({
				ok: true,
				value: { body: { a: 'x' } },
			});
		}
	});

	it('reads a bound that was written as text', async () => {
		const check = await checker(
			await first(api({ '/a': posting({ type: 'integer', maximum: '15' }) })),
		);
		expect([check({ body: 15 }).ok, check({ body: 16 }).ok]).toEqual([true, false]);
	});

	it('reads Swagger 2', async () => {
		const list = (name, place, collectionFormat?) => ({
			name,
			in: place,
			type: 'array',
			items: string,
			collectionFormat,
		});
		const { functions } = await convert({
			swagger: '2.0',
			host: 'shop.example',
			basePath: '/v2',
			schemes: ['http', 'https'],
			definitions: { Pet: { type: 'object', properties: { name: string } } },
			paths: {
				'/a': {
					put: {
						parameters: [
							list('csv', 'query'),
							list('multi', 'query', 'multi'),
							{ name: 'pet', in: 'body', schema: { $ref: '#/definitions/Pet' } },
						],
					},
					post: { parameters: [list('tags', 'formData', 'pipes')] },
				},
			},
		});
		expect(Object.keys(functions[0].parameters.$defs)).toEqual(['Pet']);
		expect(
			buildRequest(functions[0].route, { csv: [1, 2], multi: [1, 2], body: { name: 'Rex' } }),
		).toMatchObject({
			url: 'https://shop.example/v2/a',
			query: { csv: '1,2', multi: ['1', '2'] },
			body: '{"name":"Rex"}',
		});
		expect(buildRequest(functions[1].route, { body: { tags: ['a', 'b'] } }).body).toBe(
			'tags=a%7Cb',
		);
	});
});

it.each([
	['/b', posting({ $ref: 'pets.yaml#/Pet' }), /outside the document/],
	['/b', { $ref: 'paths.yaml' }, /outside the document/],
	['/b', posting(ref('Missing')), /points at nothing/],
	['/b', posting({ $ref: '#/constructor/prototype' }), /points at nothing/],
	['/b', posting(ref('Self')), /only to more references/],
	['/b', posting({ type: 'text' }), /not valid JSON Schema/],
	['/b', posting({}, 'multipart/form-data'), /multipart/],
	['/b', { trace: {} }, /cannot send TRACE/],
	['/b/../c', { get: {} }, /Its path/],
])('reports %s %j, and converts the rest', async (path, item, reason) => {
	const { functions, warnings } = await convert(
		api({ '/a': { get: {} }, [path]: item }, { components: { schemas: { Self: ref('Self') } } }),
	);
	expect(functions.map(({ name }) => name)).toEqual(['get_a']);
	expect(warnings).toEqual([expect.stringMatching(reason)]);
	expect(warnings[0]).toContain(`${path} was left out`);
});
