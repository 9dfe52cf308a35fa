// n8n streams to the chat whatever any node says, and the description of any node's error.
import { NodeConnectionTypes, type IExecuteFunctions, type StructuredChunk } from 'n8n-workflow';

import { recordOr } from '../input/values';
import { defaultsOf } from '../input/versionDefaults';
import { chunkHandlersOf, workflowOf } from './internals';
import { isServingCall } from './storedLedger';

/** A symbol keeps this out of the saved execution. A stream does not outlast a pause. */
const GUARDED = Symbol.for('responsesLoop.guardedAgents');

function forVisitor(
	context: IExecuteFunctions,
	agents: ReadonlySet<string>,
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
			node.type.endsWith('langchain.agent') &&
			recordOr(node.parameters.options).enableStreaming !== true;
		return isUnasked ? undefined : chunk;
	}
	const showsErrors = [...agents].every((name) => {
		const agent = workflow.getNode(name);
		return agent && defaultsOf(agent).streamToolErrors && defaultsOf(agent).includeMessages;
	});
	if (showsErrors) return chunk;
	const goesOn =
		node.continueOnFail === true ||
		(node.onError ?? (isAttached ? 'continue' : 'stopWorkflow')) !== 'stopWorkflow';
	const content = `The step '${node.name}' failed. Its error is in execution ${context.getExecutionId()}.`;
	return goesOn ? undefined : { ...chunk, content };
}

/** Keeps the errors of an agent's tools, which hold what those were told, out of a streaming chat. */
export function guardStream(context: IExecuteFunctions, agent: string): void {
	const handlers = context.isStreaming() && chunkHandlersOf(context);
	if (!handlers) return;
	const flow = context.getContext('flow') as { [GUARDED]?: Set<string> };
	if (flow[GUARDED]) return void flow[GUARDED].add(agent);

	const agents = (flow[GUARDED] = new Set([agent]));
	for (const [at, handler] of handlers.entries()) {
		handlers[at] = function (chunk) {
			const shown = forVisitor(context, agents, chunk);
			return shown && handler.call(this, shown);
		};
	}
}
