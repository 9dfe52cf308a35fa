// An AI Agent's parameters, as those of our model nodes.
import { MAX_RETRIES } from '../lib/input/limits';
import { recordOr, withoutUnset, type JsonRecord } from '../lib/input/values';
import {
	UnconvertibleError,
	isExpression,
	parametersOf,
	versionOf,
	type CanvasNode,
} from './Canvas';
import type { OutputParser } from './parser';

export interface AgentSubNodes {
	model: CanvasNode;
	hasFallback: boolean;
	hasMemory: boolean;
	hasTools: boolean;
	parser?: OutputParser;
}

/** These had their tools described in a prompt. */
const LEGACY_AGENT_TYPES: Record<string, string> = {
	conversationalAgent: 'Conversational Agent',
	reActAgent: 'ReAct Agent',
	planAndExecuteAgent: 'Plan and Execute Agent',
};
const TOOL_AGENT_TYPES = ['toolsAgent', 'openAiFunctionsAgent'];
const NEWEST_VERSION = 3.1;

export function agentTypeOf(agent: CanvasNode): string {
	const version = versionOf(agent);
	if (version > NEWEST_VERSION)
		throw new UnconvertibleError(`its version, ${version}, is newer than this converter`);
	const defaultType = version < 1.6 ? 'conversationalAgent' : 'toolsAgent';
	const kind = String((version < 2 && parametersOf(agent).agent) || defaultType);
	if (kind === 'sqlAgent')
		throw new UnconvertibleError(
			'a SQL Agent has its tools built in. Build an agent with a Postgres or MySQL tool in its place',
		);
	if (TOOL_AGENT_TYPES.includes(kind) || Object.hasOwn(LEGACY_AGENT_TYPES, kind)) return kind;
	throw new UnconvertibleError(`its kind, '${kind}', is not known`);
}

export const takesMemory = (kind: string): boolean => !/^(reAct|planAndExecute)Agent$/.test(kind);

const itemFieldExpression = (name: string) => `={{ $json.${name} }}`;

function convertPrompt(agent: CanvasNode): unknown {
	const { promptType = 'auto', text } = parametersOf(agent);
	const version = versionOf(agent);
	if (version === 1) return text ?? itemFieldExpression('input');
	if (version === 1.1) return text ?? itemFieldExpression('chat_input');
	if (version < 1.3) return text ?? itemFieldExpression('chatInput');
	if (isExpression(promptType))
		throw new UnconvertibleError('the source of its prompt is an expression');
	if (promptType === 'auto') return itemFieldExpression('chatInput');
	return promptType === 'guardrails' ? itemFieldExpression('guardrailsInput') : (text ?? '');
}

/** With either switch on, the AI Agent also sends the item's text files. */
function convertFileOptions({
	passthroughBinaryImages: images,
	passthroughBinaryPdfs: pdfs,
}: JsonRecord) {
	const kinds = [...(images === false ? [] : ['image']), ...(pdfs ? ['pdf'] : [])];
	return kinds.length > 0 ? { fileKinds: [...kinds, 'text'] } : { attachFiles: false };
}

const CONVERTED_OPTIONS =
	/^(systemMessage|prefix|maxIterations|returnIntermediateSteps|passthroughBinary(Images|Pdfs)|enableStreaming|batching|forceToolCallOnFirstIteration)$/;

const OPTION_LABELS: Record<string, string> = {
	tracingMetadata: 'Tracing Metadata',
	maxTokensFromMemory: 'Max Tokens To Read From Memory',
	autoSaveHighlightedData: 'Auto-save highlighted data',
	humanMessage: 'Human Message',
	humanMessageTemplate: 'Human Message Template',
	suffix: 'Suffix Message for Regular Model',
	suffixChat: 'Suffix Message for Chat Model',
};

function describeChanges(kind: string, options: JsonRecord): string[] {
	const isSet = (value: unknown) => Boolean(value) && JSON.stringify(value) !== '{}';
	const notes = Object.keys(options)
		.filter((name) => !CONVERTED_OPTIONS.test(name) && isSet(options[name]))
		.map(
			(name) => `Its option '${OPTION_LABELS[name] ?? name}' has no counterpart, and was left out.`,
		);
	if (Object.hasOwn(LEGACY_AGENT_TYPES, kind))
		notes.unshift(
			`It was a ${LEGACY_AGENT_TYPES[kind]}, which described its tools in a prompt of its own. Now the model calls them itself, so try it: the model must support tool calling.`,
		);
	if (recordOr(options.batching).delayBetweenBatches)
		notes.push(
			"There is no 'Delay Between Batches' now. A rate limit is waited out when the server reports it.",
		);
	if ([options.passthroughBinaryImages, options.passthroughBinaryPdfs].some(isExpression))
		notes.push(
			"An expression decided which files it sent. Those kinds are now always sent: see the option 'Kinds of File to Attach'.",
		);
	return notes;
}

function convertToolChoice(isForced: unknown): string | undefined {
	const [, condition] = /^=\s*\{\{([^]*)\}\}\s*$/.exec(String(isForced)) ?? [];
	if (condition) return `={{ (${condition}) === true ? 'required' : 'auto' }}`;
	return isForced === true ? 'required' : undefined;
}

/** Streaming is on by default in both nodes, but the agent has had it only since version 2.1. */
function convertStreaming(version: number, enableStreaming: unknown): unknown {
	if (version < 2.1) return false;
	return enableStreaming === true ? undefined : enableStreaming;
}

export function convertParameters(
	agent: CanvasNode,
	{ model, hasFallback, hasMemory, hasTools, parser }: AgentSubNodes,
): { parameters: JsonRecord; notes: string[] } {
	const kind = agentTypeOf(agent);
	const version = versionOf(agent);
	const agentOptions = recordOr(parametersOf(agent).options);
	const isLegacy = Object.hasOwn(LEGACY_AGENT_TYPES, kind);
	const defaultInstructions =
		version < 1.9 && !isLegacy ? 'You are a helpful assistant' : undefined;
	const { batchSize, delayBetweenBatches } = recordOr(agentOptions.batching);
	const { maxRetries } = recordOr(parametersOf(model).options);
	const loop = hasTools && {
		maxTurns: agentOptions.maxIterations,
		onLimit: version >= 3 ? 'error' : undefined,
		toolChoice: convertToolChoice(agentOptions.forceToolCallOnFirstIteration),
	};
	const options = withoutUnset({
		resultFields: parser?.omitsOutputField && !hasMemory && !isLegacy ? 'data' : 'output',
		...(isLegacy ? { attachFiles: false } : convertFileOptions(agentOptions)),
		...loop,
		...(parser && {
			structuredOutput: { values: parser.shape },
			shapeRetries: parser.autoFixes ? 1 : 0,
		}),
		fallbackModel: hasFallback || undefined,
		remember: hasMemory && version < 3 ? 'answers' : undefined,
		returnIntermediateSteps: agentOptions.returnIntermediateSteps || undefined,
		stream: convertStreaming(version, agentOptions.enableStreaming),
		concurrency: batchSize ?? (delayBetweenBatches ? 1 : undefined),
		maxRetries:
			typeof maxRetries === 'number' ? Math.min(Math.max(0, maxRetries), MAX_RETRIES) : maxRetries,
	});
	const parameters = withoutUnset({
		authentication: 'modelNode',
		message: convertPrompt(agent),
		instructions: agentOptions.systemMessage ?? agentOptions.prefix ?? defaultInstructions,
		options,
	});
	return { parameters, notes: describeChanges(kind, agentOptions) };
}
