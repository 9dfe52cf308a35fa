import { isRecord, recordOr, type JsonRecord } from '../../input/values';
import type { Dialect, FunctionSpec, InlineFile, SuppliedModel } from './dialect';
import { geminiDialect } from './gemini';
import { withReasoningFields } from './reasoning';

const dataUrl = ({ mimeType, base64 }: InlineFile) => `data:${mimeType};base64,${base64}`;
const isPdf = ({ mimeType }: InlineFile) => mimeType === 'application/pdf';

const toImageBlock = (file: InlineFile): JsonRecord | undefined =>
	file.mimeType.startsWith('image/')
		? { type: 'image_url', image_url: { url: dataUrl(file) } }
		: undefined;

const commonDialect: Dialect = {
	tools: (functions) => functions.map((spec) => ({ type: 'function', function: spec })),
	choice: () => undefined,
	file: toImageBlock,
	takesImageLinks: true,
};

const openAiChoice: Dialect['choice'] = (choice) =>
	isRecord(choice) ? { type: 'function', function: choice } : choice;

const openAiDialect: Dialect = {
	...commonDialect,
	choice: openAiChoice,
	withReasoning: withReasoningFields,
	file(file, model) {
		if (!isPdf(file)) return toImageBlock(file);
		const fields = { filename: file.fileName, file_data: dataUrl(file) };
		return model.useResponsesApi
			? { type: 'input_file', ...fields }
			: { type: 'file', file: fields };
	},
};

/** Anthropic takes no union at a schema's root, and its client silently drops such a tool. */
function withoutRootUnion(spec: FunctionSpec): FunctionSpec {
	const { anyOf, oneOf, allOf, ...parameters } = spec.parameters;
	if (!(anyOf ?? oneOf ?? allOf)) return spec;
	const rule = `The arguments must also fit this JSON Schema: ${JSON.stringify({ anyOf, oneOf, allOf })}`;
	return { ...spec, parameters, description: `${spec.description}\n${rule}` };
}

const anthropicDialect: Dialect = {
	...commonDialect,
	provider: 'anthropic',
	tools: (functions) => commonDialect.tools(functions.map(withoutRootUnion)),
	choice(choice) {
		if (isRecord(choice)) return { type: 'tool', ...choice };
		return { type: choice === 'none' ? 'none' : 'any' };
	},
	file: (file) =>
		isPdf(file)
			? {
					type: 'document',
					source: { type: 'base64', media_type: file.mimeType, data: file.base64 },
				}
			: toImageBlock(file),
	takesFilesInResults: true,
	alwaysNamesEnd: true,
	countsOutputInFull: true,
	prepare(model, { lacksThinking }) {
		// With a thinking budget, it refuses to go on from calls that do not start with its own thinking.
		const settings = recordOr(model.invocationKwargs);
		if (lacksThinking && recordOr(settings.thinking).type === 'enabled')
			settings.thinking = { type: 'disabled' };
	},
};

const mistralDialect: Dialect = {
	...commonDialect,
	provider: 'mistral',
	choice: (choice) => (choice === 'required' ? 'any' : openAiChoice(choice)),
	withReasoning: withReasoningFields,
	needsReplyToResults: true,
	replaysTextOnly: true,
	streamsWithSignal: true,
};

const ollamaDialect: Dialect = {
	...commonDialect,
	// No such provider has prices, so a local model never gets those of a hosted one of its name.
	provider: 'ollama',
	dropsToolsForNone: true,
	takesImageLinks: false,
	replaysTextOnly: true,
	alwaysNamesEnd: true,
	withReasoning: (message, kept) => ({ ...message, thinking: kept.reasoning_content }),
	format: (schema) => ({ format: schema }),
};

/** By LangChain's name for the client. Many sub-nodes, such as OpenRouter's, use OpenAI's. */
const DIALECTS: Record<string, Dialect> = {
	anthropic: anthropicDialect,
	googlegenerativeai: geminiDialect,
	mistral_ai: mistralDialect,
	ollama: ollamaDialect,
	openai: openAiDialect,
	azure_openai: { ...openAiDialect, provider: 'azure' },
	groq: {
		...commonDialect,
		provider: 'groq',
		choice: openAiChoice,
		withReasoning: withReasoningFields,
	},
	chat_bedrock_converse: { ...commonDialect, provider: 'aws' },
};

export const dialectOf = (model: SuppliedModel): Dialect =>
	DIALECTS[model._llmType()] ?? commonDialect;
