// Decides for each attached tool whether we call it or n8n's engine does.
import type { IExecuteFunctions, INode } from 'n8n-workflow';

import { canBeForced, isWorkflowTool, whyEngine } from '../wiring/directTools';
import { perExecution, nodeSettingsOf } from './execution';
import { nodeTypeOf, workflowOf } from './internals';
import { isReview } from './supplyTool';
import { mayWait } from './toolsThatWait';

/** By node name, whether a Workflow tool's sub-workflow can wait. It takes a look at the database. */
const mayWaitByNode = perExecution(() => new Map<string, Promise<boolean>>());

interface RoutingContext {
	context: IExecuteFunctions;
	/** The option 'Calls' is 'Together'. */
	isForced: boolean;
	/** False to go by the sub-workflows that have been looked at already. */
	looksUp?: boolean;
	/** Node version 1 called most tools itself, and goes on doing so where the engine would change the result. */
	keepsOldResult?: boolean;
}

/** Why the engine must run a tool, as the editor says it after "because", or `undefined` for one that we may call. */
export async function whyEngineRuns(
	{ context, isForced, looksUp = true, keepsOldResult }: RoutingContext,
	node: INode,
): Promise<string | undefined> {
	if (isReview(node)) return 'a person reviews them';
	const workflow = workflowOf(context);
	const nodeType = workflow && nodeTypeOf(workflow, node.type, node.typeVersion);
	// The engine cannot run a tool that has only `supplyData` (`runNode` in workflow-execute.ts).
	if (nodeType && !nodeType.execute) return undefined;
	const { hasSubNodes, isPinned } = nodeSettingsOf(context, node);
	const facts = {
		type: node.type,
		parameters: node.parameters,
		isPlainNode: nodeType !== undefined && !nodeType.supplyData,
		hasSubNodes,
		isPinned,
		stopsWorkflow: node.onError === 'stopWorkflow',
	};
	if (isForced && canBeForced(facts)) return undefined;

	const known = mayWaitByNode(context);
	if (!known.has(node.name) && (looksUp || !isWorkflowTool(node.type)))
		known.set(node.name, mayWait({ ...node }));
	if (await known.get(node.name)) return 'they may pause the execution';
	const isDirectInVersion1 = canBeForced(facts)
		? !hasSubNodes
		: !whyEngine({ ...facts, stopsWorkflow: false });
	if (keepsOldResult && isDirectInVersion1 && !isPinned) return undefined;
	const why = whyEngine(facts);
	const mayRunTogether = why !== undefined && canBeForced(facts) && !hasSubNodes && !isPinned;
	return mayRunTogether
		? `${why}. To run them together, set this node's option 'Calls' to 'Together'`
		: why;
}
