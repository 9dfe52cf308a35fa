// Checks request bodies against OpenAI's API description, where a copy lies beside the project.
const fs = require('node:fs');
const path = require('node:path');
const { patchSpec } = require('./spec-patches');

const SPEC_FILE = path.resolve(__dirname, '../../../shared/spec/openapi.json');
const hasSpec = fs.existsSync(SPEC_FILE);
const PROSE = ['description', 'title', 'example', 'examples', 'default', 'discriminator', 'format'];
const nameOf = (ref) => ref.split('/').pop();

/**
 * OpenAPI to JSON Schema. The description's `oneOf` branches overlap, so they become `anyOf`.
 * Objects are closed, because the service refuses fields that it does not know.
 */
function toJsonSchema(schema, isPartial) {
	if (typeof schema !== 'object') return schema;
	const convert = (child) => toJsonSchema(child, false);
	const { oneOf, nullable, $recursiveAnchor, $recursiveRef, ...result } = schema;
	for (const key of PROSE) delete result[key];
	if (oneOf ?? result.anyOf) result.anyOf = (oneOf ?? result.anyOf).map(convert);
	if (result.allOf) result.allOf = result.allOf.map((part) => toJsonSchema(part, true));
	if (result.items) result.items = convert(result.items);
	if (result.additionalProperties)
		result.additionalProperties = convert(result.additionalProperties);
	if (result.properties) {
		const entries = Object.entries(result.properties);
		result.properties = Object.fromEntries(entries.map(([key, value]) => [key, convert(value)]));
		if (!isPartial && entries.length > 0) result.additionalProperties ??= false;
	}
	// Only nested search filters refer to themselves.
	if ($recursiveRef) result.$ref = 'CompoundFilter';
	if (result.$ref) result.$ref = nameOf(result.$ref);
	return nullable ? { anyOf: [result, { type: 'null' }] } : result;
}

function load() {
	const Ajv = require('ajv/dist/2020');
	const spec = JSON.parse(fs.readFileSync(SPEC_FILE, 'utf8'));
	const { schemas } = spec.components;
	patchSpec(schemas);
	const parts = new Set(
		Object.values(schemas).flatMap(({ allOf = [] }) => allOf.map(({ $ref = '' }) => nameOf($ref))),
	);
	const ajv = new Ajv({
		strict: false,
		meta: false,
		validateSchema: false,
		inlineRefs: false,
		code: { optimize: false },
	});
	// Items and tools are checked one by one against the schemas of their `type`. That compiles
	// only what is used, and the complaint is about the right branch.
	const apart = ['InputItem', 'Tool'];
	for (const [name, schema] of Object.entries(schemas)) {
		ajv.addSchema(
			apart.includes(name) ? { type: 'object' } : toJsonSchema(schema, parts.has(name)),
			name,
		);
	}
	const leaves = (name) =>
		schemas[name].oneOf?.flatMap(({ $ref }) => leaves(nameOf($ref))) ?? [name];
	const byType = (name) =>
		Map.groupBy(leaves(name), (leaf) => {
			const { type } = schemas[leaf].properties;
			return (type.enum ?? type.anyOf[0].enum)[0];
		});
	const tools = byType('Tool');
	tools.set('web_search_2025_08_26', tools.get('web_search'));
	tools.set('web_search_preview_2025_03_11', tools.get('web_search_preview'));
	return { ajv, paths: spec.paths, items: byType('InputItem'), tools };
}

let loaded;

function complaints(name, value, where) {
	const validate = loaded.ajv.getSchema(name);
	if (validate(value)) return [];
	// That a value is not of some other branch's `type` says little.
	const telling = validate.errors.filter(
		({ keyword, instancePath }) => keyword !== 'anyOf' && !instancePath.endsWith('/type'),
	);
	const errors = telling.length > 0 ? telling : validate.errors;
	const depthOf = ({ instancePath }) => instancePath.split('/').length;
	const depth = Math.max(...errors.map(depthOf));
	const deepest = errors.filter((error) => depthOf(error) === depth);
	const lines = deepest.map(({ instancePath, message, params }) =>
		`${where}${instancePath} ${message} ${params.additionalProperty ?? params.allowedValues ?? ''}`.trim(),
	);
	return [[...new Set(lines)].slice(0, 6).join('; ')];
}

function checkTyped(candidates, value, where) {
	const type = value?.type ?? (value?.role ? 'message' : 'item_reference');
	const names = candidates.get(type);
	if (!names) return [`${where} has the unknown type '${type}'`];
	const found = [];
	for (const name of names) {
		const lines = complaints(name, value, where);
		if (lines.length === 0) return [];
		found.push(`as ${name}: ${lines[0]}`);
	}
	return [found.join(' | ')];
}

function checkItem(item, where = 'item') {
	loaded ??= load();
	return checkTyped(loaded.items, item, where);
}

/** What is wrong with a POST body. `template` is a path of the description, e.g. `/responses`. */
function checkBody(template, body, { skipItem = () => false } = {}) {
	loaded ??= load();
	const schema = loaded.paths[template]?.post?.requestBody?.content['application/json']?.schema;
	if (!schema) return [];
	const name = schema.$ref ? nameOf(schema.$ref) : template.replace(/\W/g, '_');
	if (!loaded.ajv.getSchema(name)) loaded.ajv.addSchema(toJsonSchema(schema, false), name);
	const each = (key, check) =>
		Array.isArray(body[key])
			? body[key].flatMap((value, i) => check(value, `body/${key}/${i}`))
			: [];
	const item = (value, where) => {
		const found = checkItem(value, where);
		return found.length > 0 && skipItem(value) ? [] : found;
	};
	return [
		...complaints(name, body, 'body'),
		...each('input', item),
		...each('items', item),
		...each('tools', (tool, where) => checkTyped(loaded.tools, tool, where)),
	];
}

module.exports = { hasSpec, checkBody, checkItem };
