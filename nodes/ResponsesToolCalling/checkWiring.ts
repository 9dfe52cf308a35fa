import type { IExecuteFunctions } from 'n8n-workflow';

import { Problem } from '../../lib/input/problem';
import { readBoolean } from '../../lib/input/values';
import {
	APPENDER,
	GENERATOR,
	LoopWiring,
	type LoopShape,
	type Outputs,
} from '../../lib/loop/wiring';
import { findWiringProblem } from '../../lib/loop/wiringRules';
import { showHint } from '../../lib/n8n/hints';
import { graphAround, steppedNode } from '../../lib/n8n/loop/engine';
import type { NodeParameters } from '../../lib/n8n/NodeParameters';

function settingsProblem(
	context: IExecuteFunctions,
	{ node }: NodeParameters,
): Problem | undefined {
	if (context.getWorkflowSettings().executionOrder !== 'v1') {
		return new Problem(
			`'${node.name}' cannot loop in a workflow with the legacy execution order`,
			"Open the workflow's settings and set 'Execution Order' to v1.",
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
		appenders,
		generators: named(GENERATOR),
		branches: [],
		inside: appenders,
		feeders: {},
		wiredOutputs: [...outputs.names.keys()],
		hasCode: false,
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
	outputs: Outputs,
	neededOutputs: number[],
	needsLoop: boolean,
): LoopShape {
	const { node } = parameters;
	const graph = graphAround(context, node);
	const wiring = graph && new LoopWiring(graph, node.name, outputs);
	const shape = wiring?.shape ?? shapeFromNeighbours(context, node.name, outputs);
	if (!needsLoop && shape.appenders.length === 0) return shape;

	const setting = settingsProblem(context, parameters);
	if (setting) throw setting;
	const problem =
		wiring &&
		findWiringProblem(wiring, {
			neededOutputs,
			hasErrorOutput: node.onError === 'continueErrorOutput',
			allowMultiInput:
				readBoolean(parameters.get('options.allowMultiInput', 0), 'Allow Multi-Input Nodes') ??
				false,
		});
	if (problem) refuseOrHint(context, problem, wiring.waitingWires.length === 0);
	return shape;
}
