import mapValues from 'lodash/mapValues';
import sumBy from 'lodash/sumBy';

import { isList, isRecord, recordOr, type JsonRecord } from '../../input/values';
import { choicesOf, listOf, StrictModeObstacle } from './intersect';
import { TOO_LARGE, toPlain } from './plain';
import { orNull } from './tidy';
import { mapSubschemas, subschemasOf } from './walk';

/** Strict mode refuses these. The model reads them in the description, and our own check holds it to them. */
const DESCRIBED = /^(default|examples?|uniqueItems)$/;
const FORMATS = /^(date-time|time|date|duration|email|hostname|ipv4|ipv6|uuid)$/;
const LOOKAROUND = /\(\?<?[=!]|\\[1-9]/;

/** The API's limits on a strict schema. */
const STRICT_LIMITS = { levels: 10, properties: 5000, choices: 1000, characters: 120_000 };
const LONG_ENUM = { choices: 250, characters: 15_000 };

const isSupportedPattern = (pattern: string) => {
	try {
		return !LOOKAROUND.test(new RegExp(pattern).source);
	} catch {
		return false;
	}
};

const isDescribed = ([keyword, value]: [string, unknown]) =>
	DESCRIBED.test(keyword) ||
	(keyword === 'format' && !FORMATS.test(String(value))) ||
	(keyword === 'pattern' && !isSupportedPattern(String(value)));

function closeObjects(plain: JsonRecord): JsonRecord {
	const entries = Object.entries(plain);
	const notes = entries
		.filter((entry) => isDescribed(entry) && entry[1] !== null)
		.map(([keyword, value]) => `(${keyword}: ${JSON.stringify(value)})`);
	const supported = Object.fromEntries(entries.filter((entry) => !isDescribed(entry)));
	const schema = mapSubschemas(supported, closeObjects);
	if (notes.length > 0) schema.description = [schema.description ?? [], notes].flat().join(' ');

	const { $ref, description, properties, required } = schema;
	// The API takes nothing beside a reference.
	if ($ref !== undefined)
		return description === undefined ? { $ref } : { description, anyOf: [{ $ref }] };
	if (!isRecord(properties)) return schema;
	const names = new Set(listOf(required));
	return {
		...schema,
		properties: mapValues(properties, (property, name) =>
			names.has(name) ? property : orNull(recordOr(property)),
		),
		required: Object.keys(properties),
	};
}

function assertWithinStrictLimits(root: JsonRecord): void {
	const lengthOf = (texts: unknown[]) => sumBy(texts, (text) => String(text).length);
	const count = {
		properties: 0,
		choices: 0,
		characters: lengthOf(Object.keys(recordOr(root.$defs))),
	};
	const visit = (schema: JsonRecord, levels: number) => {
		const names = Object.keys(recordOr(schema.properties));
		const choices = choicesOf(schema) ?? [];
		if (choices.some((choice) => isRecord(choice) || isList(choice)))
			throw new StrictModeObstacle('it has a choice that is a list or an object');
		if ([...names, ...choices].some((text) => /[\n\r"]/.test(String(text))))
			throw new StrictModeObstacle('it has a name or a choice with a line break or a double quote');
		count.properties += names.length;
		count.choices += isList(schema.enum) ? choices.length : 0;
		count.characters += lengthOf(names) + lengthOf(choices);
		const isLong = choices.length > LONG_ENUM.choices && lengthOf(choices) > LONG_ENUM.characters;
		const isOver = (['properties', 'choices', 'characters'] as const).some(
			(limit) => count[limit] > STRICT_LIMITS[limit],
		);
		if (isLong || isOver || levels > STRICT_LIMITS.levels) throw new StrictModeObstacle(TOO_LARGE);
		for (const each of subschemasOf(schema)) visit(each, levels + Number('properties' in each));
	};
	visit(root, 1);
}

export interface Strict {
	/** As strict mode takes it: objects closed, and optional fields required but nullable. */
	schema: JsonRecord;
	/** The same, with optional fields still optional. */
	plain: JsonRecord;
}

export function toStrict(written: JsonRecord): Strict | { obstacle: string } {
	try {
		const plain = toPlain(written);
		const schema = closeObjects(plain);
		assertWithinStrictLimits(schema);
		return { schema, plain };
	} catch (error) {
		if (error instanceof StrictModeObstacle) return { obstacle: error.message };
		throw error;
	}
}
