// The tools that come with an input item, from a Function Generator.
import type { INodeExecutionData } from 'n8n-workflow';

import { hintOnce } from '../../lib/engine/execution';
import { trustedTools } from '../../lib/engine/visitors';
import { Problem } from '../../lib/input/problem';
import { isBlank } from '../../lib/input/values';
import type { NodeRun } from '../../lib/n8n/host/NodeRun';
import { readToolList } from '../../lib/tools/toolList';

const isGenerator = ({ type, disabled }: { type: string; disabled: boolean }) =>
	type.endsWith('.functionGenerator') && !disabled;

/** Only straight from a Function Generator is `tools` sure to be the author's, and no stranger's. */
export function takesInputTools({ context, parameters, defaults }: NodeRun): boolean {
	const chosen = parameters.raw('options.toolsFromInput');
	if (chosen !== undefined || !defaults.toolsFromGenerator) return chosen === true;
	const { name } = parameters.node;
	const before = context.getParentNodes(name, { depth: 1 });
	if (!before.some(isGenerator)) return false;
	const isWayBack = (node: { name: string }) =>
		context.getChildNodes(name).some((child) => child.name === node.name);
	return before.every((node) => isGenerator(node) || isWayBack(node));
}

export function hintAtUnusedTools({ context, parameters }: NodeRun, { json }: INodeExecutionData) {
	if (isBlank(json.tools) || parameters.raw('options.toolsFromInput') !== undefined) return;
	const generator = context.getParentNodes(parameters.node.name).find(isGenerator);
	if (!generator) return;
	hintOnce(
		context,
		`The model is not offered the tools of '${generator.name}'. To offer them, add the option 'Tools From Input' to '${parameters.node.name}'.`,
	);
}

export async function readInputTools({ context }: NodeRun, { json }: INodeExecutionData) {
	if (isBlank(json.tools)) {
		throw new Problem(
			"The input item has no 'tools' field",
			"Put a Function Generator before this node, or turn off the option 'Tools From Input'.",
		);
	}
	const { tools, warnings } = await trustedTools(context, json.tools);
	return { ...readToolList(tools, 'tools'), warnings };
}
