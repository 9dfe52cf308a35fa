// As a call starts, a streaming chat shows the author's line for it.
import type { ItemRun } from '../../agent/itemRun';
import type { Listener } from '../../agent/listener';
import { perExecution } from '../../engine/execution';
import type { CallItem } from '../../history/items';
import { messageOf } from '../../input/problem';
import { readId, readText, recordOr, recordsIn } from '../../input/values';
import { showHint } from '../hints';
import type { NodeRun } from '../host/NodeRun';
import { ChatStream } from './chatStream';

/** The lines that have been shown in a turn, by its answer. */
const shownLines = perExecution(() => new WeakMap<object, Set<string>>());

function readProgressLine(
	{ context, parameters }: NodeRun,
	{ position }: ItemRun,
	call: CallItem,
): string {
	const functions = recordsIn(parameters.raw('functions.values'));
	const at = functions.findIndex(({ name }) => readId(name) === call.name);
	const hasOwn = recordOr(functions[at]?.options).progress !== undefined;
	const path = hasOwn ? `functions.values[${at}].options.progress` : 'options.progress';
	try {
		return readText(parameters.get(path, position)).trim();
	} catch (error) {
		showHint(context, `A 'Progress Line' was not shown: ${messageOf(error)}`);
		return '';
	}
}

export const progressLineListener = (nodeRun: NodeRun): Listener => ({
	async callStarted({ itemRun, call }) {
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
	},
});
