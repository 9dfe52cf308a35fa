// What a node can learn about the run and the workflow around it.
import escape from 'lodash/escape';
import {
	NodeConnectionTypes,
	type IExecuteFunctions,
	type INode,
	type IRun,
	type ISourceData,
} from 'n8n-workflow';

import { Graph, type GraphNode, type NodeSettings, type Wire } from '../wiring/graph';
import { internals, workflowOf } from './internals';

export const inputSourceOf = (context: IExecuteFunctions): ISourceData | undefined =>
	context.getExecuteData().source?.main?.[0] ?? undefined;

export const runIndexOf = (context: IExecuteFunctions): number =>
	internals(context).runIndex ?? context.getWorkflowDataProxy(0).$thisRunIndex;

/** The engine gives every execution a `startData` (workflow-execute.ts). */
function destinationOf(context: IExecuteFunctions) {
	const startData = internals(context).runExecutionData?.startData;
	if (!startData && context.getMode() === 'manual') {
		hintUnsupported(
			context,
			"whether 'Execute Step' was pressed",
			'after one step of a branch, the model may be told that its tool returned nothing',
		);
	}
	return startData?.destinationNode;
}

/** The node on which Execute Step was pressed, if this is such a run. */
export const steppedNode = (context: IExecuteFunctions): string | undefined =>
	destinationOf(context)?.nodeName;

export const runCountOf = (context: IExecuteFunctions, node: string): number => {
	const runData = internals(context).runExecutionData?.resultData?.runData ?? {};
	return Object.hasOwn(runData, node) ? (runData[node]?.length ?? 0) : 0;
};

/** Whether the stepped node has run, or never will, as after 'Execute previous nodes'. */
export function isStepDone(context: IExecuteFunctions): boolean {
	const destination = destinationOf(context);
	return destination?.mode === 'exclusive' || runCountOf(context, destination?.nodeName ?? '') > 0;
}

/** The nodes that have input and are yet to run. */
export function pendingNodes(context: IExecuteFunctions): string[] {
	const data = internals(context).runExecutionData?.executionData;
	const stacked = (data?.nodeExecutionStack ?? []).map(({ node }) => node.name);
	return [...stacked, ...Object.keys(data?.waitingExecution ?? {})];
}

/** Calls `handler` when the execution ends or pauses. n8n's public hook skips pauses, and 2.16 lacks it (base-execute-context.ts). */
export function afterExecution(
	context: IExecuteFunctions,
	handler: (isPaused: boolean) => Promise<unknown>,
): void {
	const hooks = internals(context).additionalData?.hooks;
	if (hooks?.addHandler) {
		hooks.addHandler<IRun>('workflowExecuteAfter', ({ status }) => handler(status === 'waiting'));
	} else if (context.onExecutionFinish) {
		context.onExecutionFinish(async () => {
			await handler(false);
		});
	} else {
		hintUnsupported(
			context,
			'when the execution ends',
			'a run that fails may leave its sessions and calls open, and send no trace',
		);
	}
}

function callsSubWorkflows(context: IExecuteFunctions): boolean {
	const { name } = context.getNode();
	const tools = context.getParentNodes(name, { connectionType: NodeConnectionTypes.AiTool });
	return [...tools, ...context.getChildNodes(name)].some(({ type }) =>
		/\.(execute|tool)Workflow$/.test(type),
	);
}

/** Calls `handler` with the name of each node that starts from now on, to tell which one calls a sub-workflow. */
export function beforeEachNode(context: IExecuteFunctions, handler: (node: string) => void): void {
	const hooks = internals(context).additionalData?.hooks;
	if (hooks?.addHandler && workflowOf(context)) {
		hooks.addHandler('nodeExecuteBefore', handler);
	} else if (callsSubWorkflows(context)) {
		hintUnsupported(
			context,
			'which node is running',
			"a sub-workflow's agent may be missing from this node's report and traces",
		);
	}
}

/** The execution that started this one as its sub-workflow. */
export function parentExecutionOf(context: IExecuteFunctions): string | undefined {
	const linked = internals(context).runExecutionData?.parentExecution?.executionId;
	// In other modes the public context can name the run that an error workflow is about (execution-context.ts).
	if (linked || context.getMode() !== 'integrated') return linked;
	return context.getExecutionContext?.()?.parentExecutionId;
}

export function subNodeParameters(context: IExecuteFunctions, node: string): unknown[] {
	const workflow = workflowOf(context);
	const names = workflow?.getParentNodes(node, 'ALL_NON_MAIN') ?? [];
	return names.map((name) => workflow?.getNode(name)?.parameters);
}

export const isPinned = (context: IExecuteFunctions, node: string): boolean =>
	Object.hasOwn(internals(context).runExecutionData?.resultData?.pinData ?? {}, node);

export function nodeSettingsOf(context: IExecuteFunctions, node: INode): NodeSettings {
	const inputs = workflowOf(context)?.connectionsByDestinationNode[node.name] ?? {};
	return {
		executeOnce: node.executeOnce === true,
		alwaysOutputData: node.alwaysOutputData === true,
		retryOnFail: node.retryOnFail === true,
		continuesOnError: node.continueOnFail === true || /^continue/.test(node.onError ?? ''),
		isPinned: isPinned(context, node.name),
		hasSubNodes: Object.keys(inputs).some((type) => type !== 'main'),
	};
}

/** The workflow around a node, or `undefined` where n8n does not say which output a wire leaves from. */
export function graphAround(context: IExecuteFunctions, self: INode): Graph | undefined {
	if (!internals(context).getConnections) {
		hintUnsupported(
			context,
			"the workflow's wires",
			'mistakes in the wiring go unnoticed, and a node cannot tell whether it replies to a chat',
		);
		return undefined;
	}
	const options = { includeNodeParameters: true };
	const around = [
		...context.getParentNodes(self.name, options),
		...context.getChildNodes(self.name, options),
		self,
	];
	const nodes = [...new Map(around.map((node) => [node.name, node])).values()].map(
		({ name, type, typeVersion, disabled, parameters }): GraphNode => {
			const whole = workflowOf(context)?.getNode(name);
			const settings = whole ? nodeSettingsOf(context, whole) : undefined;
			return { name, type, typeVersion, disabled, parameters, settings };
		},
	);
	const wires = nodes.flatMap(({ name }) =>
		(internals(context).getConnections?.({ name }, 'main') ?? []).flatMap((sources, input) =>
			(sources ?? []).map(({ node, index }): Wire => ({
				from: node,
				output: index,
				to: name,
				input,
			})),
		),
	);
	return new Graph(nodes, wires);
}

/**
 * Gives a function for a value that lives as long as the execution runs in this process. A symbol keeps
 * it out of what n8n saves, so after a pause or in a retry it is made afresh.
 */
export function perExecution<T>(make: (context: IExecuteFunctions) => T) {
	const key = Symbol();
	return (context: IExecuteFunctions): T =>
		((context.getContext('flow') as Record<symbol, T>)[key] ??= make(context));
}

/** By its text, the run that showed each hint. */
const shownHints = perExecution(() => new Map<string, { node: string; runIndex: number }>());

/** The editor renders a hint as HTML. */
function addWarningHint(context: IExecuteFunctions, text: string): void {
	context.addExecutionHints({ message: escape(text), type: 'warning', location: 'outputPane' });
}

/** Says above the node's output, once in an execution, that something is done a lesser way or not at all. */
export function hintOnce(context: IExecuteFunctions, text: string): void {
	const shown = shownHints(context);
	if (shown.has(text)) return;
	shown.set(text, { node: context.getNode().name, runIndex: runIndexOf(context) });
	addWarningHint(context, text);
}

/** A hint for a part of n8n's internals that is missing. Both texts continue a sentence. */
export function hintUnsupported(context: IExecuteFunctions, missing: string, effect: string): void {
	hintOnce(
		context,
		`This version of n8n does not show a node ${missing}, so ${effect}. Update n8n-nodes-responses-loop.`,
	);
}

/** For a run that goes on after an engine request, with which `runNode` in workflow-execute.ts drops its hints. */
export function restoreHints(context: IExecuteFunctions): void {
	for (const [text, { node, runIndex }] of shownHints(context)) {
		if (node === context.getNode().name && runIndex === runIndexOf(context))
			addWarningHint(context, text);
	}
}
