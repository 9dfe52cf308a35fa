import { posix } from 'node:path';

import fc from 'fast-check';

import { Problem } from '../../../lib/input/problem';
import { buildRequest } from '../../../lib/tools/openapi/request';

const SERVER = 'https://shop.example/v1';
const parameter = (name, place, extra = {}) => {
	const style = ['path', 'header'].includes(place) ? 'simple' : 'form';
	return { arg: name, name, in: place, style, explode: style === 'form', ...extra };
};
const route = (path, parameters, extra = {}) => ({
	method: 'GET',
	server: SERVER,
	path,
	parameters,
	...extra,
});
const decode = (path) =>
	path.replace(/%([0-9a-f]{2})/gi, (_all, hex) => String.fromCharCode(parseInt(hex, 16)));
const byId = route('/orders/{id}/lines', [parameter('id', 'path')]);
const one = (place, value, extra?) =>
	buildRequest(route(place === 'path' ? '/a/{c}' : '/a', [parameter('c', place, extra)]), {
		c: value,
	});

describe('a request', () => {
	it('puts each argument in its place, and leaves out what is absent or null', () => {
		const parameters = [
			parameter('id', 'path'),
			...['limit', 'open', 'absent', 'nothing', 'toString'].map((name) => parameter(name, 'query')),
			parameter('X-Trace', 'header'),
			parameter('theme', 'cookie'),
		];
		const body = { arg: 'body', type: 'application/json' };
		const args = {
			id: 'é 1',
			limit: 0,
			open: false,
			nothing: null,
			'X-Trace': 't',
			theme: 'a; b=c',
			body: { n: null },
			stray: 1,
		};
		expect(
			buildRequest(route('/orders/{id}?beta=true', parameters, { method: 'PUT', body }), args),
		).toEqual({
			method: 'PUT',
			url: `${SERVER}/orders/%C3%A9%201`,
			query: { beta: 'true', limit: '0', open: 'false' },
			headers: { 'x-trace': 't', cookie: 'theme=a%3B%20b%3Dc', 'content-type': 'application/json' },
			body: '{"n":null}',
		});
	});

	const [list, object] = [['a', 'b'], { R: 1, G: 2 }];
	it.each([
		['simple', false, list, 'a,b'],
		['simple', false, object, 'R,1,G,2'],
		['simple', true, object, 'R=1,G=2'],
		['label', false, list, '.a,b'],
		['label', true, list, '.a.b'],
		['matrix', false, list, ';c=a,b'],
		['matrix', true, list, ';c=a;c=b'],
		['matrix', true, object, ';R=1;G=2'],
	])('writes a path value in style %s (explode %s)', (style, explode, value, text) => {
		expect(one('path', value, { style, explode }).url).toBe(`${SERVER}/a/${text}`);
	});

	it.each([
		['form', true, list, { c: list }],
		['form', false, list, { c: 'a,b' }],
		['form', false, [], {}],
		['form', true, object, { R: '1', G: '2' }],
		['spaceDelimited', false, list, { c: 'a b' }],
		['pipeDelimited', false, list, { c: 'a|b' }],
		['deepObject', true, { a: { b: [1] } }, { 'c[a][b][0]': '1' }],
		['json', false, object, { c: '{"R":1,"G":2}' }],
	])('writes a query value in style %s (explode %s)', (style, explode, value, query) => {
		expect(one('query', value, { style, explode }).query).toEqual(query);
	});

	it('writes a form', () => {
		const fields = [parameter('csv', 'query', { explode: false })];
		const body = { arg: 'body', type: 'application/x-www-form-urlencoded', fields };
		const args = { body: { a: 'x&y=z', list, csv: list, meta: { k: 1 }, none: null } };
		expect(buildRequest(route('/a', [], { body }), args).body).toBe(
			'a=x%26y%3Dz&list=a&list=b&csv=a%2Cb&meta%5Bk%5D=1',
		);
	});

	it('keeps expressions, placeholders and __proto__ as text', () => {
		expect(one('path', '={{ 1 }}{c}$&').url).toBe(
			`${SERVER}/a/%3D%7B%7B%201%20%7D%7D%7Bc%7D%24%26`,
		);
		const { query } = one('query', JSON.parse('{"__proto__":"x"}'));
		expect(JSON.stringify(query)).toBe('{"__proto__":"x"}');
	});
});

describe("a model's argument", () => {
	it.each(
		[
			'..',
			'.',
			'',
			' ',
			null,
			[],
			['..'],
			'../a',
			'a/b',
			'a\\b',
			'%2e%2e',
			'%252E.',
			'a%2Fb',
			'..;x',
			'．．',
			'a\r\n',
			'\ud800',
		].map((id) => [id]),
	)('%j is refused in a path', (id) => expect(() => buildRequest(byId, { id })).toThrow(/^'id' /));

	it.each(['a.b', '.env', 'a..b', 'me@shop.example', '100%', 'why?', 'C#', 0, '東京', 'į 100%'])(
		'%j is taken in a path',
		(id) =>
			expect(buildRequest(byId, { id }).url).toBe(
				`${SERVER}/orders/${encodeURIComponent(id)}/lines`,
			),
	);

	it('may hold an encoded slash where that is allowed, but still no dots', () => {
		const open = { ...byId, allow_slashes: true };
		expect(buildRequest(open, { id: 'a/b' }).url).toBe(`${SERVER}/orders/a%2Fb/lines`);
		for (const id of ['a/../b', '/a', 'a/%2e%2e'])
			expect(() => buildRequest(open, { id })).toThrow(/dots/);
	});

	it('cannot make an escape together with its neighbour', () => {
		const pair = route('/a/{x}{y}', [parameter('x', 'path'), parameter('y', 'path')]);
		expect(() => buildRequest(pair, { x: 'a%', y: '2Fb' })).toThrow(/slash/);
	});

	it('cannot add a header, or pose as another query parameter', () => {
		expect(() => one('header', 'a\r\nHost: other.example')).toThrow(/one line/);
		const filtered = route('/a?tenant=1', [parameter('filter', 'query')]);
		expect(() => buildRequest(filtered, { filter: { tenant: 2 } })).toThrow(/'tenant'/);
	});

	const pieces = [
		'.',
		'..',
		'/',
		'\\',
		'%',
		'2e',
		'%2e',
		'%2F',
		'%25',
		'?',
		'#',
		'@',
		':',
		';',
		'\r\n',
		'\t',
		' ',
		'{y}',
		'\ud800',
		'／',
		'a',
	];
	const text = fc.oneof(
		fc.string({ unit: fc.constantFrom(...pieces), maxLength: 4 }),
		fc.string({ unit: 'binary' }),
		fc.string(),
	);
	const value = fc.oneof(
		{ arbitrary: text, weight: 4 },
		fc.array(text, { maxLength: 2 }),
		fc.jsonValue({ maxDepth: 2 }),
	);
	/** Runs a property on the requests that are not refused, and makes sure that there are many. */
	function forRequests(cases, check) {
		let built = 0;
		const property = fc.property(cases, ([saved, args]) => {
			let request;
			try {
				request = buildRequest(saved, args);
			} catch (error) {
				if (error instanceof Problem) return;
				throw error;
			}
			built++;
			check(request, saved, args);
		});
		fc.assert(property, { seed: 4, numRuns: 3000 });
		expect(built).toBeGreaterThan(500);
	}

	it('never changes the host or leaves its segment, however often a server decodes it', () => {
		const paths = fc.constantFrom(
			'/{x}/{y}/end',
			'/a/{x}{y}/end',
			'/a/{x}.{y}/end',
			'/a/.{x}/{y}:go/end',
		);
		const style = fc.record({
			style: fc.constantFrom('simple', 'label', 'matrix', 'json'),
			explode: fc.boolean(),
		});
		const routes = fc.tuple(paths, style).map(([path, how]) =>
			route(
				path,
				['x', 'y'].map((name) => parameter(name, 'path', how)),
			),
		);
		forRequests(fc.tuple(routes, fc.record({ x: value, y: value })), ({ url }, { path }) => {
			const parsed = new URL(url);
			expect(parsed).toMatchObject({ origin: 'https://shop.example', search: '', hash: '' });
			for (let seen = parsed.pathname, round = 0; round < 6; round++, seen = decode(seen)) {
				const routed = posix.normalize(seen.replaceAll('\\', '/'));
				expect(routed.split('/')).toHaveLength(path.split('/').length + 1);
				expect(routed).toMatch(/^\/v1\/.*\/end$/s);
			}
		});
	});

	it('gives only the declared headers, each on one line', () => {
		const saved = route('/a', [parameter('h', 'header'), parameter('c', 'cookie')]);
		forRequests(fc.tuple(fc.constant(saved), fc.record({ h: value, c: value })), ({ headers }) => {
			const { h = '', cookie = 'c=', ...others } = headers;
			expect(others).toEqual({});
			expect(h).toMatch(/^[ -~]*$/);
			expect(cookie).toMatch(/^c=[^;\s]*$/);
		});
	});

	it('arrives unchanged in a query and a body', () => {
		const saved = route('/a', [parameter('q', 'query')], {
			body: { arg: 'body', type: 'application/json' },
		});
		forRequests(
			fc.tuple(fc.constant(saved), fc.record({ q: text, body: fc.array(text) })),
			(request, _route, args) => {
				expect(request).toMatchObject({ url: `${SERVER}/a`, query: { q: args.q } });
				expect(JSON.parse(Buffer.from(request.body).toString())).toEqual(args.body);
			},
		);
	});
});

describe('a route that was changed on its way', () => {
	it.each([
		['method', 'CONNECT'],
		['server', 'file:///a'],
		['server', 'https://{id}.shop.example'],
		['server', 'https://user:pw@shop.example'],
		['path', '{id}'],
		['path', '.other.example/{id}'],
		['path', '/a/%{id}'],
		['path', '/../{id}'],
		['path', '/{undeclared}'],
		['parameters', 'id'],
		['parameters', [parameter('Host', 'header')]],
		['parameters', [parameter('Authorization', 'header')]],
		['parameters', [parameter('X_Forwarded_Host', 'header')]],
		['parameters', [parameter('a', 'constructor')]],
		['body', { arg: 'body', type: 'a/b\r\nc: d' }],
	])('is refused for its %s %j', (field, changed) => {
		expect(() => buildRequest({ ...byId, [field]: changed }, { id: 1 })).toThrow(
			`no valid '${field}'`,
		);
	});
});
