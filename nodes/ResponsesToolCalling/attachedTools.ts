import { NodeConnectionTypes, type IExecuteFunctions } from 'n8n-workflow';

import { messageOf, Problem } from '../../lib/input/problem';
import { isList, isRecord, readText, recordOr, type JsonRecord } from '../../lib/input/values';
import { answerFor, errorAnswer } from '../../lib/loop/answers';
import type { CallItem, HistoryItem } from '../../lib/messages/items';
import type { FunctionDefinition } from '../../lib/tools/definition';

/** What we use of the LangChain tools that n8n's sub-nodes supply. */
interface SuppliedTool {
	name: string;
	description?: string;
	schema?: unknown;
	invoke(args: unknown, config: { signal?: AbortSignal }): Promise<unknown>;
}

export interface AttachedTool {
	definition: FunctionDefinition;
	run(call: CallItem, args: unknown): Promise<HistoryItem>;
}

export function hasAttachedTools(context: IExecuteFunctions, node: string): boolean {
	const attached = context
		.getParentNodes(node, { connectionType: NodeConnectionTypes.AiTool, depth: 1 })
		.filter(({ disabled }) => !disabled);
	const review = attached.find(({ type }) => type.endsWith('HitlTool'));
	if (!review) return attached.length > 0;
	throw new Problem(
		`'${review.name}' asks for human review, which works only under n8n's AI Agent`,
		'Define that tool as a function, and put a node that waits for approval in its branch.',
	);
}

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

/** The tools under the node, set up for one item. A toolkit, such as an MCP client, gives several. */
export async function attachedToolsFor(
	context: IExecuteFunctions,
	itemIndex: number,
): Promise<AttachedTool[]> {
	const supplied = [
		await context.getInputConnectionData(NodeConnectionTypes.AiTool, itemIndex),
	].flat();
	const tools = supplied.flatMap((each) =>
		isRecord(each) && isList(each.tools) ? each.tools : [each],
	) as SuppliedTool[];
	const signal = context.getExecutionCancelSignal();

	return await Promise.all(
		tools.map(async (tool): Promise<AttachedTool> => {
			const { $schema, ...parameters } = await jsonSchemaOf(tool.schema);
			// Node names may hold characters that function names may not.
			const name = tool.name.replace(/[^\w-]+/g, '_').slice(0, 64);
			return {
				definition: { type: 'function', name, description: tool.description, parameters },
				async run(call, args) {
					try {
						const text = readText(await tool.invoke(args, { signal }));
						return answerFor(call, { rows: text === '' ? [] : [text], files: [] });
					} catch (error) {
						signal?.throwIfAborted();
						return errorAnswer(call, messageOf(error));
					}
				},
			};
		}),
	);
}
