import { readFileSync } from 'node:fs';

import { functionsFromOpenApi } from '../../../lib/tools/openapi/fromOpenApi';
import { describeWithShared, sharedPath } from '../../support/sharedData';

const convert = (document, options = {}) =>
	functionsFromOpenApi(document, 'Document', { baseUrl: 'https://shop.example', ...options });
const times = (count, make) => Array.from({ length: count }, (_each, n) => make(n));
const record = (count, make) => Object.fromEntries(times(count, make));
const ref = (n) => ({ $ref: `#/components/schemas/S${n}` });
const api = (operations, schemas) => ({
	openapi: '3.1.0',
	components: { schemas },
	paths: record(operations, (n) => [
		`/${n}`,
		{ post: { requestBody: { content: { 'application/json': { schema: ref(0) } } } } },
	]),
});
const chain = (length, make) => ({
	...record(length, (n) => [`S${n}`, make(ref(n + 1))]),
	[`S${length}`]: { type: 'string' },
});

it.each([
	[
		'aliases of aliases',
		['a0: &a0 [x]', ...times(30, (n) => `a${n + 1}: &a${n + 1} [${times(9, () => `*a${n}`)}]`)],
	],
	['an alias inside itself', ['a: &a [*a]']],
	[
		'aliases as keys',
		[
			`s: &s ${'x'.repeat(1e6)}`,
			`k: &k [${times(30, () => '*s')}]`,
			...times(500, (n) => `m${n}: {? *k : 1}`),
		],
	],
])('refuses YAML with %s', (_kind, lines) =>
	expect(convert(['openapi: 3.0.0', ...lines].join('\n'))).rejects.toThrow(
		/too large or too deeply/,
	),
);

it('refuses nesting without end, in JSON and in YAML', async () => {
	const nested = '['.repeat(1e5) + ']'.repeat(1e5);
	await expect(convert(`{"openapi":"3.0.0","a":${nested}}`)).rejects.toThrow(/too deeply/);
	await expect(convert(`openapi: 3.0.0\na: ${nested}`)).rejects.toThrow(/maxDepth/);
});

it('refuses references that double at every step, or go on and on', async () => {
	await expect(
		convert(
			api(
				1,
				chain(60, (next) => ({ allOf: [next, next] })),
			),
		),
	).rejects.toThrow(/more than 20000 parts/);
	await expect(
		convert(
			api(
				1,
				chain(2000, (items) => ({ type: 'array', items })),
			),
		),
	).rejects.toThrow(/levels deep/);
});

it('refuses more than a model can take, and converts a part of the same document', async () => {
	const wide = {
		S0: { type: 'object', properties: record(500, (n) => [`field${n}`, { type: 'string' }]) },
	};
	await expect(convert(api(2001, wide))).rejects.toThrow(/2001 operations, and the limit is 2000/);
	await expect(convert(api(2000, wide))).rejects.toThrow(/would take more than/);
	expect((await convert(api(2001, wide), { operations: ['POST /7'] })).functions).toHaveLength(1);
});

it('refuses many references to one large part', async () => {
	const schemas = {
		S0: { allOf: times(2000, () => ref(1)) },
		S1: { properties: record(2000, (n) => [n, {}]) },
	};
	await expect(convert(api(1, schemas))).rejects.toThrow(/too many references/);
});

it('ends when the execution is stopped', () =>
	expect(
		convert(api(2, { S0: { type: 'string' } }), { signal: AbortSignal.abort() }),
	).rejects.toMatchObject({ name: 'AbortError' }));

const SPEC = sharedPath('spec/openapi.json');
describeWithShared('spec/openapi.json', 'a large real document', () => {
	it("converts all of OpenAI's own document but its uploads", async () => {
		const text = readFileSync(SPEC, 'utf8');
		const operations = Object.values(JSON.parse(text).paths).flatMap((path) =>
			Object.keys(path).filter((key) => /^(get|post|put|patch|delete)$/.test(key)),
		);
		const { functions, warnings } = await convert(text);
		expect(warnings.filter((each) => !each.includes('Its body is multipart'))).toEqual([]);
		expect(functions.length + warnings.length).toBe(operations.length);
	});
});
