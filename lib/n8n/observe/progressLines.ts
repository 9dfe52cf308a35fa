// As a call starts, a streaming chat shows the author's line for it.
import type { ItemRun } from '../../agent/itemRun';
import type { CallStarted, Listener } from '../../agent/listener';
import { openCallsOf } from '../../agent/state';
import { perExecution } from '../../engine/execution';
import type { CallItem } from '../../history/items';
import { messageOf } from '../../input/problem';
import { readId, readText, recordOr, recordsIn } from '../../input/values';
import { showHint } from '../hints';
import type { NodeRun } from '../host/NodeRun';
import { ChatStream } from './chatStream';

/** The lines that have been shown in a turn, by its answer. */
const shownLines = perExecution(() => new WeakMap<object, Set<string>>());

/** `undefined` where the call's function has no line of its own. */
function readOwnLine(
	{ parameters, functionNodes }: NodeRun,
	itemRun: ItemRun,
	call: CallItem,
): unknown {
	const { position, progress } = itemRun;
	const branch = openCallsOf(progress).find((open) => open.call === call)?.sent?.output;
	if (typeof branch === 'string') return functionNodes.progressLine(branch, position);
	const functions = recordsIn(parameters.raw('functions.values'));
	const at = functions.findIndex(({ name }) => readId(name) === call.name);
	if (recordOr(functions[at]?.options).progress === undefined) return undefined;
	return parameters.get(`functions.values[${at}].options.progress`, position) ?? '';
}

function readProgressLine(nodeRun: NodeRun, itemRun: ItemRun, call: CallItem): string {
	try {
		const line =
			readOwnLine(nodeRun, itemRun, call) ??
			nodeRun.parameters.get('options.progress', itemRun.position);
		return readText(line).trim();
	} catch (error) {
		showHint(nodeRun.context, `A 'Progress Line' was not shown: ${messageOf(error)}`);
		return '';
	}
}

async function showProgressLine(nodeRun: NodeRun, { itemRun, call }: CallStarted): Promise<void> {
	const { context } = nodeRun;
	const { progress } = itemRun;
	if (progress.at !== 'calling' || !context.isStreaming?.()) return;
	const line = readProgressLine(nodeRun, itemRun, call);
	const shown = shownLines(context).get(progress.answer) ?? new Set();
	if (!line || shown.has(line)) return;
	// The chat puts all that one run of a node says into one message.
	const gap = progress.answer.text && shown.size === 0 ? '\n\n' : '';
	shown.add(line);
	shownLines(context).set(progress.answer, shown);
	await new ChatStream(context, itemRun.position).end(`${gap}${line}\n\n`);
}

export const progressLineListener = (nodeRun: NodeRun): Listener => ({
	callSent: (event) => showProgressLine(nodeRun, event),
	callStarted: (event) => showProgressLine(nodeRun, event),
});
