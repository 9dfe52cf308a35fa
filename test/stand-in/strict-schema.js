const FORBIDDEN = `oneOf allOf not if then else dependentRequired dependentSchemas patternProperties
	propertyNames minProperties maxProperties unevaluatedProperties unevaluatedItems contains minContains
	maxContains uniqueItems prefixItems default nullable`.split(/\s+/);
const TYPES = ['string', 'number', 'integer', 'boolean', 'object', 'array', 'null'];
const FORMATS = /^(date-time|time|date|duration|email|hostname|ipv4|ipv6|uuid)$/;
const NUMERIC = /^((min|max)(imum|Length|Items)|exclusiveM(in|ax)imum|multipleOf)$/;

const isObject = (value) => typeof value === 'object' && value !== null;
const choicesOf = (schema) => schema.enum ?? ('const' in schema ? [schema.const] : []);
const lengthOf = (texts) => texts.reduce((sum, text) => sum + String(text).length, 0);

function referenceProblem({ $ref, ...beside }, root) {
	if (Object.keys(beside).length > 0)
		return `$ref cannot have keywords {'${Object.keys(beside).join("', '")}'}.`;
	if ($ref === '#') return undefined;
	const [, place, name] = /^#\/(\$defs|definitions)\/([^/]+)$/.exec($ref) ?? [];
	if (!place)
		return 'reference can only point to definitions defined at the top level of the schema';
	return root[place]?.[name] ? undefined : `reference to component '${$ref}' which was not found.`;
}

function objectProblem({ additionalProperties, properties = {}, required = [] }) {
	if (additionalProperties !== false)
		return "'additionalProperties' is required to be supplied and to be false.";
	const rule =
		"'required' is required to be supplied and to be an array including every key in properties.";
	const listed = new Set(required);
	const missing = Object.keys(properties).find((key) => !listed.has(key));
	if (missing !== undefined) return `${rule} Missing '${missing}'.`;
	const extra = required.find((key) => !Object.hasOwn(properties, key));
	return extra === undefined ? undefined : `${rule} Extra required key '${extra}' supplied.`;
}

function valueProblem(schema, types) {
	const choices = choicesOf(schema);
	if (schema.enum?.length === 0) return '[] is too short';
	const fits = (choice) =>
		choice === null
			? types.includes('null')
			: (types.includes(typeof choice) && !isObject(choice)) ||
				(types.includes('integer') && Number.isInteger(choice));
	const misfit = choices.findIndex((choice) => !fits(choice));
	if (misfit >= 0)
		return `enum value ${JSON.stringify(choices[misfit])} does not validate against its type.`;
	const [mark] = /[\n"]/.exec([...choices, ...Object.keys(schema.properties ?? {})].join()) ?? [];
	if (mark)
		return `${mark === '"' ? mark : '\\n'} is not allowed in string literals for structured outputs (strict=true).`;
	if (choices.length > 250 && lengthOf(choices) > 15_000)
		return 'an enum of more than 250 values may have at most 15000 characters.';
	if ('format' in schema && !FORMATS.test(schema.format))
		return `'${schema.format}' is not a valid format.`;
	if (/\(\?<?[=!]/.test(schema.pattern ?? '')) return 'regex lookaround is not supported.';
	const bound = Object.keys(schema).find(
		(key) => NUMERIC.test(key) && typeof schema[key] !== 'number',
	);
	return bound && `${JSON.stringify(schema[bound])} is not of type 'number'.`;
}

function ownProblem(schema, root) {
	if (!isObject(schema)) return "schema must have a 'type' key.";
	if ('$ref' in schema) return referenceProblem(schema, root);
	const forbidden = FORBIDDEN.find((keyword) => keyword in schema);
	if (forbidden) return `'${forbidden}' is not permitted.`;
	if (!('type' in schema))
		return schema.anyOf?.length ? undefined : "schema must have a 'type' key.";
	const types = [schema.type].flat();
	const unknown = types.find((type) => !TYPES.includes(type));
	if (unknown !== undefined) return `'${unknown}' is not valid under any of the given schemas.`;
	if (types.includes('array') && !schema.items) return 'array schema missing items.';
	return (types.includes('object') && objectProblem(schema)) || valueProblem(schema, types);
}

/** Each schema within `schema`, with its path and the number of objects that it lies in or is. */
function* schemasIn(schema, path = [], above = 0) {
	const levels = above + Number(isObject(schema) && 'properties' in schema);
	yield { schema, path, levels };
	if (!isObject(schema)) return;
	for (const keyword of ['properties', 'anyOf', '$defs', 'definitions'])
		for (const [key, child] of Object.entries(schema[keyword] ?? {}))
			yield* schemasIn(child, [...path, keyword, key], /defs|defin/.test(keyword) ? 0 : levels);
	if (schema.items) yield* schemasIn(schema.items, [...path, 'items'], levels);
}

function sizeProblem(root, all) {
	const names = all.flatMap(({ schema }) => Object.keys(schema.properties ?? {}));
	const choices = all.flatMap(({ schema }) => choicesOf(schema));
	const enumValues = all.flatMap(({ schema }) => schema.enum ?? []);
	const definitions = Object.keys({ ...root.$defs, ...root.definitions });
	if (all.some(({ levels }) => levels > 10)) return 'levels of nesting exceeds limit of 10.';
	if (names.length > 5000) return `${names.length} parameters exceeds limit of 5000.`;
	if (enumValues.length > 1000)
		return 'Expected at most 1000 enum values in total within a single schema.';
	return lengthOf([...names, ...choices, ...definitions]) > 120_000
		? 'the total length of names and values exceeds limit of 120000.'
		: undefined;
}

/** Why the API would refuse a function's schema even without strict mode, if it would. */
function topLevelProblem(schema) {
	return ['oneOf', 'anyOf', 'allOf', 'enum', 'not'].some((keyword) => keyword in schema)
		? "schema must have type 'object' and not have 'oneOf'/'anyOf'/'allOf'/'enum'/'not' at the top level."
		: undefined;
}

/** Why strict mode would refuse this schema, if it would. */
function strictSchemaProblem(root) {
	if (root?.type !== 'object') {
		return `schema must be a JSON Schema of 'type: "object"', got 'type: "${root?.type ?? 'None'}"'.`;
	}
	const all = [...schemasIn(root)];
	for (const { schema, path } of all) {
		const problem = ownProblem(schema, root);
		if (problem) return `In context=(${path.map((key) => `'${key}'`).join(', ')}), ${problem}`;
	}
	return topLevelProblem(root) ?? sizeProblem(root, all);
}

module.exports = { strictSchemaProblem, topLevelProblem };
