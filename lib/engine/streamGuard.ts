// n8n streams to the chat whatever any node says, and the description of any node's error (workflow-execute.ts).
import {
	NodeConnectionTypes,
	type IExecuteFunctions,
	type StructuredChunk,
	type Workflow,
} from 'n8n-workflow';

import { recordOr } from '../input/values';
import { APPENDER } from '../wiring/loopShape';
import { hintUnsupported, perExecution } from './execution';
import { chunkHandlersOf, workflowOf } from './internals';
import { isServingCall } from './storedLedger';

/** The chunk as the chat may show it, or `undefined` for one to drop. */
function filterChunk(
	context: IExecuteFunctions,
	workflow: Workflow,
	agents: ReadonlyMap<string, boolean>,
	chunk: StructuredChunk,
): StructuredChunk | undefined {
	const node = workflow.getNode(chunk.metadata.nodeName);
	if (!node) return chunk;
	const isAttached = workflow
		.getChildNodes(node.name, NodeConnectionTypes.AiTool)
		.some((name) => agents.has(name));
	if (!isAttached && !isServingCall(context, node.name, agents)) return chunk;

	if (chunk.type !== 'error') {
		const isUnasked =
			/langchain\.agent(Tool)?$/.test(node.type) &&
			recordOr(node.parameters.options).enableStreaming !== true;
		return isUnasked ? undefined : chunk;
	}
	if (!isAttached && ![...agents.values()].includes(true)) return chunk;
	const goesOn =
		node.continueOnFail === true ||
		(node.onError ?? (isAttached ? 'continue' : 'stopWorkflow')) !== 'stopWorkflow';
	const content = `The step '${node.name}' failed. Its error is in execution ${context.getExecutionId()}.`;
	return goesOn ? undefined : { ...chunk, content };
}

interface StreamGuard {
	agents: Map<string, boolean>;
	/** Whether chunks reach the chat unchecked. */
	isBypassed: boolean;
}

const installGuard = perExecution((context): StreamGuard => {
	const guard: StreamGuard = { agents: new Map(), isBypassed: false };
	if (!context.isStreaming?.()) return guard;
	const handlers = chunkHandlersOf(context) ?? [];
	const workflow = workflowOf(context);
	if (!workflow || handlers.length === 0) return { ...guard, isBypassed: true };
	for (const [at, handler] of handlers.entries()) {
		handlers[at] = function (chunk) {
			const { nodeName } = recordOr(chunk.metadata);
			if (typeof nodeName !== 'string') {
				guard.isBypassed = true;
				return handler.call(this, chunk);
			}
			const shown = filterChunk(context, workflow, guard.agents, chunk);
			return shown && handler.call(this, shown);
		};
	}
	return guard;
});

function hasTools(context: IExecuteFunctions): boolean {
	const { name } = context.getNode();
	const attached = context.getParentNodes(name, { connectionType: NodeConnectionTypes.AiTool });
	return (
		attached.some(({ disabled }) => !disabled) ||
		context.getChildNodes(name).some(({ type }) => type.endsWith(APPENDER))
	);
}

/** The guarded agents, and whether each keeps its tools' errors, which can hold their arguments, out of the chat. */
export function guardedAgents(context: IExecuteFunctions): Map<string, boolean> {
	const { agents, isBypassed } = installGuard(context);
	if (isBypassed && hasTools(context)) {
		hintUnsupported(
			context,
			'what other nodes stream',
			"a tool's error, or the words of an agent within a tool, can reach the chat",
		);
	}
	return agents;
}
