import omit from 'lodash/omit';

import { readJson } from '../input/json';
import { assertSize, LIMITS } from '../input/limits';
import { Problem } from '../input/problem';
import {
	isList,
	isRecord,
	readBoolean,
	readId,
	readText,
	recordOr,
	withoutUnset,
	type JsonRecord,
} from '../input/values';
import type { FunctionDefinition, PreparedSchema, ToolList } from './definition';
import { findSchema, hasSchema } from './findSchema';

export function readFunctionName(value: unknown): string {
	const name = readId(value);
	if (/^[\w-]{1,64}$/.test(name)) return name;
	const proposal =
		name
			.replace(/[^\w-]+/g, '_')
			.replace(/^_|_$/g, '')
			.slice(0, 64) || 'get_weather';
	throw new Problem(
		name ? `'${name}' cannot be a function's name` : 'A function has no name',
		`Use up to 64 letters, digits, _ and -, such as '${proposal}'.`,
	);
}

/** Fields of the API's function tool that we only pass on. */
const PASSED_ON_FIELDS = ['defer_loading', 'allowed_callers'];

/** Chat Completions keeps a function under `function`, and Bedrock under `toolSpec`. */
const nestedIn = (tool: JsonRecord) => readJson(tool.function ?? tool.toolSpec, 'function');

/** A function in any vendor's form, or our own. */
function readFunction(tool: JsonRecord): FunctionDefinition {
	const fields = { ...tool, ...recordOr(nestedIn(tool)) };
	const name = readFunctionName(fields.name ?? fields.tool_name ?? fields.toolName);
	const description = readText(fields.description);
	const passed = Object.entries(fields).filter(([key]) => PASSED_ON_FIELDS.includes(key));
	const extra = { ...recordOr(fields.extra), ...Object.fromEntries(passed) };
	return {
		type: 'function',
		name,
		...(description && { description }),
		parameters: findSchema(omit(fields, 'toolSpec'), name),
		...(readBoolean(fields.strict, `${name}: strict`) === false && { strict: false }),
		...(fields.ends_loop === true && { ends_loop: true }),
		...(isRecord(fields.route) && { route: fields.route }),
		...(Object.keys(extra).length > 0 && { extra }),
	};
}

const LISTS = ['tools', 'functions', 'functionDeclarations', 'function_declarations'];
const TOOL_LIST_WRAPPERS = ['result', 'toolConfig', 'config', 'body'];
const MAX_LIST_DEPTH = 6;

/** Any tool but a function is the API's own, and none of those has both a name and a schema. */
function isFunction(tool: JsonRecord): boolean {
	const { type, name = tool.tool_name ?? tool.toolName } = tool;
	if (type === undefined) return (name ?? tool.function ?? tool.toolSpec) !== undefined;
	if (readId(type).toLowerCase() === 'function' || isRecord(tool.function)) return true;
	const hasFields = hasSchema(tool) || isRecord(tool.properties);
	return (
		name !== undefined &&
		hasFields &&
		!/^(namespace|tool_search|json_schema|\w+:.*)$/.test(readId(type))
	);
}

/** The tools in a list, a single tool, a request body, an MCP server's reply, or a map by name. */
function findToolEntries(json: unknown, depth = 0): unknown[] {
	if (json === undefined) return [];
	if (depth > MAX_LIST_DEPTH) return [json];
	const within = (inner: unknown) => findToolEntries(inner, depth + 1);
	if (isList(json)) return json.flatMap(within);
	if (!isRecord(json) || json.type !== undefined) return [json];
	// Bedrock lists its cache marks among the tools.
	if (Object.keys(json).join() === 'cachePoint') return [];
	const list = LISTS.find((key) => typeof json[key] === 'object' && json[key] !== null);
	if (list && !hasSchema(json)) {
		// Gemini's entry may hold its own tools, such as Google Search, beside the functions.
		const beside = /eclarations$/.test(list)
			? Object.entries(json).filter(([key, value]) => key !== list && value)
			: [];
		return [...within(json[list]), ...beside.map((entry) => Object.fromEntries([entry]))];
	}
	if (isFunction(json)) return [json];
	const wrapper = TOOL_LIST_WRAPPERS.find((key) =>
		LISTS.some((name) => name in recordOr(json[key])),
	);
	if (wrapper) return within(json[wrapper]);
	const byName = Object.entries(json);
	const isTool = (value: unknown) =>
		isRecord(value) && (hasSchema(value) || 'description' in value);
	const isMap =
		byName.some(([, tool]) => hasSchema(recordOr(tool))) &&
		byName.every(([, tool]) => isTool(tool));
	return isMap ? byName.map(([name, tool]) => ({ name, ...recordOr(tool) })) : [json];
}

/** With `leaveOut`, an entry that cannot be read goes there, and the others are still read. */
export function readToolList(
	value: unknown,
	label: string,
	leaveOut?: (name: string, problem: Problem) => void,
): ToolList {
	const fix = 'Keep only the tools that the model needs.';
	if (typeof value === 'string') assertSize(`'${label}'`, value.length, LIMITS.documentBytes, fix);
	const list: ToolList = { functions: [], others: [] };
	for (const [index, tool] of findToolEntries(readJson(value, label)).entries()) {
		const { type, name } = recordOr(tool);
		try {
			if (isRecord(tool) && isFunction(tool)) list.functions.push(readFunction(tool));
			else if (isRecord(tool) && typeof type === 'string' && type !== 'object')
				list.others.push(tool);
			else {
				const fields = Object.keys(recordOr(tool)).slice(0, 3).join(', ').slice(0, 80);
				throw new Problem(
					`Entry ${index + 1} of '${label}' is not a tool${fields && ` (it has ${fields})`}`,
					'A function looks like { "name": "…", "parameters": { … } }, and any other tool has a "type".',
				);
			}
		} catch (error) {
			if (!leaveOut || !(error instanceof Problem)) throw error;
			leaveOut(readId(name) || `Entry ${index + 1}`, error);
		}
	}
	return list;
}

export const leftOutWarning = (title: string, { message, fix }: Problem): string =>
	`${title} was left out. ${message}. ${fix}`.trim();

export function assertUniqueNames(functions: readonly FunctionDefinition[]): void {
	const seen = new Set<string>();
	for (const { name } of functions) {
		if (seen.has(name)) {
			throw new Problem(
				`Two functions are named '${name}'`,
				'Rename or remove one of them. The model calls a function by its name alone.',
			);
		}
		seen.add(name);
	}
}

/** Leaving out `strict` can turn it on, so it is always sent. */
export const toApiTool = (
	{ name, description, extra }: FunctionDefinition,
	{ schema, strict }: PreparedSchema,
): JsonRecord =>
	withoutUnset({ ...extra, type: 'function', name, description, parameters: schema, strict });
