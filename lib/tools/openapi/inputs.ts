import { readId, readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import type { Operation } from './operations';
import { Unconvertible, type References } from './references';
import { FORM_TYPE, isJsonType, isPlace, isReservedHeader, isToken } from './route';
import { PLACEHOLDER, STYLES, type RouteBody, type RouteParameter } from './route';
import { fromSwagger } from './swagger';

/** Something that the model fills in. */
export interface Input<Target> {
	target: Omit<Target, 'arg'>;
	schema: JsonRecord;
	required: boolean;
}

export interface Inputs {
	parameters: Array<Input<RouteParameter>>;
	body?: Input<RouteBody>;
	/** What the document describes and the model is not offered. */
	omitted: string[];
}

const keyOf = ({ name, in: place }: JsonRecord) =>
	`${readText(place)} ${place === 'header' ? readId(name).toLowerCase() : readId(name)}`;

/** Parameters that carry an API key. Those come from the user's credential, never from the model. */
export function credentialKeys(document: JsonRecord): Set<string> {
	const schemes = recordOr(document.components).securitySchemes ?? document.securityDefinitions;
	const keys = recordsIn(Object.values(recordOr(schemes))).filter(({ type }) => type === 'apiKey');
	return new Set(['header authorization', ...keys.map(keyOf)]);
}

const described = (schema: unknown, { description }: JsonRecord): JsonRecord => ({
	...recordOr(schema ?? { type: 'string' }),
	...(typeof description === 'string' && description && { description }),
});

function targetOf(parameter: JsonRecord): Omit<RouteParameter, 'arg'> {
	const { in: place, content, explode } = parameter;
	const name = readId(parameter.name);
	if (!name || !isPlace(place))
		throw new Unconvertible(`Its parameter '${name}' lacks a name or a known place ('in')`);
	const isJson = Object.keys(recordOr(content)).some(isJsonType);
	const style = isJson ? 'json' : readText(parameter.style ?? STYLES[place][0]);
	if (!STYLES[place].includes(style))
		throw new Unconvertible(`Its ${place} parameter '${name}' cannot have the style '${style}'`);
	return {
		name,
		in: place,
		style,
		explode: typeof explode === 'boolean' ? explode : style === 'form',
	};
}

function parameterOf(parameter: JsonRecord): Input<RouteParameter> {
	const [media] = Object.values(recordOr(parameter.content));
	return {
		target: targetOf(parameter),
		schema: described(parameter.schema ?? recordOr(media).schema, parameter),
		required: parameter.required === true || parameter.in === 'path',
	};
}

function bodyOf(body: JsonRecord): Input<RouteBody> | undefined {
	const offered = Object.entries(recordOr(body.content)).map(([stated, media]) => {
		const type = stated.replace(/;.*/s, '').trim().toLowerCase();
		const isAny = /^(\*|application)\/\*(\+json)?$/.test(type);
		return { type: isAny ? 'application/json' : type, media: recordOr(media) };
	});
	if (offered.length === 0) return undefined;
	const isText = (type: string) => /^(text\/[\w.+-]+|application\/([\w.-]+\+)?xml)$/.test(type);
	const chosen =
		offered.find(({ type }) => type === 'application/json') ??
		offered.find(({ type }) => isJsonType(type)) ??
		offered.find(({ type }) => type === FORM_TYPE) ??
		offered.find(({ type }) => isText(type));
	if (!chosen) {
		throw new Unconvertible(
			`Its body is ${offered.map(({ type }) => type).join(' or ')}, and only JSON, URL-encoded forms and text can be sent`,
			'Give it a function and a branch of its own.',
		);
	}
	const { type, media } = chosen;
	const isPlain = isText(type) && !isJsonType(type);
	const schema = isPlain ? { type: 'string', description: `Text in ${type}` } : media.schema;
	const fields = Object.entries(type === FORM_TYPE ? recordOr(media.encoding) : {})
		.filter(([, encoding]) => ['style', 'explode'].some((key) => key in recordOr(encoding)))
		.map(([name, encoding]) => ({
			arg: name,
			...targetOf({ ...recordOr(encoding), name, in: 'query' }),
		}));
	return {
		target: { type, ...(fields.length > 0 && { fields }) },
		schema: described(schema ?? { type: 'object' }, body),
		required: body.required === true,
	};
}

/** An operation's parameters and body, in one shape for every version of OpenAPI. */
export function inputsOf(
	references: References,
	operation: Operation,
	secret: Set<string>,
): Inputs {
	const { document } = references;
	const { fields, shared, path, method } = operation;
	const inPath = [...path.replace(/[?#].*/s, '').matchAll(PLACEHOLDER)].map(([, name]) => name);
	const written = [shared, fields].flatMap(({ parameters }) => recordsIn(parameters));
	// The later of two wins: the operation's over the path's, and either over an undeclared one.
	const merged = [
		...inPath.map((name) => ({ name, in: 'path' })),
		...written.map((each) => references.follow(each)),
	];
	const unique = [...new Map(merged.map((each) => [keyOf(each), each])).values()];
	const { parameters, body } =
		document.swagger === undefined
			? { parameters: unique, body: references.follow(fields.requestBody) }
			: fromSwagger(unique, fields.consumes ?? document.consumes);

	const inputs: Inputs = { parameters: [], body: bodyOf(body), omitted: [] };
	if (inputs.body && ['HEAD', 'OPTIONS'].includes(method))
		throw new Unconvertible(`The HTTP Request node sends no body with ${method}`);
	for (const parameter of parameters) {
		const [key, name] = [keyOf(parameter), readId(parameter.name)];
		// OpenAPI itself says to ignore parameters for these two headers.
		if (secret.has(key) || /^header (accept|content-type)$/.test(key)) continue;
		const isRefused =
			(parameter.in === 'path' && !inPath.includes(name)) ||
			(parameter.in === 'header' && (isReservedHeader(name) || !isToken(name))) ||
			(parameter.in === 'cookie' && !isToken(name));
		if (isRefused) inputs.omitted.push(`${readText(parameter.in)} parameter '${name}'`);
		else inputs.parameters.push(parameterOf(parameter));
	}
	return inputs;
}
