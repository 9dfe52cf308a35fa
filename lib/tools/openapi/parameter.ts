import { readId, readText, recordOr, type JsonRecord } from '../../input/values';
import { Unconvertible } from './references';
import { isJsonType, isPlace, STYLES, type RouteParameter } from './route';

/** Something that the model fills in. */
export interface Input<Target> {
	target: Omit<Target, 'arg'>;
	schema: JsonRecord;
	required: boolean;
}

export const described = (schema: unknown, { description }: JsonRecord): JsonRecord => ({
	...recordOr(schema ?? { type: 'string' }),
	...(typeof description === 'string' && description && { description }),
});

export const isRequired = ({ required }: JsonRecord): boolean => readText(required) === 'true';

export function targetOf(parameter: JsonRecord): Omit<RouteParameter, 'arg'> {
	const { in: place, content, explode } = parameter;
	const name = readId(parameter.name);
	if (!name || !isPlace(place)) {
		throw new Unconvertible(`Its parameter '${name}' lacks a name or a known place ('in')`);
	}
	const isJson = Object.keys(recordOr(content)).some((type) =>
		isJsonType(type.replace(/;.*/s, '')),
	);
	const stated = isJson ? 'json' : readText(parameter.style);
	// Documents mix up the two styles that join with commas. Each place has one of them.
	const isCommas = /^(|form|simple)$/.test(stated);
	const style = isCommas ? readText(STYLES[place][0]) : stated;
	if (!STYLES[place].includes(style)) {
		throw new Unconvertible(`Its ${place} parameter '${name}' cannot have the style '${style}'`);
	}
	const isExploded = style === 'form' && stated !== 'simple';
	return { name, in: place, style, explode: typeof explode === 'boolean' ? explode : isExploded };
}

export function parameterOf(parameter: JsonRecord): Input<RouteParameter> {
	const [media] = Object.values(recordOr(parameter.content));
	return {
		target: targetOf(parameter),
		schema: described(parameter.schema ?? recordOr(media).schema, parameter),
		required: isRequired(parameter) || parameter.in === 'path',
	};
}
