// An AI Agent's parameters, as those of our model nodes.
import { MAX_RETRIES } from '../lib/input/limits';
import { recordOr, withoutUnset, type JsonRecord } from '../lib/input/values';
import { Obstacle, parametersOf, versionOf, type CanvasNode } from './Canvas';
import type { Parser } from './parser';

export interface Attached {
	model: CanvasNode;
	hasFallback: boolean;
	hasMemory: boolean;
	hasTools: boolean;
	parser?: Parser;
}

/** These had their tools described in a prompt. */
const OLDER_KINDS: Record<string, string> = {
	conversationalAgent: 'Conversational Agent',
	reActAgent: 'ReAct Agent',
	planAndExecuteAgent: 'Plan and Execute Agent',
};
const TOOL_KINDS = ['toolsAgent', 'openAiFunctionsAgent'];
const NEWEST_VERSION = 3.1;

export function kindOf(agent: CanvasNode): string {
	const version = versionOf(agent);
	if (version > NEWEST_VERSION)
		throw new Obstacle(`its version, ${version}, is newer than this converter`);
	const usual = version < 1.6 ? 'conversationalAgent' : 'toolsAgent';
	const kind = String((version < 2 && parametersOf(agent).agent) || usual);
	if (kind === 'sqlAgent')
		throw new Obstacle(
			'a SQL Agent has its tools built in. Build an agent with a Postgres or MySQL tool in its place',
		);
	if (TOOL_KINDS.includes(kind) || Object.hasOwn(OLDER_KINDS, kind)) return kind;
	throw new Obstacle(`its kind, '${kind}', is not known`);
}

export const takesMemory = (kind: string): boolean => !/^(reAct|planAndExecute)Agent$/.test(kind);

const isExpression = (value: unknown) => typeof value === 'string' && value.startsWith('=');
const field = (name: string) => `={{ $json.${name} }}`;

function messageOf(agent: CanvasNode): unknown {
	const [{ promptType = 'auto', text }, version] = [parametersOf(agent), versionOf(agent)];
	if (version < 1.3)
		return text ?? field(version === 1 ? 'input' : version === 1.1 ? 'chat_input' : 'chatInput');
	if (isExpression(promptType)) throw new Obstacle('the source of its prompt is an expression');
	if (promptType === 'auto') return field('chatInput');
	return promptType === 'guardrails' ? field('guardrailsInput') : (text ?? '');
}

/** With either switch on, the AI Agent also sends the item's text files. */
function filesOf({ passthroughBinaryImages: images, passthroughBinaryPdfs: pdfs }: JsonRecord) {
	const kinds = [...(images === false ? [] : ['image']), ...(pdfs ? ['pdf'] : [])];
	return kinds.length > 0 ? { fileKinds: [...kinds, 'text'] } : { attachFiles: false };
}

const CARRIED =
	/^(systemMessage|prefix|maxIterations|returnIntermediateSteps|passthroughBinary(Images|Pdfs)|enableStreaming|batching|forceToolCallOnFirstIteration)$/;

const LABELS: Record<string, string> = {
	tracingMetadata: 'Tracing Metadata',
	maxTokensFromMemory: 'Max Tokens To Read From Memory',
	autoSaveHighlightedData: 'Auto-save highlighted data',
	humanMessage: 'Human Message',
	humanMessageTemplate: 'Human Message Template',
	suffix: 'Suffix Message for Regular Model',
	suffixChat: 'Suffix Message for Chat Model',
};

function notesOn(kind: string, options: JsonRecord): string[] {
	const isSet = (value: unknown) => Boolean(value) && JSON.stringify(value) !== '{}';
	const notes = Object.keys(options)
		.filter((name) => !CARRIED.test(name) && isSet(options[name]))
		.map((name) => `Its option '${LABELS[name] ?? name}' has no counterpart, and was left out.`);
	if (Object.hasOwn(OLDER_KINDS, kind))
		notes.unshift(
			`It was a ${OLDER_KINDS[kind]}, which described its tools in a prompt of its own. Now the model calls them itself, so try it: the model must support tool calling.`,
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

function toolChoiceOf(isForced: unknown): string | undefined {
	const [, condition] = /^=\s*\{\{([^]*)\}\}\s*$/.exec(String(isForced)) ?? [];
	if (condition) return `={{ (${condition}) === true ? 'required' : 'auto' }}`;
	return isForced === true ? 'required' : undefined;
}

export function convertParameters(
	agent: CanvasNode,
	{ model, hasFallback, hasMemory, hasTools, parser }: Attached,
): { parameters: JsonRecord; notes: string[] } {
	const [kind, version, given] = [
		kindOf(agent),
		versionOf(agent),
		recordOr(parametersOf(agent).options),
	];
	const isOlder = Object.hasOwn(OLDER_KINDS, kind);
	const usual = version < 1.9 && !isOlder ? 'You are a helpful assistant' : undefined;
	const { batchSize, delayBetweenBatches } = recordOr(given.batching);
	const { maxRetries } = recordOr(parametersOf(model).options);
	const loop = hasTools && {
		maxTurns: given.maxIterations,
		onLimit: version >= 3 ? 'error' : undefined,
		toolChoice: toolChoiceOf(given.forceToolCallOnFirstIteration),
	};
	const options = withoutUnset({
		resultFields: parser?.isBare && !hasMemory && !isOlder ? 'data' : 'output',
		...(isOlder ? { attachFiles: false } : filesOf(given)),
		...loop,
		...(parser && {
			structuredOutput: { values: parser.shape },
			shapeRetries: parser.fixes ? 1 : 0,
		}),
		fallbackModel: hasFallback || undefined,
		remember: hasMemory && version < 3 ? 'answers' : undefined,
		returnIntermediateSteps: given.returnIntermediateSteps || undefined,
		stream:
			version < 2.1 ? false : given.enableStreaming === true ? undefined : given.enableStreaming,
		concurrency: batchSize ?? (delayBetweenBatches ? 1 : undefined),
		maxRetries:
			typeof maxRetries === 'number' ? Math.min(Math.max(0, maxRetries), MAX_RETRIES) : maxRetries,
	});
	const parameters = withoutUnset({
		authentication: 'modelNode',
		message: messageOf(agent),
		instructions: given.systemMessage ?? given.prefix ?? usual,
		state: hasMemory ? 'memoryNode' : undefined,
		options,
	});
	return { parameters, notes: notesOn(kind, given) };
}
