// Finds what people outside n8n posted to start this execution, and keeps it from steering a model.
import isEqual from 'lodash/isEqual';
import type { IExecuteFunctions, INodeExecutionData, IRunExecutionData } from 'n8n-workflow';

import { chatInputAsText, hasPostedTools, withoutPostedTools } from '../input/posted';
import { isBlank, recordsIn, type JsonRecord } from '../input/values';
import { perExecution } from './execution';
import { internals } from './internals';

export const CHAT_TRIGGER = '.chatTrigger';

/** More sub-workflows within each other than this are not followed up. */
const MAX_CALLERS = 20;

const NAMES_TOOLS = /\b(json|body|query)(\??\.|\[\\?["'])tools\b/;

const TOOLS_IGNORED =
	"The request that started this run brought 'tools' of its own, which were ignored. Define tools in the workflow.";

export interface TrustedTools {
	tools: unknown;
	warnings: string[];
}

const jsonOf = (items: INodeExecutionData[] | null | undefined): JsonRecord[] =>
	(items ?? []).map(({ json }) => json);

/** The items that the nodes of a type before this one gave in their latest run. */
function emittedBy(context: IExecuteFunctions, type: string): JsonRecord[] {
	const before = context.getParentNodes(context.getNode().name);
	// An agent's tool has no node before it, but its expressions can read the chat.
	const chat = context.getChatTrigger();
	return [...before, ...(chat && !before.some(({ name }) => name === chat.name) ? [chat] : [])]
		.filter((node) => node.type.endsWith(type) && !node.disabled)
		.flatMap(({ name }) => {
			try {
				return jsonOf(context.getWorkflowDataProxy(0).$items(name) as INodeExecutionData[]);
			} catch {
				// n8n throws for a node that has not run.
				return [];
			}
		});
}

/** A running execution is stored as it began. Once it was saved again, its context names the trigger. */
function chatPostsIn({ executionData, resultData }: IRunExecutionData): JsonRecord[] {
	const [start] = executionData?.nodeExecutionStack ?? [];
	if (start?.node.type.endsWith(CHAT_TRIGGER)) return jsonOf(start.data.main?.[0]);
	const trigger = executionData?.runtimeData?.triggerNode;
	if (!trigger?.type.endsWith(CHAT_TRIGGER)) return [];
	return jsonOf(resultData.runData[trigger.name]?.[0]?.data?.main?.[0]);
}

/** In a sub-workflow, the chat that began it all is in another execution. */
async function postsToCallers(context: IExecuteFunctions): Promise<JsonRecord[]> {
	let caller = internals(context).runExecutionData?.parentExecution;
	for (let depth = 0; caller && depth < MAX_CALLERS; depth++) {
		const data = await context.getExecutionDataById(caller.executionId);
		caller = data?.parentExecution;
		if (data && !caller) return chatPostsIn(data);
	}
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
