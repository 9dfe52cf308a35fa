import { Problem } from '../../input/problem';
import { readText, recordOr, recordsIn, withoutUnset, type JsonRecord } from '../../input/values';
import { alternatives } from './dropNulls';
import { tidySchema } from './tidy';
import { resolveReference, subschemasOf } from './walk';

/** A schema that was pasted into another keeps its definitions, while its references look at the top. */
function hoistDefinitions(root: JsonRecord): JsonRecord {
	const all = new Set([root]);
	for (const schema of all) for (const inner of subschemasOf(schema)) all.add(inner);
	const hoisted = { ...root };
	for (const { $ref } of all) {
		const [, place, name] = /^#\/(\$defs|definitions)\/([\w.-]+)$/.exec(readText($ref)) ?? [];
		if (!place || !name || resolveReference(hoisted, $ref)) continue;
		const found = [...all].flatMap((schema) => resolveReference(schema, $ref) ?? []);
		if (new Set(found.map((each) => JSON.stringify(each))).size !== 1) return root;
		hoisted[place] = { ...recordOr(hoisted[place]), [name]: found[0] };
	}
	return hoisted;
}

/** The user's schema as current JSON Schema for an object. Values are checked against this. */
export function rootOf(written: JsonRecord, label: string): JsonRecord {
	const schema = hoistDefinitions(tidySchema(written));
	if (schema.type !== undefined && ![schema.type].flat().includes('object')) {
		throw new Problem(
			`The schema of '${label}' describes ${readText(schema.type)}, and the API takes only an object`,
			'Wrap it: { "type": "object", "properties": { "value": … } }.',
		);
	}
	// Some servers refuse an object without `properties`.
	const isComposed = '$ref' in schema || 'allOf' in schema;
	const { type, ...rest } = schema;
	return { type: 'object', ...(!isComposed && { properties: {} }), ...rest };
}

/**
 * The schema as it is sent without strict mode. The API takes no union at the top even then, so the
 * fields of all choices are offered side by side, and the description says which go together.
 */
export function withPlainTop(root: JsonRecord): JsonRecord {
	const { anyOf, oneOf, allOf, $ref, not, enum: choices, ...top } = root;
	if (Object.keys(top).length === Object.keys(root).length) return root;
	const parts = alternatives(root, [root]);
	const fields = Map.groupBy(
		parts.flatMap(({ properties }) => Object.entries(recordOr(properties))),
		([name]) => name,
	);
	const properties = [...fields].map(([name, given]): [string, unknown] => {
		const options = [...new Map(given.map(([, each]) => [JSON.stringify(each), each])).values()];
		return [name, options.length === 1 ? options[0] : { anyOf: options }];
	});
	const always = new Set([root]);
	for (const each of always)
		for (const part of recordsIn([resolveReference(root, each.$ref), each.allOf].flat()))
			always.add(part);
	const required = [...new Set([...always].flatMap((each) => each.required ?? []))];
	const rules = [...always]
		.map((each) => withoutUnset({ anyOf: each.anyOf, oneOf: each.oneOf, not: each.not }))
		.filter((each) => Object.keys(each).length > 0)
		.map((each) => `The fields must also fit ${JSON.stringify(each)}`);
	return withoutUnset({
		...top,
		description: [top.description ?? [], rules].flat().join(' ') || undefined,
		properties: Object.fromEntries(properties),
		required,
	});
}
