// In the editor an agent runs before its loop is wired, for sample calls. Its chat must then say why no answer comes.
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { graphAround, runCountOf, steppedNode } from '../../lib/engine/execution';
import { queueLastWord } from '../../lib/engine/lastWord';
import { CHAT_TRIGGER } from '../../lib/engine/visitors';
import { withFix } from '../../lib/input/problem';
import { ChatStream } from '../../lib/n8n/observe/chatStream';
import { outputsOf, type Outputs } from '../../lib/wiring/outputs';
import { NoLoopProblem } from '../../lib/wiring/rule';

export const noLoopProblem = (node: string, { names, waiting }: Outputs): NoLoopProblem =>
	new NoLoopProblem(
		`'${node}' is not wired as a loop, so the model cannot get the results of its calls`,
		`Connect its '${names[waiting[0]]}' output to a Message Appender, and that back to '${node}'.`,
	);

const isEditorChat = (context: IExecuteFunctions): boolean =>
	context.getMode() === 'manual' &&
	steppedNode(context) === undefined &&
	context
		.getParentNodes(context.getNode().name)
		.some(({ name, type }) => type.endsWith(CHAT_TRIGGER) && runCountOf(context, name) > 0);

/** The chat shows the first output that has an item. No node may take this one for an answer or a call. */
function findUnwiredOutput(context: IExecuteFunctions): number | undefined {
	const node = context.getNode();
	const graph = graphAround(context, node);
	const { names } = outputsOf(node.parameters, node.typeVersion);
	return [...names.keys()].find((output) => graph?.from(node.name, output).length === 0);
}

export const canTellChat = (context: IExecuteFunctions): boolean =>
	isEditorChat(context) && findUnwiredOutput(context) !== undefined;

/** Speaks once the sample calls have passed their branches. */
export function tellChatOfMissingLoop(context: IExecuteFunctions, node: string, outputs: Outputs) {
	if (!isEditorChat(context)) return;
	const problem = noLoopProblem(node, outputs);
	if (!canTellChat(context) || !queueLastWord(context, withFix(problem))) throw problem;
}

export async function sayToChat(
	context: IExecuteFunctions,
	text: string,
): Promise<INodeExecutionData[][]> {
	if (context.isStreaming?.()) await new ChatStream(context, 0).end(text);
	const earlierOutputs = Array.from({ length: findUnwiredOutput(context) ?? 0 }, () => []);
	return [...earlierOutputs, [{ json: { output: text }, pairedItem: { item: 0 } }]];
}
