// n8n's engine runs the AI Agent's tools, one call after another. Calling a tool ourselves lets its calls
// run together, but takes another path through its code. Each entry here is tested beside the AI Agent.
import { expressionsIn, readText, type JsonRecord } from '../input/values';

export interface ToolFacts {
	type: string;
	parameters: JsonRecord;
	/** An ordinary node that n8n has made a tool of. */
	isPlainNode: boolean;
	hasSubNodes: boolean;
	isPinned: boolean;
	stopsWorkflow: boolean;
}

const expressionCodeIn = (parameters: JsonRecord): string[] =>
	expressionsIn(parameters)
		.filter((text) => text.includes('{{'))
		.map((text) => text.slice(text.indexOf('{{'), text.lastIndexOf('}}')));

const VARIABLE = /(?<![\w$'"?&])\$[a-z]\w*/gi;
const SAME_ON_BOTH_PATHS =
	/^\$(json|binary|fromAI|now|today|vars|execution|workflow|if|ifEmpty|jmespath|min|max)$/i;

const variablesIn = (texts: string[]): string[] =>
	texts.flatMap((text) => text.match(VARIABLE) ?? []);

/** For tools that read their settings once, before any call, so that `$fromAI` would have no value. */
const hasNoFromAi = ({ parameters }: ToolFacts) =>
	!variablesIn(expressionCodeIn(parameters)).some((name) => /^\$fromAI$/i.test(name));

const always = () => true;

/** By node type: whether a tool with these settings may be called directly. */
const DIRECTLY_CALLABLE: Record<string, (facts: ToolFacts) => boolean> = {
	'n8n-nodes-base.httpRequestTool': always,
	'n8n-nodes-base.cryptoTool': always,
	'n8n-nodes-base.dateTimeTool': always,
	'n8n-nodes-base.dataTableTool': ({ parameters }) => parameters.operation === 'get',
	'n8n-nodes-responses-loop.responsesGenerationTool': always,
	'@n8n/n8n-nodes-langchain.toolWorkflow': always,
	'@n8n/n8n-nodes-langchain.toolCalculator': always,
	'@n8n/n8n-nodes-langchain.toolThink': always,
	'@n8n/n8n-nodes-langchain.mcpClientTool': hasNoFromAi,
	'@n8n/n8n-nodes-langchain.toolCode': (facts) =>
		hasNoFromAi(facts) &&
		(facts.parameters.language ?? 'javaScript') === 'javaScript' &&
		variablesIn([readText(facts.parameters.jsCode)]).every((name) =>
			/^\$(json|now|today)$/.test(name),
		),
};

/** The engine gives a tool no files. */
export const readsFiles = (parameters: JsonRecord): boolean =>
	variablesIn(expressionCodeIn(parameters)).includes('$binary');

export const isWorkflowTool = (type: string): boolean => type.endsWith('langchain.toolWorkflow');
export const isMcpClient = (type: string): boolean => type.endsWith('langchain.mcpClientTool');

/** Whether the option 'Calls' can take a tool off the engine. The others would get another call's arguments. */
export const canBeForced = ({ isPlainNode, type }: ToolFacts): boolean =>
	isPlainNode || isWorkflowTool(type);

/** Why the engine must run a tool, as the end of a sentence, or `undefined` if it need not. */
export function whyEngine(facts: ToolFacts): string | undefined {
	const { type, parameters } = facts;
	if (facts.isPinned) return 'their result is pinned';
	if (facts.stopsWorkflow) return 'a failure is set to stop the workflow';
	if (!Object.hasOwn(DIRECTLY_CALLABLE, type)) return 'that is the safe way for this kind of tool';
	if (facts.hasSubNodes) return 'they use sub-nodes';
	if (!DIRECTLY_CALLABLE[type]?.(facts)) return 'that is the safe way with these settings';
	const other = variablesIn(expressionCodeIn(parameters)).find(
		(name) => !SAME_ON_BOTH_PATHS.test(name),
	);
	return other && `they read ${other}`;
}
