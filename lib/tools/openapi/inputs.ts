import { readId, readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import type { OpenApiOperation } from './operations';
import { Unconvertible, type References } from './references';
import { bodyOf } from './body';
import { parameterOf, type Input } from './parameter';
import { isReservedHeader, isToken, type RouteBody, type RouteParameter } from './route';
import { fromSwagger } from './swagger';
import { otherPaths, readTemplate } from './template';

export interface Inputs {
	/** With a `{name}` for each path parameter. */
	path: string;
	parameters: Array<Input<RouteParameter>>;
	body?: Input<RouteBody>;
	/** What the document describes and the model is not offered. */
	omitted: string[];
	/** Parameters that only the HTTP Request node may set. */
	withheld: Array<{ name: string; in: string }>;
}

const keyOf = ({ name, in: place }: JsonRecord) =>
	`${readText(place)} ${place === 'header' ? readId(name).toLowerCase() : readId(name)}`;

function withPlace(parameter: JsonRecord): JsonRecord {
	const place = readId(parameter.in).toLowerCase();
	return { ...parameter, in: place === 'formdata' ? 'formData' : place };
}

/** Parameters that carry an API key. Those come from the user's credential, never from the model. */
export function credentialKeys(document: JsonRecord): Set<string> {
	const schemes = recordOr(document.components).securitySchemes ?? document.securityDefinitions;
	const keys = recordsIn(Object.values(recordOr(schemes))).filter(({ type }) => type === 'apiKey');
	return new Set(['header authorization', ...keys.map(keyOf)]);
}

/** An operation's parameters and body, in one shape for every version of OpenAPI. */
export function inputsOf(
	references: References,
	operation: OpenApiOperation,
	secret: Set<string>,
	all: OpenApiOperation[],
): Inputs {
	const { document } = references;
	const { shared, method } = operation;
	const fields = references.follow(operation.fields);
	const written = [shared, fields].flatMap(({ parameters }) => recordsIn([parameters].flat()));
	// The later of two wins: the operation's over the path's.
	const declared = [
		...new Map(
			written.map((each) => withPlace(references.follow(each))).map((each) => [keyOf(each), each]),
		).values(),
	];
	const template = readTemplate(operation.path, declared);
	const inPath = template.parameters.map(({ name }) => name);
	const others = declared.filter((each) => !template.used.has(each));
	// Documents that were converted by hand mix the two versions.
	const { parameters, body: older } = fromSwagger(
		[...template.parameters, ...others],
		fields.consumes ?? document.consumes,
		document.swagger !== undefined,
	);
	const body = fields.requestBody === undefined ? older : references.follow(fields.requestBody);

	const inputs: Inputs = { path: template.path, parameters: [], omitted: [], withheld: [] };
	inputs.body = bodyOf(references, body, inputs.omitted);
	if (inputs.body && ['HEAD', 'OPTIONS'].includes(method))
		throw new Unconvertible(
			`The HTTP Request node sends no body with ${method}`,
			'Remove the body from the document.',
		);
	for (const parameter of parameters) {
		const key = keyOf(parameter);
		const name = readId(parameter.name);
		const isRefused =
			(parameter.in === 'path' && !inPath.includes(name)) ||
			(parameter.in === 'header' && (isReservedHeader(name) || !isToken(name))) ||
			(parameter.in === 'cookie' && !isToken(name));
		// OpenAPI itself says to ignore parameters for these two headers.
		const isIgnored = secret.has(key) || /^header (accept|content-type)$/.test(key);
		if (isIgnored || isRefused) inputs.withheld.push({ name, in: readText(parameter.in) });
		if (isIgnored) continue;
		if (isRefused) inputs.omitted.push(`${readText(parameter.in)} parameter '${name}'`);
		else {
			const input = parameterOf(parameter);
			if (parameter.in === 'path' && template.spanning.has(name))
				input.target.other_paths = otherPaths(
					template.path,
					name,
					all.filter((each) => each.method === method),
				);
			inputs.parameters.push(input);
		}
	}
	return inputs;
}
