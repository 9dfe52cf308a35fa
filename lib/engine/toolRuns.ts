import { NodeConnectionTypes, type IExecuteFunctions } from 'n8n-workflow';

import { internals } from './internals';

export interface ToolRuns {
	name: string;
	/** Only those that this node started: a tool can be attached to several. */
	count: number;
}

/**
 * The attached tools that have run for this node, where the editor would say of this run that none was
 * used. It says so unless one of them has a run with the same number (`noToolUsedInfo` in its OutputPanel).
 */
export function findOverlookedToolRuns(context: IExecuteFunctions, self: string): ToolRuns[] {
	const { runExecutionData, runIndex = 0 } = internals(context);
	const runData = runExecutionData?.resultData?.runData ?? {};
	const tools = context
		.getParentNodes(self, { connectionType: NodeConnectionTypes.AiTool, depth: 1 })
		.map(({ name }) => ({ name, runs: runData[name] ?? [] }));
	if (tools.some(({ runs }) => runs[runIndex])) return [];
	return tools
		.map(({ name, runs }) => ({
			name,
			count: runs.filter((run) => run?.source?.[0]?.previousNode === self).length,
		}))
		.filter(({ count }) => count > 0)
		.sort((a, b) => a.name.localeCompare(b.name));
}
