import Ajv2020 from 'ajv/dist/2020';
import fc from 'fast-check';

import { prepareSchema } from '../../../lib/tools/prepareSchema';
import { strictSchemaProblem, topLevelProblem } from '../../stand-in/strict-schema';
import { picker, valueFor } from '../../support/values';

const NAMES = ['k', 'x', 'a/b'];
const some = (list) => fc.uniqueArray(fc.constantFrom(...list), { minLength: 1, maxLength: 3 });

const { object, field } = fc.letrec((tie) => {
	const several = (each) => fc.array(each, { minLength: 1, maxLength: 3 });
	const leaf = fc.oneof(
		fc.record({
			type: fc.constantFrom('string', 'integer', 'number', 'boolean', ['string', 'null']),
		}),
		fc.record({ const: fc.constantFrom('a', 'b', 1, null) }),
		fc.record({ enum: some(['a', 'b', 1, 1.5, null]) }),
		fc.record({ type: fc.constant('integer'), minimum: fc.nat(5) }),
		fc.record({ type: fc.constant('string'), pattern: fc.constantFrom('^a', 'b') }),
		fc.record(
			{
				$ref: fc.constantFrom('#', '#/$defs/A', '#/$defs/B/properties/x'),
				description: fc.constant('D'),
			},
			{ requiredKeys: ['$ref'] },
		),
	);
	const composed = (each) =>
		fc
			.tuple(fc.constantFrom('anyOf', 'oneOf', 'allOf'), several(each))
			.map(([key, list]) => ({ [key]: list }));
	const options = { maxDepth: 3, depthIdentifier: 'schema' };
	return {
		object: fc
			.tuple(
				fc.dictionary(fc.constantFrom(...NAMES), tie('field'), {
					minKeys: 1,
					maxKeys: 3,
					noNullPrototype: true,
				}),
				fc.subarray(NAMES),
				fc.constantFrom({}, {}, { additionalProperties: false }, { description: 'D' }),
			)
			.map(([properties, names, rest]) => ({
				type: 'object',
				properties,
				required: names.filter((name) => name in properties),
				...rest,
			})),
		field: fc.oneof(
			options,
			{ arbitrary: leaf, weight: 6 },
			tie('object'),
			fc.record({ type: fc.constant('array'), items: tie('field') }),
			composed(tie('field')),
			{ arbitrary: composed(tie('object')), weight: 2 },
			fc
				.tuple(tie('object'), composed(tie('object')))
				.map(([own, parts]) => ({ ...own, ...parts })),
		),
	};
});

const text = { type: 'string' };
const schemas = fc.tuple(object, object, field).map(([root, A, x]) => ({
	...root,
	$defs: {
		A,
		B: { type: 'object', properties: { x: JSON.stringify(x).includes('$ref') ? text : x } },
	},
}));

const withoutNulls = (value) =>
	JSON.parse(JSON.stringify(value, (_key, each) => each ?? undefined));

test('a value that fits the schema that was sent is accepted, and then fits the one that was written', async () => {
	const ajv = new Ajv2020({ strict: false, validateSchema: false, meta: false });
	const seen = { strict: 0, values: 0, changed: 0 };
	const holds = async (written, seed) => {
		const { schema, strict, check, warning } = await prepareSchema(written, { label: 'f' });
		expect((strict ? strictSchemaProblem : topLevelProblem)(schema)).toBeUndefined();
		expect(warning === undefined).toBe(strict);
		seen.strict += Number(strict);
		const [fitsSent, fitsWritten] = [schema, written].map((each) => ajv.compile(each));
		const pick = picker(seed);
		for (const value of Array.from({ length: 20 }, () => valueFor(schema, pick, { depth: 3 }))) {
			if (!fitsSent(value)) continue;
			const checked = check(value);
			expect([value, checked.error]).toEqual([value, undefined]);
			expect(fitsWritten(checked.value)).toBe(true);
			expect(withoutNulls(checked.value)).toEqual(withoutNulls(value));
			seen.values++;
			seen.changed += Number(JSON.stringify(checked.value) !== JSON.stringify(value));
		}
	};
	const numRuns = Number(process.env.SCHEMA_RUNS ?? 250);
	await fc.assert(fc.asyncProperty(schemas, fc.nat(), holds), { seed: 6, numRuns });
	expect(seen.strict).toBeGreaterThan(100);
	expect(seen.values).toBeGreaterThan(2000);
	expect(seen.changed).toBeGreaterThan(300);
}, 600_000);
