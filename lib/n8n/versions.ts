import { accumulateTokenUsage, type IExecuteFunctions } from 'n8n-workflow';

import { Problem } from '../input/problem';

/** A node is not told n8n's version, so this looks for the newest export of n8n-workflow that we use. */
export function assertRecentN8n(): void {
	if (typeof accumulateTokenUsage === 'function') return;
	throw new Problem(
		'These nodes need n8n 2.16 or later, and this n8n is older',
		'Update n8n on the main instance and on every worker.',
	);
}

/** n8n's opt-in v2 engine hides the workflow's settings from a node, and its execution IDs are UUIDs. */
function runsOnV2Engine(context: IExecuteFunctions): boolean {
	const { engineType, executionOrder } = context.getWorkflowSettings();
	if (engineType === undefined)
		return executionOrder === undefined && context.getExecutionId().includes('-');
	// n8n runs retries and sub-workflows on the usual engine, whatever the setting.
	return engineType === 'v2' && ['manual', 'webhook', 'trigger'].includes(context.getMode());
}

export function v2EngineProblem(context: IExecuteFunctions): Problem | undefined {
	if (!runsOnV2Engine(context)) return undefined;
	return new Problem(
		`'${context.getNode().name}' cannot loop under n8n's v2 engine (Engine 2.0), which runs no cycles`,
		"Run this workflow on the usual engine: remove 'engineType' from its settings, or set it to 'v1'.",
	);
}
