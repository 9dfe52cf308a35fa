import { readFileSync } from 'node:fs';
import { join } from 'node:path';

import fc from 'fast-check';

import { readPresets } from '../../../lib/tools/openapi/presets';
import { offerApi } from '../../support/openapi';

const text = { type: 'string' };
const object = (properties, rest = {}) => ({ type: 'object', properties, ...rest });
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const api = (paths, schemas = {}) => ({
	openapi: '3.0.3',
	servers: [{ url: 'https://example.com' }],
	paths,
	components: { schemas },
});
const posting = (schema, type = 'application/json', more = {}) => ({
	post: { requestBody: { required: true, content: { [type]: { schema } } }, ...more },
});
const inPath = (name, more = {}) => ({ name, in: 'path', required: true, schema: text, ...more });

const first = async (document, options?) => (await offerApi(document, options)).operations[0];
const file = (name) =>
	readFileSync(join(__dirname, `../../fixtures/inputs/openapi-${name}.json`), 'utf8');
const fixture = (name, options?) => first(file(name), options);
const presets = (fixed, hidden = '') => ({
	presets: readPresets(
		Object.entries(fixed).map(([name, value]) => ({ name, value })),
		hidden,
	),
});

describe('a long number', () => {
	it('keeps its digits in a path', async () => {
		const { request } = await fixture('big-integer');
		expect(request('{"id":9007199254740993}')).toMatchObject({
			method: 'DELETE',
			url: 'https://example.com/boxes/9007199254740993',
		});
	});

	it('is a number in a JSON body, and text only where it was meant as text', async () => {
		const fields = { ids: { type: 'array', items: { type: 'integer' } }, name: text, a: {}, b: {} };
		const { request } = await first(api({ '/a': posting(object(fields)) }));
		const [n, m] = ['9007199254740993', '9007199254740995'];
		const body = `{"ids":[${n},1],"name":"${n}","a":${n},"b":"${m}"}`;
		expect(request(`{"body":${body}}`).body).toBe(body);
	});
});

describe('a path', () => {
	it('fills a segment that starts with a colon', async () => {
		const { request } = await fixture('colon-path');
		expect(request({ id: 'a b' }).url).toBe('https://example.com/boxes/a%20b');
	});

	it.each([
		['/orgs/:orgId', [inPath('Organization ID')], { orgId: '7' }, '/orgs/7'],
		['/orgs/<int:org>', [], { org: '7' }, '/orgs/7'],
		['/orgs/{org:[0-9]+}', [inPath('org')], { org: '7' }, '/orgs/7'],
		['/language/:analyze-text', [], {}, '/language/:analyze-text'],
		['/v1/{+name}:run', [inPath('name')], { name: 'projects/7' }, '/v1/projects/7:run'],
		['/v1/{name=projects/*}', [inPath('name')], { name: 'projects/7' }, '/v1/projects/7'],
		['/{proxy+}', [inPath('proxy')], { proxy: 'a/b' }, '/a/b'],
	])('%s is read', async (path, parameters, args, filled) => {
		const { operations, warnings } = await offerApi(api({ [path]: { get: { parameters } } }));
		expect([operations[0].request(args).url, warnings]).toEqual([
			`https://example.com${filled}`,
			[],
		]);
	});

	it('takes slashes where the document says so, and still no dots', async () => {
		const { request, refusal } = await fixture('path-slash');
		expect(request({ path: 'docs/a b.md' }).url).toBe('https://example.com/files/docs/a%20b.md');
		for (const path of ['..', 'docs/../a', '/a', 'a//b', 'a/%2e%2e/b', 'a%2Fb', 'a\\b'])
			expect(refusal({ path })).toMatch(/is one part of an address/);
	});

	it("does not let a value with slashes spell another operation's path", async () => {
		const get = { parameters: [inPath('branch', { 'x-multi-segment': true })] };
		const document = api({ '/b/{branch}': { get }, '/b/{branch}/protection': { get } });
		const { operations } = await offerApi(document);
		for (const branch of ['main/protection', 'a/b/Protection', 'main/%70rotection'])
			expect(operations[0].refusal({ branch })).toMatch(/another operation's address/);
		expect(operations[0].request({ branch: 'protection/x' }).url).toMatch(/b\/protection\/x$/);
		expect(operations[1].request({ branch: 'a/b' }).url).toMatch(/b\/a\/b\/protection$/);
	});

	it('stays below its endpoint with any value that spans segments', async () => {
		const { plan } = await fixture('path-slash');
		const unit = fc.constantFrom(
			'a',
			'b',
			'/',
			'/',
			'.',
			'%2e',
			'%2f',
			'%25',
			'\\',
			'?',
			'#',
			';',
			'／',
		);
		let built = 0;
		const holds = (path) => {
			const { json } = plan({ path });
			if (!json) return;
			built++;
			const seen = json.request.url.replace(/%(25)*2e/gi, '.').replace(/%(25)*2f/gi, '/');
			expect(new URL(seen).href).toBe(seen);
			expect(new URL(seen)).toMatchObject({
				pathname: expect.stringMatching(/^\/files\/[^/]/),
				search: '',
				hash: '',
			});
		};
		fc.assert(fc.property(fc.string({ unit, maxLength: 6 }), holds), { seed: 7, numRuns: 2000 });
		expect(built).toBeGreaterThan(150);
	});
});

describe('a body', () => {
	it("writes a form's field as JSON where its encoding says so", async () => {
		const { request } = await fixture('form-object');
		expect(request({ body: { Config: { a: 'ab' } } }).body).toBe('Config=%7B%22a%22%3A%22ab%22%7D');
	});

	it('may be multipart', async () => {
		const { request } = await fixture('multipart-text');
		expect(request({ body: { to: 'a' } })).toMatchObject({
			headers: { 'content-type': 'multipart/form-data' },
			body: { to: 'a' },
		});
	});

	it('does without a file that is optional, and says so', async () => {
		const fields = {
			tags: { type: 'array', items: text },
			meta: object({ a: text }),
			scan: ref('File'),
		};
		const document = (required) =>
			api(
				{ '/a': posting(object(fields, { required }), 'multipart/form-data') },
				{ File: { ...text, format: 'binary' } },
			);
		const { operations, warnings } = await offerApi(document([]));
		expect(warnings).toEqual([expect.stringContaining("file field 'scan'")]);
		expect(operations[0].request({ body: { tags: ['a', 'b'], meta: { a: 'x' } } }).body).toEqual({
			tags: ['a', 'b'],
			meta: { value: '{"a":"x"}', options: { contentType: 'application/json' } },
		});
		await expect(offerApi(document(['scan']))).rejects.toThrow(/cannot write a file/);
	});

	it('of any type is sent as it is if it is text', async () => {
		const { request } = await fixture('any-body');
		expect(request({ body: 'ab' })).toMatchObject({
			body: 'ab',
			headers: { 'content-type': 'text/plain' },
		});
	});

	it('may extend a base that is closed, or that lists its subtypes', async () => {
		const Pet = object({ name: text }, { additionalProperties: false, oneOf: [ref('Cat')] });
		const Cat = { allOf: [ref('Pet'), object({ lives: { type: 'integer' } })] };
		const { request, tool } = await first(api({ '/a': posting(ref('Pet')) }, { Pet, Cat }));
		expect(request({ body: { name: 'Tom', lives: 9 } }).body).toBe('{"name":"Tom","lives":9}');
		expect(tool.strict).toBe(true);
	});
});

describe('a schema', () => {
	it('takes any text for an empty list of choices', async () => {
		const { request } = await fixture('empty-enum');
		expect(request({ state: 'open' }).query).toEqual({ state: 'open' });
	});

	it('has its description around a reference', async () => {
		const { tool } = await fixture('ref-beside-description');
		expect(tool.parameters.properties.body.properties.size).toEqual({
			description: 'How big',
			anyOf: [{ $ref: '#/$defs/Size' }],
		});
	});

	it('has a type for each choice', async () => {
		const { tool } = await fixture('const-without-type');
		expect(tool.parameters.properties.body.properties.kind).toEqual({
			anyOf: [1, 2].map((value) => ({ type: 'integer', const: value })),
		});
	});
});

describe('a part in another file', () => {
	it('is named when nothing else is left', () =>
		expect(fixture('operation-ref')).rejects.toThrow(/POST \/boxes.*'boxes\/create.yml'/));

	const $ref = 'other.yml';
	it.each([
		{ post: { $ref } },
		{ post: { parameters: { $ref } } },
		{ post: { requestBody: { content: { $ref } } } },
		{ post: { requestBody: { content: { 'application/json': { $ref } } } } },
		posting({ type: 'object', properties: { $ref } }),
	])('leaves out %j with a warning', async (item) => {
		const { operations, warnings } = await offerApi(api({ '/a': { get: {} }, '/b': item }));
		expect(operations).toHaveLength(1);
		expect(warnings).toEqual([expect.stringMatching(/^POST \/b was left out.*'other.yml'/)]);
	});
});

describe("the user's own parameters", () => {
	it.each([
		[presets({ Token: 't-1' }), { token: 't-1' }],
		[presets({}, 'header.token'), {}],
	])('are neither seen nor set by the model (%#)', async (options, headers) => {
		const { tool, request, refusal } = await fixture('token-header', options);
		expect(JSON.stringify(tool)).not.toMatch(/token|t-1/);
		expect(request({}).headers).toEqual(headers);
		expect(refusal({ token: 'mine' })).toMatch(/not a known field/);
	});

	const Note = object(
		{ tenant: { type: 'integer' }, role: text, text },
		{ required: ['tenant', 'text'], additionalProperties: true },
	);
	const parameters = [
		inPath('org'),
		{ name: 'tenant', in: 'query', schema: text },
		{ name: 'filter', in: 'query', schema: { type: 'object' } },
	];
	const notes = (type?) =>
		api({ '/{org}/notes': posting({ allOf: [ref('Note')] }, type, { parameters }) }, { Note });
	const own = presets({ org: 'a b', tenant: '9007199254740993' }, 'role');

	it.each([
		['application/json', '{"text":"x","tenant":9007199254740993}'],
		['application/x-www-form-urlencoded', 'text=x&tenant=9007199254740993'],
	])('fill a path, a query and a body in %s, whatever the model writes', async (type, body) => {
		const { tool, request, refusal } = await first(notes(type), own);
		expect(JSON.stringify(tool.parameters)).not.toMatch(/org|tenant|role/);
		expect(request({ body: { text: 'x', tenant: 2, Role: 'admin' } })).toMatchObject({
			url: 'https://example.com/a%20b/notes',
			query: { tenant: '9007199254740993' },
			body,
		});
		expect(refusal({ body: { text: 'x' }, filter: { 'Tenant[]': 2 } })).toMatch(
			/cannot have a field/,
		);
	});

	it.each([
		[{ Tenant: '1' }, '', /has a parameter 'Tenant' to fix/],
		[{ tenant: '' }, '', /'tenant' has no value/],
		[{ tenant: 'acme' }, '', /not of the type integer/],
		[{ org: '..' }, '', /one part of an address/],
		[{}, 'org', /cannot be hidden/],
		[{ role: 'a' }, 'role', /twice/],
	])('are refused as %j with %j hidden', (fixed, hidden, cause) =>
		expect((async () => await offerApi(notes(), presets(fixed, hidden)))()).rejects.toThrow(cause),
	);

	it('cannot stand in for the credential', async () => {
		const document = api({
			'/a': { get: { parameters: [{ name: 'Authorization', in: 'header' }] } },
		});
		const problem = await offerApi(document, presets({ authorization: 'hunter2' })).catch((e) => e);
		expect(problem.fix).toMatch(/HTTP Request node's credential/);
		expect(problem.message + problem.fix).not.toContain('hunter2');
	});
});

describe('a document that is too large', () => {
	const large = (tagged) =>
		api(
			Object.fromEntries(
				Array.from({ length: 2001 }, (_, n) => {
					const area = n < 3 ? 'users' : 'orders';
					return [`/v1/${area}/${n}`, { get: { tags: tagged ? [area] : [] } }];
				}),
			),
		);

	it.each([
		[true, 'users (3), orders (1998)', { tags: ['users'] }],
		[false, '/v1/users* (3), /v1/orders* (1998)', { operations: ['/v1/users*'] }],
	])('names the parts that can be chosen (%#)', async (tagged, parts, filter) => {
		await expect(offerApi(large(tagged))).rejects.toMatchObject({
			fix: expect.stringContaining(parts),
		});
		expect((await offerApi(large(tagged), filter)).operations).toHaveLength(3);
	});
});
