// n8n streams to the chat whatever any node says, and the description of any node's error.
import { NodeConnectionTypes, type IExecuteFunctions, type StructuredChunk } from 'n8n-workflow';

import { recordOr } from '../input/values';
import { perExecution } from './execution';
import { chunkHandlersOf, workflowOf } from './internals';
import { isServingCall } from './storedLedger';

function forVisitor(
	context: IExecuteFunctions,
	agents: ReadonlyMap<string, boolean>,
	chunk: StructuredChunk,
): StructuredChunk | undefined {
	const workflow = workflowOf(context);
	const node = workflow?.getNode(chunk.metadata.nodeName);
	if (!workflow || !node) return chunk;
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

/** The guarded agents, and whether each keeps its tools' errors, which hold what those were told, out of the chat. */
export const guardedAgents = perExecution((context) => {
	const agents = new Map<string, boolean>();
	const handlers = (context.isStreaming?.() && chunkHandlersOf(context)) || [];
	for (const [at, handler] of handlers.entries()) {
		handlers[at] = function (chunk) {
			const shown = forVisitor(context, agents, chunk);
			return shown && handler.call(this, shown);
		};
	}
	return agents;
});
