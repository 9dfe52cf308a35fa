// The rules for Function nodes.
import { Problem } from '../input/problem';
import { branchKeyOf, formOf, FUNCTION, OTHER_CALLS, usesFunctionNodes } from './branches';
import type { GraphNode } from './graph';
import { TOOL_CALLING } from './loopShape';
import type { Rule } from './rule';

/** Both would take each call, and it would act twice. */
export function findTwinFunctions(functionNodes: readonly GraphNode[]): Problem | undefined {
	const active = functionNodes.filter(({ disabled }) => !disabled);
	for (const [key, [first, second]] of Map.groupBy(active, (node) => branchKeyOf(formOf(node)))) {
		if (!key || !first || !second) continue;
		const both = `'${first.name}' and '${second.name}'`;
		return key === OTHER_CALLS
			? new Problem(`${both} both take all other calls`, 'Delete or deactivate one of them.')
			: new Problem(
					`${both} both have the function name '${key}'`,
					`Give '${second.name}' a 'Function Name' of its own, or deactivate it.`,
				);
	}
	return undefined;
}

/** The editor leaves such a wire when a Function node is deleted. */
export const nodeBesideFunctions: Rule = ({ graph, node, outputs, functionNodes }) => {
	if (functionNodes.length === 0) return undefined;
	const stray = graph
		.from(node, outputs.firstCall)
		.find(({ to }) => !functionNodes.some(({ name }) => name === to));
	if (!stray) return undefined;
	return new Problem(
		`'${stray.to}' is connected straight to 'Calls' of '${node}', and would get the calls of every function`,
		`Remove the wire from 'Calls' to '${stray.to}'. If it is a tool, put a Function node in that place.`,
	);
};

export const misplacedFunction: Rule = (wiring) => {
	const { graph, node, agent, outputs, branches } = wiring;
	const isRight = usesFunctionNodes(agent);
	const wire = [...graph.from(node), ...branches.flatMap((each) => wiring.wiresOf(each))].find(
		({ from, output, to }) =>
			graph.is(to, FUNCTION) && !(isRight && from === node && output === outputs.firstCall),
	);
	if (!wire) return undefined;
	if (!isRight) {
		return new Problem(
			`'${wire.to}' is a Function node, which version ${agent.typeVersion} of '${node}' cannot use`,
			`Remove the wire to '${wire.to}' and add the function under 'Functions' in '${node}', or upgrade the workflow with the converter.`,
		);
	}
	if (graph.node(wire.from)?.type.endsWith(TOOL_CALLING) && wire.from !== node) {
		return new Problem(
			`'${wire.from}' is deactivated, but is in a branch of '${node}'`,
			`Activate it, or deactivate the Function node that its branch starts with.`,
		);
	}
	const source = wire.from === node ? (outputs.names[wire.output] ?? 'Error') : wire.from;
	return new Problem(
		`'${wire.to}' is a Function node, but stands behind '${source}'`,
		`Remove the wire from '${source}' to '${wire.to}', and connect 'Calls' of '${node}' to it.`,
	);
};
