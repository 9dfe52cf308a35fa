import type { IExecuteFunctions } from 'n8n-workflow';

import { Problem } from '../../lib/input/problem';
import { readBoolean } from '../../lib/input/values';
import { pauseSeenByChat } from '../../lib/wiring/chatReply';
import { readsAcrossItems, whyCallsMix } from '../../lib/wiring/keepsItemsApart';
import { outputsOf, type Outputs } from '../../lib/wiring/outputs';
import { callModesOf } from '../../lib/wiring/callModes';
import {
	APPENDER,
	emptyShape,
	GENERATOR,
	LoopWiring,
	type LoopShape,
} from '../../lib/wiring/loopShape';
import { findWiringProblem, joinFedFromOutside } from '../../lib/wiring/rules';
import type { Wiring } from '../../lib/agent/loop/loop';
import { showHint } from '../../lib/n8n/hints';
import { graphAround, steppedNode, subNodeParameters } from '../../lib/engine/execution';
import { canEditExecutionStack } from '../../lib/engine/roundMarker';
import type { NodeParameters } from '../../lib/n8n/NodeParameters';
import { v2EngineProblem } from '../../lib/n8n/versions';

function settingsProblem(
	context: IExecuteFunctions,
	{ node }: NodeParameters,
): Problem | undefined {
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
	outputs: Outputs,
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
		wiredOutputs: [...outputs.names.keys()],
		sharedOutputs: [...outputs.names.keys()],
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
	showHint(context, `${problem.message}. ${problem.fix}`, 'info');
}

/** Finds the loop's nodes, and refuses wiring that could end it in silence, before a token is spent. */
export function checkWiring(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	neededOutputs: number[],
	needsLoop: boolean,
): Wiring {
	const { node } = parameters;
	const graph = graphAround(context, node);
	const wiring = graph && new LoopWiring(graph, node.name);
	const shape =
		wiring?.shape ?? shapeFromNeighbours(context, node.name, outputsOf(node.parameters));
	const callModes = callModesOf(node.parameters, (output) => {
		if (!wiring) return 'this version of n8n does not show its wires to a node';
		// Such a join gets its other input once, so only calls that share that run can have it.
		return joinFedFromOutside(wiring, output) ? undefined : whyCallsMix(wiring, output);
	});
	if (!needsLoop && shape.appenders.length === 0) return { shape, callModes };

	const pause = graph && pauseSeenByChat(graph, shape.branches);
	if (pause) {
		showHint(
			context,
			`When '${pause}' pauses the run, n8n sends that node's input to the chat as the reply. To prevent that, set the Chat Trigger's 'Response Mode' to 'Using Response Nodes', and answer with a Chat node.`,
		);
	}
	const setting = settingsProblem(context, parameters);
	if (setting) throw setting;
	const problem =
		wiring &&
		findWiringProblem(wiring, {
			neededOutputs,
			canSteer: canEditExecutionStack(context),
			hasErrorOutput: node.onError === 'continueErrorOutput',
			allowMultiInput:
				readBoolean(parameters.get('options.allowMultiInput', 0), 'Allow Multi-Input Nodes') ??
				false,
		});
	if (problem) refuseOrHint(context, problem, wiring.waitingWires.length === 0);
	const read = [node.parameters, subNodeParameters(context, node.name)];
	const mayPark = wiring && canEditExecutionStack(context) && !readsAcrossItems(wiring, read);
	return { shape, callModes, mayPark };
}
