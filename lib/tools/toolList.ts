import { readJson, readJsonObject } from '../input/json';
import { inMegabytes, LIMITS } from '../input/limits';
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
const PASSED_ON = ['defer_loading', 'allowed_callers'];

/** A function in Responses, Chat Completions, Assistants, MCP or our own form. */
function readFunction(tool: JsonRecord): FunctionDefinition {
	const fields = { ...tool, ...recordOr(tool.function) };
	const name = readFunctionName(fields.name);
	const schema = fields.parameters ?? fields.inputSchema ?? fields.input_schema;
	const description = readText(fields.description);
	const passed = Object.entries(fields).filter(([key]) => PASSED_ON.includes(key));
	const extra = { ...recordOr(fields.extra), ...Object.fromEntries(passed) };
	return {
		type: 'function',
		name,
		...(description && { description }),
		parameters: readJsonObject(schema, `${name}: parameters`) ?? {},
		...(readBoolean(fields.strict, `${name}: strict`) === false && { strict: false }),
		...(fields.ends_loop === true && { ends_loop: true }),
		...(isRecord(fields.route) && { route: fields.route }),
		...(Object.keys(extra).length > 0 && { extra }),
	};
}

/** The tools in a list, a single tool, a request body, or an MCP server's reply. */
function entriesOf(json: unknown): unknown[] {
	if (json === undefined || isList(json)) return json ?? [];
	const { type, tools, functions, result } = recordOr(json);
	const list =
		type === undefined ? [tools, functions, recordOr(result).tools].find(isList) : undefined;
	return list ?? [json];
}

export function readToolList(value: unknown, label: string): ToolList {
	if (typeof value === 'string' && value.length > LIMITS.documentBytes) {
		throw new Problem(
			`'${label}' has ${inMegabytes(value.length)}, and the limit is ${inMegabytes(LIMITS.documentBytes)}`,
			'Keep only the tools that the model needs.',
		);
	}
	const list: ToolList = { functions: [], others: [] };
	for (const [index, tool] of entriesOf(readJson(value, label)).entries()) {
		const { type, name, function: nested } = recordOr(tool);
		const isFunction =
			type === undefined
				? (name ?? nested) !== undefined
				: readId(type).toLowerCase() === 'function';
		if (isFunction) list.functions.push(readFunction(recordOr(tool)));
		else if (isRecord(tool) && typeof type === 'string' && type !== 'object')
			list.others.push(tool);
		else {
			throw new Problem(
				`Entry ${index + 1} of '${label}' is not a tool`,
				'A function looks like { "name": "…", "parameters": { … } }, and any other tool has a "type".',
			);
		}
	}
	return list;
}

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
