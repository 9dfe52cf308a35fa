// Values that fit a schema, as a model that is held to it could write them.
import fc from 'fast-check';

const FORMATS = {
	date: '2026-01-20',
	'date-time': '2026-01-20T09:04:00Z',
	email: 'a@example.com',
	uuid: '123e4567-e89b-12d3-a456-426614174000',
	ipv4: '192.0.2.1',
	uri: 'https://example.com/a',
};

const resolve = (root, $ref) =>
	$ref
		.split('/')
		.slice(1)
		.reduce((at, key) => at[key], root);

/** Gives a function that picks from a list, the same way for the same seed. */
export function picker(seed) {
	const numbers = fc.sample(fc.noBias(fc.nat(9999)), { seed, numRuns: 211 });
	let at = 0;
	return (list) => list[numbers[at++ % numbers.length] % list.length];
}

/** A value for `schema`. It may miss a pattern or an odd bound, so check it where that matters. */
export function valueFor(root, pick, { texts = ['a', 'b', 'abc'], depth: most = 4 } = {}) {
	const make = (schema, depth) => {
		if (depth > most + 20) return null;
		const { $ref, allOf, anyOf = schema.oneOf, ...own } = schema;
		const isDeep = depth > most;
		if ($ref || allOf || anyOf) {
			const choice =
				anyOf && ((isDeep && anyOf.find(({ type }) => type === 'null')) || pick(anyOf));
			const parts = [$ref && resolve(root, $ref), allOf, choice, own.properties && own].flat();
			const values = parts.filter(Boolean).map((part) => make(part, depth + 1));
			const isObjects = values.every((value) => value?.constructor === Object);
			return isObjects ? Object.assign({}, ...values) : values[0];
		}
		if ('const' in schema) return schema.const;
		if (schema.enum) return pick(schema.enum);
		const types = [schema.type ?? (schema.properties ? 'object' : 'string')].flat();
		const type = isDeep && types.includes('null') ? 'null' : pick(types);
		const low = schema.minimum ?? (schema.exclusiveMinimum ?? 0) + 1;
		if (type === 'null') return null;
		if (type === 'boolean') return pick([true, false]);
		if (type === 'integer') return Math.min(low + pick([0, 1, 5]), schema.maximum ?? Infinity);
		if (type === 'number') return Math.min(low + pick([0, 1, 1.5]), schema.maximum ?? Infinity);
		if (type === 'array') {
			const length = Math.max(schema.minItems ?? 0, isDeep ? 0 : pick([1, 2]));
			const isSingle = schema.uniqueItems || /uniqueItems/.test(schema.description);
			return Array.from({ length: Math.min(length, schema.maxItems ?? 9, isSingle ? 1 : 9) }, () =>
				make(schema.items ?? {}, depth + 1),
			);
		}
		if (type !== 'object') {
			const format = schema.format ?? /format: "(.+?)"/.exec(schema.description)?.[1];
			const text = pick(texts)
				.padEnd(schema.minLength ?? 0, 'x')
				.slice(0, schema.maxLength);
			return FORMATS[format] ?? text;
		}
		const fields = Object.entries(schema.properties ?? {}).filter(
			([name]) => schema.required?.includes?.(name) || (!isDeep && pick([true, true, false])),
		);
		return Object.fromEntries(fields.map(([name, field]) => [name, make(field, depth + 1)]));
	};
	return make(root, 0);
}
