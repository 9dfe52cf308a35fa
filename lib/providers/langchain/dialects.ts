import { isRecord, recordOr, type JsonRecord } from '../../input/values';
import type { Dialect, FunctionSpec, InlineFile, SuppliedModel } from './dialect';
import { gemini } from './gemini';
import { withThoughts } from './thoughts';

const dataUrl = ({ mimeType, base64 }: InlineFile) => `data:${mimeType};base64,${base64}`;
const isPdf = ({ mimeType }: InlineFile) => mimeType === 'application/pdf';

const image = (file: InlineFile): JsonRecord | undefined =>
	file.mimeType.startsWith('image/')
		? { type: 'image_url', image_url: { url: dataUrl(file) } }
		: undefined;

const common: Dialect = {
	tools: (functions) => functions.map((spec) => ({ type: 'function', function: spec })),
	choice: () => undefined,
	file: image,
	takesImageLinks: true,
};

const openAiChoice: Dialect['choice'] = (choice) =>
	isRecord(choice) ? { type: 'function', function: choice } : choice;

const openAi: Dialect = {
	...common,
	choice: openAiChoice,
	withThoughts,
	file(file, model) {
		if (!isPdf(file)) return image(file);
		const fields = { filename: file.fileName, file_data: dataUrl(file) };
		return model.useResponsesApi
			? { type: 'input_file', ...fields }
			: { type: 'file', file: fields };
	},
};

/** Anthropic takes no union at a schema's root, and its client drops such a tool without a word. */
function withoutRootUnion(spec: FunctionSpec): FunctionSpec {
	const { anyOf, oneOf, allOf, ...parameters } = spec.parameters;
	if (!(anyOf ?? oneOf ?? allOf)) return spec;
	const rule = `The arguments must also fit this JSON Schema: ${JSON.stringify({ anyOf, oneOf, allOf })}`;
	return { ...spec, parameters, description: `${spec.description}\n${rule}` };
}

const anthropic: Dialect = {
	...common,
	provider: 'anthropic',
	tools: (functions) => common.tools(functions.map(withoutRootUnion)),
	choice: (choice) =>
		isRecord(choice) ? { type: 'tool', ...choice } : { type: choice === 'none' ? 'none' : 'any' },
	file: (file) =>
		isPdf(file)
			? {
					type: 'document',
					source: { type: 'base64', media_type: file.mimeType, data: file.base64 },
				}
			: image(file),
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

const mistral: Dialect = {
	...common,
	provider: 'mistral',
	choice: (choice) => (choice === 'required' ? 'any' : openAiChoice(choice)),
	withThoughts,
	needsReplyToResults: true,
	replaysTextOnly: true,
	streamsWithSignal: true,
};

const ollama: Dialect = {
	...common,
	// No such provider has prices, so a local model never gets those of a hosted one of its name.
	provider: 'ollama',
	dropsToolsForNone: true,
	takesImageLinks: false,
	replaysTextOnly: true,
	alwaysNamesEnd: true,
	withThoughts: (message, kept) => ({ ...message, thinking: kept.reasoning_content }),
	format: (schema) => ({ format: schema }),
};

/** By LangChain's name for the client. Many sub-nodes, such as OpenRouter's, use OpenAI's. */
const DIALECTS: Record<string, Dialect> = {
	anthropic,
	googlegenerativeai: gemini,
	mistral_ai: mistral,
	ollama,
	openai: openAi,
	azure_openai: { ...openAi, provider: 'azure' },
	groq: { ...common, provider: 'groq', choice: openAiChoice, withThoughts },
	chat_bedrock_converse: { ...common, provider: 'aws' },
};

export const dialectOf = (model: SuppliedModel): Dialect => DIALECTS[model._llmType()] ?? common;
