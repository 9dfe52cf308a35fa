import { Problem } from '../../input/problem';
import { isRecord, readText, recordOr, recordsIn, type JsonRecord } from '../../input/values';
import type { ModelRequest } from '../model';
import { prepareSchema } from '../../tools/prepareSchema';
import type { ChatToolChoice, Dialect, FunctionSpec, Runnable, SuppliedModel } from './dialect';

/** The model with a turn's tools, and what it must be told because no request field can say it. */
export interface BoundModel {
	runnable: Runnable;
	options: JsonRecord;
	rules: string[];
}

/** Strict mode is OpenAI's own. Other vendors refuse its schemas, or fill in every optional field. */
export const toNonStrictSchema = async (schema: JsonRecord, label: string): Promise<JsonRecord> =>
	(await prepareSchema(schema, { label, strict: false })).schema;

async function toFunctionSpecs({ toolset }: ModelRequest): Promise<FunctionSpec[]> {
	const other = toolset.api.find(({ type }) => type !== 'function');
	if (other) {
		throw new Problem(
			`The tool '${readText(other.name ?? other.type)}' works only with the Responses API, not with a chat model sub-node`,
			"Remove it from the input's 'tools', or set 'Authentication' to 'Responses API'.",
		);
	}
	return await Promise.all(
		[...toolset.functions.values()].map(async ({ definition }) => ({
			name: definition.name,
			description: definition.description ?? '',
			parameters: await toNonStrictSchema(definition.parameters, definition.name),
		})),
	);
}

function toChatToolChoice(toolChoice: unknown): ChatToolChoice | undefined {
	if (isRecord(toolChoice)) return { name: readText(toolChoice.name) };
	return toolChoice === 'none' || toolChoice === 'required' ? toolChoice : undefined;
}

function toolChoiceInstruction(choice: ChatToolChoice): string {
	if (choice === 'none') return 'Do not call any tool now. Answer with what you know.';
	return `You must call ${isRecord(choice) ? `the tool ${choice.name}` : 'a tool'} now.`;
}

export async function bindModel(
	model: SuppliedModel,
	dialect: Dialect,
	request: ModelRequest,
	answerSchema: JsonRecord | undefined,
): Promise<BoundModel> {
	const choice = toChatToolChoice(request.toolChoice);
	const all = await toFunctionSpecs(request);
	const specs = choice === 'none' && dialect.dropsToolsForNone ? [] : all;
	const rules = answerSchema
		? [
				`Give your final answer as one JSON object, with no other text, that fits this JSON Schema: ${JSON.stringify(answerSchema)}`,
			]
		: [];
	// The OpenAI sub-node hands its own built-in tools on this way.
	const tools = [
		...(specs.length > 0 ? dialect.tools(specs) : []),
		...recordsIn(recordOr(model.metadata).tools),
	];
	if (tools.length === 0)
		return {
			runnable: model,
			options: (answerSchema && dialect.format?.(answerSchema)) ?? {},
			rules,
		};
	if (!model.bindTools) {
		throw new Problem(
			'The connected model cannot call tools',
			'Connect a chat model that supports tool calling.',
		);
	}
	const tool_choice = choice && dialect.choice(choice);
	if (choice && tool_choice === undefined) rules.push(toolChoiceInstruction(choice));
	const runnable = model.bindTools(tools, tool_choice === undefined ? {} : { tool_choice });
	return { runnable, options: {}, rules };
}
