import type { IExecuteFunctions } from 'n8n-workflow';

import type { Wiring } from '../../lib/agent/loop/loop';
import { graphAround, steppedNode, subNodeParameters } from '../../lib/engine/execution';
import { canSortCalls } from '../../lib/engine/functionNodes';
import { canEditExecutionStack } from '../../lib/engine/roundMarker';
import { Problem, withFix } from '../../lib/input/problem';
import { readBoolean, recordsIn } from '../../lib/input/values';
import { showHint } from '../../lib/n8n/hints';
import type { NodeRun } from '../../lib/n8n/host/NodeRun';
import { v2EngineProblem } from '../../lib/n8n/versions';
import {
	endsLoop,
	formOf,
	listBranches,
	takesOtherCalls,
	type Branch,
	type BranchKey,
} from '../../lib/wiring/branches';
import { callModesOf } from '../../lib/wiring/callModes';
import { pauseSeenByChat } from '../../lib/wiring/chatReply';
import { findTwinFunctions } from '../../lib/wiring/functionRules';
import { readsAcrossItems, whyCallsMix } from '../../lib/wiring/keepsItemsApart';
import {
	APPENDER,
	emptyShape,
	GENERATOR,
	LoopWiring,
	type LoopShape,
} from '../../lib/wiring/loopShape';
import type { OutputParameters } from '../../lib/wiring/outputs';
import {
	findMisroutedCalls,
	findWiringProblem,
	joinFedFromOutside,
	unansweredBranchProblem,
} from '../../lib/wiring/rules';

function settingsProblem({ context, parameters: { node } }: NodeRun): Problem | undefined {
	const engine = v2EngineProblem(context);
	if (engine) return engine;
	if (context.getWorkflowSettings().executionOrder !== 'v1') {
		return new Problem(
			`'${node.name}' cannot loop in a workflow with the legacy execution order`,
			"Open the workflow's settings and set 'Execution Logic' (or 'Execution Order') to v1.",
		);
	}
	if (!node.alwaysOutputData) return undefined;
	return new Problem(
		`'Always Output Data' is on for '${node.name}', which would send an empty answer on every turn`,
		"Turn it off in the node's settings.",
	);
}

/** All that can be told about a loop without knowing its wires. */
function shapeFromNeighbours(
	context: IExecuteFunctions,
	node: string,
	branches: Branch[],
): LoopShape {
	const ancestors = new Set(context.getParentNodes(node).map(({ name }) => name));
	const cycle = context.getChildNodes(node).filter(({ name }) => ancestors.has(name));
	const named = (type: string) =>
		cycle.filter((each) => each.type.endsWith(type)).map(({ name }) => name);
	const appenders = named(APPENDER);
	return {
		...emptyShape(),
		appenders,
		generators: named(GENERATOR),
		inside: appenders,
		wiredOutputs: branches.map(({ key }) => key),
		sharedOutputs: branches.map(({ key }) => key),
	};
}

/** In the editor, a loop that is still being built runs anyway: that is how people get sample calls. */
export function refuseOrHint(
	context: IExecuteFunctions,
	problem: Problem,
	isUnfinished: boolean,
): void {
	const isTrial =
		context.getMode() === 'manual' && (isUnfinished || steppedNode(context) !== undefined);
	if (!isTrial) throw problem;
	showHint(context, withFix(problem), 'info');
}

/** Throws where a Function node would take calls that are not its own. */
function assertFunctionsApart({ context, functionNodes }: NodeRun): void {
	const twins = findTwinFunctions(functionNodes.all);
	if (twins) throw twins;
	const open = functionNodes.all.find(({ disabled, settings }) => disabled || settings?.isPinned);
	if (!open || canSortCalls(context)) return;
	throw new Problem(
		`In this version of n8n, '${open.name}' would let the calls of every function through, as it is ${open.disabled ? 'deactivated' : 'pinned'}`,
		`Remove the wire from 'Calls' to '${open.name}', or update n8n-nodes-responses-loop.`,
	);
}

/** The branches that a function is sure to need. Whether other calls can come depends on each item. */
function findNeededBranches(
	branches: Branch[],
	{ routing, functions }: OutputParameters,
): Branch[] {
	const sharesOneOutput =
		routing === 'single' && (functions?.values ?? []).some((form) => !endsLoop(form));
	return branches.filter(({ form }) => (form ? !takesOtherCalls(form) : sharesOneOutput));
}

/** Hints at nodes that are wired, and will never run. */
function hintAtIdleNodes({ context, defaults }: NodeRun, wiring: LoopWiring): void {
	const { graph, node, outputs, functionNodes } = wiring;
	for (const each of functionNodes) {
		// n8n then wires the saved calls past it (filter-disabled-nodes.ts), before any node of ours runs.
		if (each.disabled && context.getMode() === 'manual' && graph.from(each.name).length > 0)
			showHint(
				context,
				`'${each.name}' is deactivated. Do not use 'Execute step' behind it: n8n would give its branch the other tools' calls. To be safe, deactivate that branch too.`,
			);
		const [next] = each.disabled || !endsLoop(formOf(each)) ? [] : graph.from(each.name);
		if (next)
			showHint(
				context,
				`'${next.to}' never runs, because '${each.name}' ends the loop. Put it behind '${outputs.names[0]}'.`,
			);
	}
	const [first] = graph.from(node, outputs.firstCall);
	const hasGenerator = graph.nodes.some(({ name }) => graph.is(name, 'functionGenerator'));
	const { builtInTools, options }: OutputParameters = wiring.agent.parameters ?? {};
	const hasOtherCalls =
		hasGenerator ||
		options?.toolsFromInput ||
		builtInTools?.raw?.length ||
		builtInTools?.mcp?.length;
	if (defaults.functionsAreNodes && first && functionNodes.length === 0 && !hasOtherCalls)
		showHint(
			context,
			`The model does not know of '${first.to}'. Put a Function node between 'Calls' and '${first.to}'.`,
		);
}

/** Finds the loop's nodes, and refuses wiring that could end it in silence, before a token is spent. */
export function checkWiring(nodeRun: NodeRun, hasAttachedTools: boolean): Wiring {
	const { context, parameters, functionNodes } = nodeRun;
	const { node } = parameters;
	assertFunctionsApart(nodeRun);
	const graph = graphAround(context, node);
	const wiring = graph && new LoopWiring(graph, node.name);
	const branches = wiring?.branches ?? listBranches(node, functionNodes.all);
	const shape = wiring?.shape ?? shapeFromNeighbours(context, node.name, branches);
	const callModes = callModesOf(node.parameters, branches, (branch) => {
		if (!wiring) return 'this version of n8n does not show its wires to a node';
		// Such a join gets its other input once, so only calls that share that run can have it.
		return joinFedFromOutside(wiring, branch) ? undefined : whyCallsMix(wiring, branch);
	});
	const options = {
		neededBranches: findNeededBranches(branches, node.parameters),
		canSteer: canEditExecutionStack(context),
		hasErrorOutput: node.onError === 'continueErrorOutput',
		allowMultiInput:
			readBoolean(parameters.get('options.allowMultiInput', 0), 'Allow Multi-Input Nodes') ?? false,
	};
	const misrouted = wiring && findMisroutedCalls(wiring, options);
	if (misrouted) throw misrouted;
	if (wiring) hintAtIdleNodes(nodeRun, wiring);
	const hasFunctions =
		recordsIn(parameters.raw('functions.values')).length > 0 ||
		functionNodes.all.some(({ disabled }) => !disabled);
	if (!hasFunctions && !hasAttachedTools && shape.appenders.length === 0)
		return { shape, callModes };

	const pause = graph && pauseSeenByChat(graph, shape.branches);
	if (pause) {
		showHint(
			context,
			`When '${pause}' pauses the run, n8n sends that node's input to the chat as the reply. To prevent that, set the Chat Trigger's 'Response Mode' to 'Using Response Nodes', and answer with a Chat node.`,
		);
	}
	const setting = settingsProblem(nodeRun);
	if (setting) throw setting;
	const problem = wiring && findWiringProblem(wiring, options);
	if (problem) refuseOrHint(context, problem, wiring.waitingWires.length === 0);
	const read = [
		node.parameters,
		subNodeParameters(context, node.name),
		functionNodes.all.map(formOf),
	];
	const mayPark = wiring && options.canSteer && !readsAcrossItems(wiring, read);
	return { shape, callModes, mayPark };
}

/** For an item whose model can make calls that have no function of their own. `key` is their branch, if there is one. */
export function otherCallsProblem(
	{ context, parameters: { node } }: NodeRun,
	key: BranchKey | undefined,
): Problem {
	const graph = graphAround(context, node);
	const wiring = graph && new LoopWiring(graph, node.name);
	const branch = wiring?.branches.find((each) => each.key === key);
	if (wiring && branch)
		return unansweredBranchProblem(wiring, branch, node.onError === 'continueErrorOutput');
	return new Problem(
		`No Function node takes the calls of '${node.name}' that come from its input's tools or need an approval`,
		"Connect a Function node to 'Calls', and set its 'Define By' to 'All Other Calls'.",
	);
}
