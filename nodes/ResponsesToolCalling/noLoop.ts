// In the editor an agent runs before its loop is wired, for sample calls. Its chat must then say why no answer comes.
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { runCountOf, steppedNode } from '../../lib/engine/execution';
import { queueLastWord } from '../../lib/engine/lastWord';
import { CHAT_TRIGGER } from '../../lib/engine/visitors';
import { ChatStream } from '../../lib/n8n/observe/chatStream';
import type { Outputs } from '../../lib/wiring/outputs';
import { NoLoopProblem } from '../../lib/wiring/rule';

export const noLoopProblem = (node: string, { names, waiting }: Outputs): NoLoopProblem =>
	new NoLoopProblem(
		`'${node}' is not wired as a loop, so the model cannot get the results of its calls`,
		`Connect its '${names[waiting[0]]}' output to a Message Appender, and that back to '${node}'.`,
	);

export const isEditorChat = (context: IExecuteFunctions): boolean =>
	context.getMode() === 'manual' &&
	steppedNode(context) === undefined &&
	context
		.getParentNodes(context.getNode().name)
		.some(({ name, type }) => type.endsWith(CHAT_TRIGGER) && runCountOf(context, name) > 0);

export const inWords = ({ message, fix }: NoLoopProblem): string => `${message}. ${fix}`;

/** Speaks once the sample calls have passed their branches. */
export function tellChatOfMissingLoop(context: IExecuteFunctions, node: string, outputs: Outputs) {
	if (!isEditorChat(context)) return;
	const problem = noLoopProblem(node, outputs);
	if (!queueLastWord(context, inWords(problem))) throw problem;
}

export async function sayToChat(
	context: IExecuteFunctions,
	text: string,
): Promise<INodeExecutionData[][]> {
	if (context.isStreaming?.()) await new ChatStream(context, 0).end(text);
	const json = { output: text, text, has_tool_call: false };
	return [[{ json, pairedItem: { item: 0 } }]];
}
