import { createHash } from 'node:crypto';

import mapValues from 'lodash/mapValues';

import { parseModelJson } from '../../input/exactJson';
import { isRecord, recordOr, type JsonRecord } from '../../input/values';
import type { FunctionDefinition } from '../../tools/definition';
import type { SuppliedTool } from '../../engine/suppliedTool';

async function jsonSchemaOf(schema: unknown): Promise<JsonRecord> {
	if (!isRecord(schema)) return {};
	if ('_zod' in schema) {
		const { toJSONSchema } = await import('zod/v4');
		return toJSONSchema(schema as never, { io: 'input', unrepresentable: 'any' });
	}
	if (!('_def' in schema)) return schema;
	const { zodToJsonSchema } = await import('zod-to-json-schema');
	return recordOr(zodToJsonSchema(schema as never, { $refStrategy: 'none' }));
}

const toFunctionName = (tool: SuppliedTool) => tool.name.replace(/[^\w-]+/g, '_').slice(0, 64);

/**
 * The functions for tools, given with the names of their nodes. A function's name takes only Latin
 * letters, so n8n names both 'Погода' and 'Заказ' `_`. Such names get a suffix that never changes,
 * and the description then says what the name no longer does.
 */
export async function definitionsFor(
	tools: ReadonlyArray<{ tool: SuppliedTool; label: string }>,
): Promise<FunctionDefinition[]> {
	const byName = Map.groupBy(tools, ({ tool }) => toFunctionName(tool));
	return await Promise.all(
		tools.map(async ({ tool, label }): Promise<FunctionDefinition> => {
			const { $schema, ...parameters } = await jsonSchemaOf(tool.schema);
			const { description } = tool;
			const name = toFunctionName(tool);
			if (byName.get(name)?.length === 1 && /[a-z\d]/i.test(name))
				return { type: 'function', name, description, parameters };
			const suffix = createHash('sha256')
				.update(`${label}\0${tool.name}`)
				.digest('hex')
				.slice(0, 6);
			return {
				type: 'function',
				name: `${name.replace(/^_+|_+$/g, '').slice(0, 57) || 'tool'}_${suffix}`,
				description: [label, description].filter(Boolean).join(': '),
				parameters,
			};
		}),
	);
}

const isJsonArgument = (schema: unknown): boolean => {
	const { jsonSchema, innerType } = recordOr(recordOr(schema)._def);
	return jsonSchema !== undefined || (innerType !== undefined && isJsonArgument(innerType));
};

/** `$fromAI(…, 'json')` is offered without a type, so models often write its value as text. */
export function withJsonParsed(schema: unknown, value: unknown): unknown {
	if (typeof value === 'string' && isJsonArgument(schema)) {
		const looksLikeJson = /^\s*[{[]/.test(value);
		return looksLikeJson ? (parseModelJson(value)?.value ?? value) : value;
	}
	const { shape } = recordOr(schema);
	if (!isRecord(shape) || !isRecord(value)) return value;
	return mapValues(value, (field, name) => withJsonParsed(shape[name], field));
}
