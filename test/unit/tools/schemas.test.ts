import fc from 'fast-check';

import { functionsFromForm, outputSchemaFromForm } from '../../../lib/tools/fromForm';
import { prepareSchema } from '../../../lib/tools/prepareSchema';
import { schemaFromExample } from '../../../lib/tools/schema/fromExample';
import { strictSchemaProblem } from '../../stand-in/strict-schema';

const object = (properties, required = [], rest = {}) => ({
	type: 'object',
	properties,
	required,
	...rest,
});
const prepare = (schema, strict?) => prepareSchema(schema, { label: 'f', strict });
const text = { type: 'string' };

test.each([
	['an optional choice', object({ a: { type: 'string', enum: ['x'] } }), { a: null }, {}],
	[
		'a nested list',
		object({ a: { type: 'array', items: object({ b: text }) } }, ['a']),
		{ a: [{ b: null }] },
		{ a: [{}] },
	],
	[
		'a required null',
		object({ a: { type: 'string', nullable: true } }, ['a']),
		{ a: null },
		{ a: null },
	],
	['oneOf', object({ a: { oneOf: [object({ b: text }), text] } }), { a: { b: null } }, { a: {} }],
	[
		'allOf',
		{ allOf: [object({ a: text }, ['a']), object({ b: text })] },
		{ a: 'x', b: null },
		{ a: 'x' },
	],
	[
		'a reference to itself',
		object({ name: text, child: { $ref: '#', description: 'Below' } }),
		{ name: null, child: { name: 'x', child: null } },
		{ child: { name: 'x' } },
	],
	[
		'definitions',
		object({ a: { $ref: '#/definitions/A' } }, ['a'], { definitions: { A: object({ b: text }) } }),
		{ a: { b: null } },
		{ a: {} },
	],
	[
		'older spellings',
		{
			type: 'OBJECT',
			properties: { a: { type: 'NUMBER', required: true, minimum: 0, exclusiveMinimum: true } },
		},
		{ a: 1 },
		{ a: 1 },
	],
	['no properties', {}, {}, {}],
])(
	'a schema with %s is made strict, and optional fields come back absent',
	async (_what, schema, written, value) => {
		const prepared = await prepare(schema);
		expect([prepared.warning, strictSchemaProblem(prepared.schema)]).toEqual([
			undefined,
			undefined,
		]);
		expect(prepared.check(written)).toEqual({ ok: true, value });
	},
);

test('what strict mode refuses is described to the model and still checked', async () => {
	const { schema, check } = await prepare(
		object({ tags: { type: 'array', items: text, uniqueItems: true } }, ['tags']),
	);
	expect(schema.properties.tags).toEqual({
		type: 'array',
		items: text,
		description: '(uniqueItems: true)',
	});
	expect(check({ tags: ['a', 'a'] }).ok).toBe(false);
});

test.each([
	[object({ a: { type: 'object' } }), 'any fields'],
	[object({ a: { type: 'object', additionalProperties: text } }), 'any fields'],
	[object({ a: {} }), 'without a type'],
])(
	'a schema that strict mode would change the meaning of is sent as written, with a warning (%#)',
	async (schema, why) => {
		expect(await prepare(schema)).toMatchObject({
			schema,
			strict: false,
			warning: expect.stringContaining(why),
		});
		expect((await prepare(schema, false)).warning).toBeUndefined();
	},
);

test('any example gives a strict schema that it fits', async () => {
	const value = fc.letrec((tie) => ({
		any: fc.oneof(
			{ maxDepth: 3 },
			fc.string(),
			fc.integer(),
			fc.boolean(),
			fc.array(tie('any'), { maxLength: 3 }),
			tie('record'),
		),
		record: fc.dictionary(
			fc.constantFrom('a', 'b', 'type', 'properties', 'required', 'a/b'),
			tie('any'),
			{ minKeys: 1, noNullPrototype: true },
		),
	})).record;
	const fits = fc.asyncProperty(value, async (example) => {
		const prepared = await prepare(schemaFromExample(example));
		expect([prepared.strict, strictSchemaProblem(prepared.schema)]).toEqual([true, undefined]);
		expect(prepared.check(example)).toEqual({ ok: true, value: example });
	});
	await fc.assert(fits, { seed: 2, numRuns: 100 });
});

test.each([
	[object({ a: { type: 'text' } }), "The schema of 'f' is not valid JSON Schema"],
	[object({ a: { $ref: 'https://example.com/a.json' } }), "can't resolve reference"],
	[{ type: 'array' }, 'takes only an object'],
])('a broken schema is refused by name (%#)', async (schema, message) => {
	await expect(prepare(schema)).rejects.toThrow(message);
});

test.each([
	[{ name: 'get weather' }, "'get weather' cannot be a function's name"],
	[{ name: '' }, 'A function has no name'],
	[{ name: 'f', fields: { values: [{ name: 'a' }, { name: 'a ' }] } }, "two fields named 'a'"],
	[{ name: 'f', fields: { values: [{ name: 'a', type: 'enum' }] } }, 'has no choices'],
	[{ name: 'f', define: 'schema', schema: '{"city":"Oslo"}' }, 'is not a JSON Schema'],
	[{ name: 'f', define: 'schema', schema: '' }, "'f: JSON Schema' is empty"],
])('the function %j is refused', (form, message) => {
	expect(() => functionsFromForm({ values: [form] })).toThrow(message);
});

test('a list as structured output is wrapped, since the API takes only objects', () => {
	expect(outputSchemaFromForm({ values: { define: 'example', example: '["a"]' } })).toMatchObject({
		unwrap: 'value',
		schema: object({ value: { type: 'array', items: text } }, ['value']),
	});
});
