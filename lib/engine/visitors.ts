// Finds what people outside n8n posted to start this execution, and keeps it from steering a model.
import isEmpty from 'lodash/isEmpty';
import isEqual from 'lodash/isEqual';
import type { IExecuteFunctions, INodeExecutionData, IRunExecutionData } from 'n8n-workflow';

import { chatInputAsText, hasPostedTools, withoutPostedTools } from '../input/posted';
import { isBlank, isList, recordsIn, type JsonRecord } from '../input/values';
import {
	hintOnce,
	hintUnsupported,
	parentExecutionOf,
	perExecution,
	runCountOf,
} from './execution';
import { internals } from './internals';

export const CHAT_TRIGGER = '.chatTrigger';

/** More sub-workflows within each other than this are not followed up. */
const MAX_CALLERS = 20;

const NAMES_TOOLS = /\b(json|body|query)(\??\.|\[\\?["'])tools\b/;

const TOOLS_IGNORED =
	"The request that started this run brought 'tools' of its own, which were ignored. Define tools in the workflow.";

const UNGUARDED = "what a visitor posted may pass for the workflow's own messages or tools";

const CALLER_UNREADABLE = `The execution that began this one cannot be read, so ${UNGUARDED}. If a chat began it, pass on only the visitor's text, or have the calling workflow save its executions.`;

/** The modes in which people outside n8n start a run. Execute Sub-workflow passes the mode on (ExecuteWorkflow.node.ts). */
const VISITOR_MODES = ['webhook', 'chat', 'retry'];

export interface TrustedTools {
	tools: unknown;
	warnings: string[];
}

const jsonOf = (items: INodeExecutionData[] | null | undefined): JsonRecord[] =>
	(items ?? []).map(({ json }) => json);

function latestOutputOf(context: IExecuteFunctions, node: string): JsonRecord[] {
	const { $items } = context.getWorkflowDataProxy(0);
	try {
		return jsonOf($items(node) as INodeExecutionData[]);
	} catch {
		// n8n throws for a node that has not run (workflow-data-proxy.ts).
		if (typeof $items !== 'function' || runCountOf(context, node) > 0)
			hintUnsupported(context, `the output of '${node}'`, UNGUARDED);
		return [];
	}
}

/** The items that the nodes of a type before this one gave in their latest run. */
function emittedBy(context: IExecuteFunctions, type: string): JsonRecord[] {
	const before = context.getParentNodes(context.getNode().name);
	// An agent's tool has no node before it, but its expressions can read the chat.
	const chat = context.getChatTrigger();
	const isChatApart = chat && !before.some(({ name }) => name === chat.name);
	return [...before, ...(isChatApart ? [chat] : [])]
		.filter((node) => node.type.endsWith(type) && !node.disabled)
		.flatMap(({ name }) => latestOutputOf(context, name));
}

/** A running execution is stored as it began (active-executions.ts). Once saved again, its context names the trigger. */
function chatPostsIn({ executionData, resultData }: IRunExecutionData): JsonRecord[] {
	const [start] = executionData?.nodeExecutionStack ?? [];
	if (start?.node.type.endsWith(CHAT_TRIGGER)) return jsonOf(start.data.main?.[0]);
	const trigger = executionData?.runtimeData?.triggerNode;
	if (!trigger?.type.endsWith(CHAT_TRIGGER)) return [];
	return jsonOf(resultData.runData[trigger.name]?.[0]?.data?.main?.[0]);
}

/**
 * The first execution in a chain of sub-workflows. 'notStored' is also what a run from the editor gives, since
 * n8n stores that without its input (workflow-execution.service.ts).
 */
type RootExecution = IRunExecutionData | 'notStored' | 'unreadable';

function toRootExecution(data: IRunExecutionData | undefined): RootExecution {
	if (!data || isEmpty(data)) return 'notStored';
	if (!data.resultData) return 'unreadable';
	const { nodeExecutionStack, runtimeData } = data.executionData ?? {};
	if (!isList(nodeExecutionStack)) return 'notStored';
	const isSubWorkflow = runtimeData
		? runtimeData.source === 'integrated'
		: nodeExecutionStack[0]?.node.type.endsWith('.executeWorkflowTrigger');
	return isSubWorkflow ? 'unreadable' : data;
}

async function readRootExecution(
	context: IExecuteFunctions,
	parentId: string | undefined,
): Promise<RootExecution> {
	let id = parentId;
	for (let depth = 0; id && depth < MAX_CALLERS; depth++) {
		const data = await context.getExecutionDataById(id);
		if (!data?.parentExecution) return toRootExecution(data);
		id = data.parentExecution.executionId;
	}
	return 'unreadable';
}

/** In a sub-workflow, the chat that began the chain is in another execution. */
async function postsToCallers(context: IExecuteFunctions): Promise<JsonRecord[]> {
	const { runExecutionData, additionalData } = internals(context);
	const parentId = parentExecutionOf(context);
	const mayHaveParent = !runExecutionData && context.getMode() === 'integrated';
	if (!parentId && !mayHaveParent) return [];
	const root = await readRootExecution(context, parentId);
	if (typeof root !== 'string') return chatPostsIn(root);
	const isFromOutside = VISITOR_MODES.includes(additionalData?.rootExecutionMode ?? '');
	if (root === 'unreadable' || isFromOutside) hintOnce(context, CALLER_UNREADABLE);
	return [];
}

const inheritedPosts = perExecution(postsToCallers);

/** The Chat Trigger puts every field of the posted JSON on its item, as it came. */
export async function chatPosts(context: IExecuteFunctions): Promise<JsonRecord[]> {
	return [...emittedBy(context, CHAT_TRIGGER), ...(await inheritedPosts(context))];
}

/**
 * A webhook keeps the request under `body` and `query`, which people often spread onto the item. Its
 * `tools` are wanted only where a node before this one names that field.
 */
function unaskedWebhookPosts(context: IExecuteFunctions): JsonRecord[] {
	const posts = emittedBy(context, '.webhook').flatMap(({ body, query }) =>
		recordsIn([body, query].flat()),
	);
	if (!hasPostedTools(posts)) return [];
	const isNamed = context
		.getParentNodes(context.getNode().name, { includeNodeParameters: true })
		.filter(({ type }) => /^n8n-nodes-base\.(?!webhook$)/.test(type))
		.some(({ parameters }) => NAMES_TOOLS.test(JSON.stringify(parameters ?? {})));
	return isNamed ? [] : posts;
}

/** A parameter that holds messages, with a visitor's `chatInput` in it as text. */
export async function withChatInputAsText(
	context: IExecuteFunctions,
	value: unknown,
): Promise<unknown> {
	return isBlank(value) ? value : chatInputAsText(value, await chatPosts(context));
}

/**
 * `value` without the tools that a visitor posted. `isExtended` is for a list that a node adds to
 * without being told so, where a webhook's caller has no say either.
 */
export async function trustedTools(
	context: IExecuteFunctions,
	value: unknown,
	isExtended = false,
): Promise<TrustedTools> {
	if (isBlank(value)) return { tools: value, warnings: [] };
	const posts = [
		...(await chatPosts(context)),
		...(isExtended ? unaskedWebhookPosts(context) : []),
	];
	if (!hasPostedTools(posts)) return { tools: value, warnings: [] };
	const own = emittedBy(context, '.functionGenerator').flatMap(({ tools }) => tools);
	const tools = withoutPostedTools(value, posts, own);
	return isEqual(tools, value)
		? { tools: value, warnings: [] }
		: { tools, warnings: [TOOLS_IGNORED] };
}
