import type { IConnection, IExecuteFunctions, IRunExecutionData, ISourceData } from 'n8n-workflow';

import { Graph, type Wire } from '../../loop/graph';

/** What n8n's context has beyond its public types. Everything here works without it, with less to go on. */
interface Internals {
	getConnections?(node: { name: string }, type: 'main'): Array<IConnection[] | null>;
	runExecutionData?: IRunExecutionData;
	runIndex?: number;
}

const internals = (context: IExecuteFunctions) => context as Internals;

export const sourceOf = (context: IExecuteFunctions): ISourceData | undefined =>
	context.getExecuteData().source?.main?.[0] ?? undefined;

export const runIndexOf = (context: IExecuteFunctions): number =>
	internals(context).runIndex ?? context.getWorkflowDataProxy(0).$thisRunIndex;

/** The node on which Execute Step was pressed, if this is such a run. */
export const steppedNode = (context: IExecuteFunctions): string | undefined =>
	internals(context).runExecutionData?.startData?.destinationNode?.nodeName;

export const hasRun = (context: IExecuteFunctions, node: string): boolean =>
	Object.hasOwn(internals(context).runExecutionData?.resultData.runData ?? {}, node);

/** The nodes that have input and are yet to run. */
export function pendingNodes(context: IExecuteFunctions): string[] {
	const stack = internals(context).runExecutionData?.executionData?.nodeExecutionStack ?? [];
	return stack.map(({ node }) => node.name);
}

/** The workflow around a node, or `undefined` where n8n does not say which output a wire leaves from. */
export function graphAround(
	context: IExecuteFunctions,
	self: { name: string; type: string },
): Graph | undefined {
	if (!internals(context).getConnections) return undefined;
	const around = [
		...context.getParentNodes(self.name),
		...context.getChildNodes(self.name),
		{ ...self, disabled: false },
	];
	const nodes = [...new Map(around.map((node) => [node.name, node])).values()];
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
