import mapValues from 'lodash/mapValues';

import { LIMITS } from '../../input/limits';
import { isList, isRecord, recordOr, withoutUnset, type JsonRecord } from '../../input/values';
import { createUniqueNamer, toName } from '../names';
import {
	choicesOf,
	commonTypes,
	intersect,
	listOf,
	StrictModeObstacle,
	typeOfValue,
} from './intersect';
import { resolveReference } from './walk';

/** Rules that strict mode cannot hold the model to. */
const UNENFORCED =
	/^(not|if|dependen(cies|tRequired|tSchemas)|(min|max)Properties|propertyNames|contains|unevaluatedItems)$/;
const RULE_KEYWORD =
	/^(type|properties|required|additionalProperties|patternProperties|items|prefixItems|enum|const|pattern|format|(min|max)(imum|Items|Length)|exclusiveM(in|ax)imum|multipleOf|uniqueItems|(any|one|all)Of|\$ref)$/;
const ANNOTATION_KEYWORD = /^(description|title|default|examples?)$/;
const MAX_CHOICES = 200;

export const TOO_LARGE = 'it is larger or deeper than strict mode allows';

const pickKeywords = (schema: JsonRecord, pattern: RegExp) =>
	Object.fromEntries(Object.entries(schema).filter(([keyword]) => pattern.test(keyword)));

/** Narrows the type and the choices to each other, or gives nothing where no value is left. */
function narrowTypeAndEnum(schema: JsonRecord): JsonRecord[] {
	const stated = listOf(schema.type ?? ('items' in schema ? 'array' : undefined));
	const fits = (choice: unknown) =>
		(stated.length === 0 ||
			commonTypes(stated, [typeOfValue(choice)]).includes(typeOfValue(choice))) &&
		(!isList(schema.enum) || !('const' in schema) || schema.enum.includes(choice));
	const choices = choicesOf(schema)?.filter(fits);
	if (choices?.length === 0) return [];
	const types = stated.length > 0 ? stated : [...new Set(choices?.map(typeOfValue))];
	const type = types.length > 1 ? types : types[0];
	return [withoutUnset({ ...schema, type, enum: 'const' in schema ? undefined : choices })];
}

/**
 * Rewrites a schema in the few forms that strict mode has: a type with its rules, a union of those,
 * or a reference to a definition at the top. It takes no value that the original refuses.
 */
class Flattener {
	private readonly giveName = createUniqueNamer();
	readonly names = new Map<JsonRecord, string>();
	private steps = 0;

	constructor(private readonly root: JsonRecord) {}

	private step(depth: number): void {
		this.steps++;
		if (this.steps > 5 * LIMITS.schemaNodes || depth > LIMITS.schemaDepth)
			throw new StrictModeObstacle(TOO_LARGE);
	}

	private targetOf($ref: unknown): JsonRecord {
		const target = resolveReference(this.root, $ref);
		if (target) return target;
		throw new StrictModeObstacle('it has a reference that strict mode cannot follow');
	}

	/** The alternatives that a schema stands for, none of which is composed of others at its top. */
	expand(given: unknown, depth: number): JsonRecord[] {
		this.step(depth);
		if (!isRecord(given)) return given === false ? [] : [{}];
		const [unenforced] = Object.keys(pickKeywords(given, UNENFORCED));
		if (unenforced) throw new StrictModeObstacle(`it has the rule '${unenforced}'`);
		const { $ref, allOf, anyOf, oneOf, ...own } = {
			...pickKeywords(given, ANNOTATION_KEYWORD),
			...pickKeywords(given, RULE_KEYWORD),
		};
		const expandAll = (list: unknown) => listOf(list).map((each) => this.expand(each, depth + 1));
		const factors = expandAll(
			[$ref === undefined ? [] : this.targetOf($ref), listOf(allOf)].flat(),
		);
		if (anyOf !== undefined) factors.push(expandAll(anyOf).flat());
		const exclusive = expandAll(oneOf);
		const product = (left: JsonRecord[], right: JsonRecord[]) => {
			if (left.length * right.length > MAX_CHOICES) throw new StrictModeObstacle(TOO_LARGE);
			return left.flatMap((a) => right.flatMap<JsonRecord>((b) => intersect(a, b) ?? []));
		};
		const common = factors.reduce(product, [own]);
		if (oneOf === undefined) return common;
		const choices = exclusive.map((choice) => product(common, choice));
		this.assertDisjoint(choices, exclusive, depth);
		return choices.flat();
	}

	/** `oneOf` becomes `anyOf` only if nothing that is written for one choice fits another as well. */
	private assertDisjoint(sent: JsonRecord[][], written: JsonRecord[][], depth: number): void {
		const areDisjoint = sent.every((own, at) =>
			written.every(
				(others, index) =>
					index === at || own.every((a) => others.every((b) => this.excludes(a, b, depth, true))),
			),
		);
		if (!areDisjoint)
			throw new StrictModeObstacle("a value could fit several choices of its 'oneOf'");
	}

	/** Whether no value fits both schemas. `byFields` also compares the fields of two objects. */
	private excludes(sent: JsonRecord, other: JsonRecord, depth: number, byFields = false): boolean {
		this.step(depth);
		const [a] = narrowTypeAndEnum(sent);
		const [b] = narrowTypeAndEnum(other);
		if (!a || !b) return true;
		const shared = a.type && b.type ? commonTypes(listOf(a.type), listOf(b.type)) : listOf(a.type);
		const isNumber = (type: unknown) => type === 'number' || type === 'integer';
		if (a.type && shared.length === 0 && !(isNumber(a.type) && isNumber(b.type))) return true;
		const mine = choicesOf(a);
		const theirs = choicesOf(b);
		if (mine && theirs) return !mine.some((choice) => theirs.includes(choice));
		if (!byFields || shared.join() !== 'object') return false;

		const fields = recordOr(a.properties);
		const others = recordOr(b.properties);
		if (listOf(b.required).some((name) => !Object.hasOwn(fields, String(name)))) return true;
		return listOf(a.required).some((given) => {
			const name = String(given);
			if (!Object.hasOwn(others, name)) return b.additionalProperties === false;
			const left = this.expand(fields[name], depth + 1);
			const right = this.expand(others[name], depth + 1);
			return left.every((x) => right.every((y) => this.excludes(x, y, depth + 1)));
		});
	}

	/**
	 * A reference stays one where nothing narrows it, so that a recursive schema is not expanded
	 * forever.
	 */
	flatten(given: unknown, depth: number): JsonRecord {
		this.step(depth);
		const schema = recordOr(given);
		const rules = pickKeywords(schema, RULE_KEYWORD);
		const annotations = pickKeywords(schema, ANNOTATION_KEYWORD);
		const keywords = Object.keys({ ...rules, ...pickKeywords(schema, UNENFORCED) }).join();
		if (keywords === '$ref') return { ...annotations, $ref: this.referenceTo(rules.$ref) };
		if (keywords === 'allOf' && listOf(rules.allOf).length === 1)
			return { ...this.flatten(listOf(rules.allOf)[0], depth + 1), ...annotations };
		// Called only for its check that the choices exclude each other.
		if (keywords === 'oneOf') this.expand(rules, depth);
		if (keywords === 'anyOf' || keywords === 'oneOf') {
			const choices = listOf(rules[keywords]).map((each) => this.flatten(each, depth + 1));
			return { ...annotations, anyOf: choices };
		}
		const choices = this.expand(given, depth).flatMap(narrowTypeAndEnum);
		const [first] = choices;
		if (!first) throw new StrictModeObstacle('it has a field that no value can fit');
		if (choices.length === 1) return this.leaf(first, depth);
		const { description } = annotations;
		const own = (choice: JsonRecord) =>
			choice.description === description ? { ...choice, description: undefined } : choice;
		return withoutUnset({ description, anyOf: choices.map((each) => this.leaf(own(each), depth)) });
	}

	private referenceTo($ref: unknown): string {
		const target = this.targetOf($ref);
		if (target === this.root) return '#';
		const wanted = toName(String($ref).split('/').at(-1) ?? '') || 'schema';
		const name = this.names.get(target) ?? this.giveName(wanted);
		this.names.set(target, name);
		return `#/$defs/${name}`;
	}

	leaf(schema: JsonRecord, depth: number): JsonRecord {
		const { properties, required, additionalProperties, items, ...rest } = schema;
		const types = listOf(schema.type);
		if (types.length === 0) throw new StrictModeObstacle('it has a value without a type');
		if ('prefixItems' in schema)
			throw new StrictModeObstacle('it has a list with a type for each position');
		const made = {
			...rest,
			items: types.includes('array') ? this.flatten(items, depth + 1) : undefined,
		};
		if (!types.includes('object')) return withoutUnset(made);

		const fields = recordOr(properties);
		const isOpen = additionalProperties ?? (Object.keys(fields).length === 0 && depth > 0);
		if (isOpen || 'patternProperties' in schema)
			throw new StrictModeObstacle('it has an object that takes any fields');
		const unknown = listOf(required).find((name) => !Object.hasOwn(fields, String(name)));
		if (unknown !== undefined)
			throw new StrictModeObstacle(`it requires '${String(unknown)}' and does not describe it`);
		return withoutUnset({
			...made,
			properties: mapValues(fields, (field) => this.flatten(field, depth + 1)),
			required: listOf(required),
			additionalProperties: false,
		});
	}
}

/**
 * The schema in strict mode's forms, with optional fields still optional. Throws a
 * `StrictModeObstacle`.
 */
export function toPlain(root: JsonRecord): JsonRecord {
	const flattener = new Flattener(root);
	const [top, ...others] = flattener.expand(root, 0).flatMap(narrowTypeAndEnum);
	if (!top || others.length > 0) throw new StrictModeObstacle('it is a union at its top');
	const plain = flattener.leaf(top, 0);
	const definitions: Array<[string, JsonRecord]> = [];
	// The map grows while it is read, until every reference has been met.
	for (const [target, name] of flattener.names)
		definitions.push([name, flattener.flatten(target, 1)]);
	return definitions.length > 0 ? { ...plain, $defs: Object.fromEntries(definitions) } : plain;
}
