import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

import { functionsFromForm, outputSchemaFromForm } from '../../../lib/tools/fromForm';
import { prepareSchema } from '../../../lib/tools/prepareSchema';
import { readToolList } from '../../../lib/tools/toolList';
import { generateFromContent } from '../../../nodes/FunctionGenerator/generate';
import { strictSchemaProblem, topLevelProblem } from '../../stand-in/strict-schema';
import { picker, valueFor } from '../../support/values';
import { describeWithShared, sharedPath } from '../../support/sharedData';

const text = { type: 'string' };
const object = (properties, rest = {}) => ({ type: 'object', properties, ...rest });
const closed = (properties) =>
	object(properties, { required: Object.keys(properties), additionalProperties: false });

async function prepare(parameters) {
	const prepared = await prepareSchema(parameters, { label: 'f' });
	expect(
		(prepared.strict ? strictSchemaProblem : topLevelProblem)(prepared.schema),
	).toBeUndefined();
	return prepared;
}
const offered = async (tools) =>
	await prepare(readToolList(tools, 'Tools').functions[0].parameters);
const fixture = (name) =>
	offered(readFileSync(join(__dirname, `../../fixtures/inputs/tool-${name}.json`), 'utf8'));

test('fields without a schema around them are offered', async () => {
	expect((await fixture('bare-fields')).schema).toEqual(
		closed({ city: { type: ['string', 'null'] } }),
	);
	const schema = JSON.stringify({ city: text });
	const [{ parameters }] = functionsFromForm({ values: [{ name: 'f', define: 'schema', schema }] });
	expect((await prepare(parameters)).schema.required).toEqual(['city']);
});

test('a description goes around a reference, never beside it', async () => {
	expect((await fixture('described-allof')).schema.properties.size).toEqual({
		description: 'How big',
		anyOf: [{ $ref: '#/$defs/Size' }],
	});
});

test('a reference to an optional field becomes a definition, and stays required', async () => {
	const { schema, check } = await fixture('ref-to-optional');
	expect(schema.properties.to).toEqual({ $ref: '#/$defs/from' });
	expect(schema.$defs.from).toEqual(closed({ city: text }));
	expect(check({ from: null, to: null }).ok).toBe(false);
});

test('a null is a gap in one choice and a value in another', async () => {
	const { check } = await fixture('union-null');
	expect(check({ s: { k: 'a', x: null } }).value).toEqual({ s: { k: 'a' } });
	expect(check({ s: { k: 'b', x: null } }).value).toEqual({ s: { k: 'b', x: null } });
});

test('a bound may be written as text', async () => {
	expect((await fixture('number-as-text')).schema.properties.n.maximum).toBe(50);
});

const city = object({ city: text }, { required: ['city'] });
const name = 'find';

test.each([
	['Anthropic', { type: 'custom', name, input_schema: city }],
	['Gemini', { tools: [{ functionDeclarations: [{ name, parametersJsonSchema: city }] }] }],
	[
		"Gemini's Python library",
		[
			{
				function_declarations: [
					{ name, parameters: { ...city, type: 'OBJECT', any_of: null, enum: null } },
				],
				retrieval: null,
			},
		],
	],
	[
		'Bedrock',
		{
			toolConfig: {
				tools: [{ toolSpec: { name, inputSchema: { json: city } } }, { cachePoint: {} }],
			},
		},
	],
	['Cohere', { name, parameter_definitions: { city: { type: 'str', required: true } } }],
	['LangChain', { name, args_schema: JSON.stringify(city) }],
	['the AI SDK', { find: { description: 'D', inputSchema: { jsonSchema: city } } }],
	['a list of fields', { name, arguments: [{ name: 'city', required: 'true' }] }],
	['fields beside the name', { name, properties: city.properties, required: ['city'] }],
	['names of types', { name, parameters: { city: 'string' }, required: ['city'] }],
	['fields beside the type', { name, parameters: { type: 'dict', city: text, required: 'city' } }],
	['a key of its own', { name, outputSchema: object({ n: text }), takes: city }],
	['an empty field beside the real one', { name, parameters: {}, inputSchema: city }],
])('reads the arguments as in %s', async (_form, tools) => {
	expect(readToolList(tools, 'Tools')).toMatchObject({ functions: [{ name }], others: [] });
	expect((await offered(tools)).schema).toEqual(closed({ city: text }));
});

test('fields in short form keep their types, and samples are offered with a warning', async () => {
	expect((await prepare({ ids: ['string'], state: 'on|off', end: 'int?' })).schema).toEqual(
		closed({
			ids: { type: 'array', items: text },
			state: { ...text, enum: ['on', 'off'] },
			end: { type: ['integer', 'null'] },
		}),
	);
	expect(await prepare({ name: '...', tail: 100, filters: null })).toMatchObject({
		schema: { properties: { name: text, tail: { type: 'number' }, filters: {} } },
		warning: expect.stringContaining('sample values in place of types'),
	});
});

test('bare fields may be named like keywords', async () => {
	const parameters = { type: text, description: text, items: { type: 'list[int]' }, title: text };
	expect((await prepare(parameters)).schema.required).toEqual(Object.keys(parameters));
});

test.each([
	[{ name, api: { query: [{ id: 'city', type: 'string' }] } }, /arguments under 'api'/],
	[{ name, parameters: ['city'] }, /must be a JSON object/],
	[[{ functionDeclarations: [{ name }], googleSearch: {} }], /not a tool \(it has googleSearch\)/],
])('%j is refused, rather than losing something', (tools, cause) =>
	expect(offered(tools)).rejects.toThrow(cause),
);

test.each([
	[
		{ type: 'integer', enum: ['1', '2'] },
		{ type: 'integer', enum: [1, 2] },
	],
	[{ enum: ['a', 1] }, { type: ['string', 'integer'], enum: ['a', 1] }],
	[
		{ type: 'array', enum: ['a'] },
		{ type: 'array', items: { type: 'string', enum: ['a'] } },
	],
	[
		{ type: 'string', enum: ['a', null] },
		{ type: 'string', enum: ['a'] },
	],
	[
		{
			allOf: [
				{ type: 'number', maximum: 9 },
				{ type: 'integer', maximum: 5 },
			],
		},
		{ type: 'integer', maximum: 5 },
	],
	[
		{ $defs: { A: text }, type: 'array', items: { $ref: '#/$defs/A' } },
		{ type: 'array', items: { $ref: '#/$defs/A' } },
	],
])('the field %j is sent as %j', async (a, sent) => {
	expect((await prepare(object({ a }, { required: ['a'] }))).schema.properties.a).toEqual(sent);
});

const many = (count, length) =>
	Array.from({ length: count }, (_, n) => String(n).padEnd(length, 'x'));

test.each([
	['a line break in a choice', { enum: ['a\nb'] }, 'line break'],
	['many long choices', { enum: many(251, 60) }, 'larger or deeper'],
	['too many characters', { enum: many(200, 601) }, 'larger or deeper'],
	['choices that overlap', { oneOf: [{ type: 'number' }, { type: 'integer' }] }, 'several choices'],
	['a rule that it lacks', { ...text, not: { const: 'x' } }, "the rule 'not'"],
	['a field that is only required', object({ b: text }, { required: ['c'] }), "requires 'c'"],
])('a schema with %s is sent without strict mode', async (_what, a, why) => {
	expect(await prepare(object({ a }))).toMatchObject({
		strict: false,
		warning: expect.stringContaining(why),
	});
});

test('a union at the top is offered as its fields, and still checked', async () => {
	const { schema, check } = await prepare({ anyOf: [city, closed({ zip: text })] });
	expect(schema).toMatchObject({ properties: { city: text, zip: text }, required: [] });
	expect([check({ zip: '1' }).ok, check({}).ok]).toEqual([true, false]);
});

test('a wrapped output schema still refers to itself', async () => {
	const schema = JSON.stringify({ type: 'array', items: { anyOf: [text, { $ref: '#' }] } });
	const { check } = await prepare(
		outputSchemaFromForm({ values: { define: 'schema', schema } }).schema,
	);
	expect(check({ value: ['a', ['b']] }).ok).toBe(true);
});

test.each([
	[{ $ref: '#', description: 'D' }, '$ref cannot have keywords'],
	[{ $ref: '#/properties/b' }, 'at the top level'],
	[{ $ref: '#/$defs/A' }, 'not found'],
	[{ const: 1 }, "must have a 'type'"],
	[{ ...text, enum: ['a\n'] }, 'not allowed in string literals'],
	[{ ...text, enum: [1] }, 'does not validate'],
	[{ ...text, enum: many(251, 60) }, '15000'],
	[{ ...text, enum: many(200, 601) }, '120000'],
	[{ ...text, enum: many(1001, 4) }, '1000 enum values'],
	[{ ...text, format: 'uri' }, 'not a valid format'],
	[{ ...text, pattern: '(?=a)' }, 'lookaround'],
	[{ ...text, maxLength: '5' }, "not of type 'number'"],
	[{ type: 'array', items: text, uniqueItems: true }, 'not permitted'],
	[{ ...closed({}), required: ['b'] }, 'Extra required key'],
	[many(10, 1).reduce((a) => closed({ a }), text), 'levels of nesting'],
	[closed(Object.fromEntries(many(5000, 4).map((key) => [key, text]))), 'limit of 5000'],
])('the stand-in refuses what strict mode does (%#)', (a, problem) => {
	expect(strictSchemaProblem(closed({ a }))).toContain(problem);
});

const MCP = sharedPath('real/mcp');
describeWithShared('real/mcp', 'a real tool list', () => {
	it('offers each tool of the real MCP servers with all its arguments', async () => {
		const refused = [];
		let count = 0;
		for (const file of readdirSync(MCP)) {
			const json = readFileSync(join(MCP, file), 'utf8');
			const [{ functions, others, warnings }] = await generateFromContent(
				'json',
				{ value: json, label: file },
				{},
			);
			const { tools } = JSON.parse(json);
			const left = warnings.filter((each) => each.includes('was left out'));
			refused.push(...left);
			expect([file, functions.length + left.length, others]).toEqual([file, tools.length, []]);
			for (const [index, { name, parameters }] of functions.entries()) {
				const prepared = await prepare(parameters);
				const written = tools.find((tool) => tool.name === name).input_schema;
				const given = typeof written === 'string' ? JSON.parse(written) : written;
				expect([name, Object.keys(prepared.schema.properties)]).toEqual([
					name,
					Object.keys(given.properties ?? (given.type ? {} : given)),
				]);
				const { error = '' } = prepared.check(valueFor(prepared.schema, picker(index)));
				if (prepared.strict)
					expect([name, error]).toEqual([name, expect.stringMatching(/^$|pattern/)]);
				count++;
			}
		}
		expect(refused).toEqual(
			['light', 'climate', 'cover'].map((name) =>
				expect.stringMatching(`^control_${name} was left out.*not valid JSON.*Correct the JSON at`),
			),
		);
		expect(count).toBeGreaterThan(200);
	});
});
