const FORBIDDEN = ['oneOf', 'allOf', 'not', 'if', 'dependentRequired', 'patternProperties'];

function findProblem(schema, path) {
	const problem = (text) => `In context=(${path.map((key) => `'${key}'`).join(', ')}), ${text}`;
	if (typeof schema !== 'object' || schema === null)
		return problem("schema must have a 'type' key.");
	const forbidden = FORBIDDEN.find((keyword) => keyword in schema);
	if (forbidden) return problem(`'${forbidden}' is not permitted.`);
	if (!['type', 'anyOf', '$ref', 'enum', 'const'].some((keyword) => keyword in schema)) {
		return problem("schema must have a 'type' key.");
	}
	const types = [schema.type].flat();
	if (types.includes('array') && !schema.items) return problem('array schema missing items.');
	if (types.includes('object')) {
		if (schema.additionalProperties !== false) {
			return problem("'additionalProperties' is required to be supplied and to be false.");
		}
		const missing = Object.keys(schema.properties ?? {}).find(
			(key) => !schema.required?.includes(key),
		);
		if (missing !== undefined) {
			return problem(
				`'required' is required to be supplied and to be an array including every key in properties. Missing '${missing}'.`,
			);
		}
	}
	const children = ['properties', 'anyOf', '$defs', 'definitions'].flatMap((keyword) =>
		Object.entries(schema[keyword] ?? {}).map(([key, child]) => [child, [...path, keyword, key]]),
	);
	if (schema.items) children.push([schema.items, [...path, 'items']]);
	for (const [child, childPath] of children) {
		const found = findProblem(child, childPath);
		if (found) return found;
	}
	return undefined;
}

/** Why strict mode would refuse this schema, if it would. */
function strictSchemaProblem(schema) {
	if (schema?.type !== 'object') {
		return `schema must be a JSON Schema of 'type: "object"', got 'type: "${schema?.type ?? 'None'}"'.`;
	}
	return findProblem(schema, []);
}

module.exports = { strictSchemaProblem };
