import type { IExecuteFunctions, INode, NodeConnectionType } from 'n8n-workflow';

import { messageOf, Problem } from '../../input/problem';
import { recordOr, stringOr } from '../../input/values';
import { isToolVariant } from '../toolVariant';

const SUB_NODE_CONNECTORS = {
	ai_memory: { label: 'Memory', kind: 'memory', choice: "'Memory' to 'In the Workflow'" },
	ai_languageModel: {
		label: 'Model',
		kind: 'chat model',
		choice: "'Authentication' to a credential",
	},
} satisfies Partial<Record<NodeConnectionType, unknown>>;

export type SubNodeType = keyof typeof SUB_NODE_CONNECTORS;

/** The names of the enabled sub-nodes, in the order of their connectors. */
export const enabledSubNodes = (
	context: IExecuteFunctions,
	{ name }: INode,
	type: SubNodeType,
): string[] =>
	context
		.getParentNodes(name, { connectionType: type, depth: 1 })
		.filter(({ disabled }) => !disabled)
		.map((subNode) => subNode.name)
		.reverse();

/** The same, where there must be at least one. */
export function subNodeNames(context: IExecuteFunctions, type: SubNodeType): [string, ...string[]] {
	const node = context.getNode();
	const { label, kind, choice } = SUB_NODE_CONNECTORS[type];
	const [first, ...others] = enabledSubNodes(context, node, type);
	if (first !== undefined) return [first, ...others];
	throw new Problem(
		`No ${kind} sub-node is connected to '${node.name}'`,
		isToolVariant(node)
			? `As an agent's tool, this node takes no sub-nodes. Set ${choice}.`
			: `Connect one to '${label}' under the node and enable it, or set ${choice}.`,
	);
}

/** What the sub-nodes supply for an item, in the order of their connectors. */
export async function supplySubNodes(
	context: IExecuteFunctions,
	type: SubNodeType,
	itemIndex: number,
): Promise<unknown[]> {
	try {
		return [await context.getInputConnectionData(type, itemIndex)].flat().reverse();
	} catch (error) {
		// n8n's message only names the sub-node, and leaves the cause to the description.
		const cause = stringOr(recordOr(error).description);
		throw new Problem(
			cause ? `${messageOf(error)}: ${cause}` : messageOf(error),
			/session|Key parameter/i.test(cause)
				? "Give each item a 'sessionId' field, as a Chat Trigger does, or set 'Session ID' in the memory sub-node."
				: "Check the sub-node's settings and its credential.",
			{},
			{ cause: error },
		);
	}
}
