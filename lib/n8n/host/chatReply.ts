import type { IExecuteFunctions, INode } from 'n8n-workflow';

import { isChatReply } from '../../wiring/chatReply';
import { showHint } from '../hints';
import { graphAround } from '../../engine/execution';
import { CHAT_TRIGGER } from '../../engine/visitors';

export function repliesToChat(context: IExecuteFunctions, node: INode): boolean {
	if (!context.getParentNodes(node.name).some(({ type }) => type.endsWith(CHAT_TRIGGER)))
		return false;
	const graph = graphAround(context, node);
	return graph !== undefined && isChatReply(graph, node.name);
}

export const hintAtVisibleHistory = (context: IExecuteFunctions): void =>
	showHint(
		context,
		"This node's whole item is the chat's reply, so a visitor can read 'messages': the history, with every tool's raw result. To stop that, add the option 'Include Messages' and turn it off, or replace this node with a new one, which is version 2.",
	);
