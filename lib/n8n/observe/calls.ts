// What happens as a call starts: the log notes the time, and a streaming chat shows the author's line.
import { perExecution } from '../../engine/execution';
import { nextEngineCall } from '../../engine/toolRequests';
import { callIdOf, type CallItem } from '../../history/items';
import { messageOf } from '../../input/problem';
import { readId, readText, recordOr, recordsIn } from '../../input/values';
import { note, type ItemRun } from '../../agent/itemRun';
import { clock, withCall } from '../../observe/log';
import { itemRunsInRound, type Loop } from '../../agent/loop/loop';
import { openCallsOf, type CallChange } from '../../agent/state';
import { showHint } from '../hints';
import { ChatStream } from '../host/ChatStream';
import type { NodeRun } from '../host/NodeRun';
import { runAsServedCall } from './nesting';

/** The lines that have been shown in a turn, by its answer. */
const shownLines = perExecution(() => new WeakMap<object, Set<string>>());

function lineFor({ context, parameters }: NodeRun, { position }: ItemRun, call: CallItem): string {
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

async function showProgress(nodeRun: NodeRun, itemRun: ItemRun, call: CallItem): Promise<void> {
	const [{ context }, { progress }] = [nodeRun, itemRun];
	if (progress.at !== 'calling' || !context.isStreaming?.()) return;
	const line = lineFor(nodeRun, itemRun, call);
	const shown = shownLines(context).get(progress.answer) ?? new Set();
	if (!line || shown.has(line)) return;
	// The chat puts all that one run of a node says into one message.
	const gap = progress.answer.text && shown.size === 0 ? '\n\n' : '';
	shownLines(context).set(progress.answer, shown.add(line));
	await new ChatStream(context, itemRun.position).end(`${gap}${line}\n\n`);
}

async function starts(nodeRun: NodeRun, itemRun: ItemRun, call: CallItem): Promise<void> {
	const id = callIdOf(call);
	const known = itemRun.log?.turns.at(-1)?.calls.find((each) => each.id === id);
	// A call that was approved goes to the engine a second time.
	if (known?.startedAt === undefined)
		note(itemRun, (log) => withCall(log, id, { startedAt: clock() }));
	await showProgress(nodeRun, itemRun, call);
}

/** Around an attached tool that is called directly. */
export async function watchCall(
	nodeRun: NodeRun,
	itemRun: ItemRun,
	call: CallItem,
	work: () => Promise<CallChange>,
): Promise<CallChange> {
	const callId = callIdOf(call);
	await starts(nodeRun, itemRun, call);
	const change = await runAsServedCall({ entry: itemRun, callId }, work);
	note(itemRun, (log) => withCall(log, callId, { endedAt: clock() }));
	return change;
}

/** For the calls that leave this run: to their branches, or to the engine. */
export async function watchLeaving(nodeRun: NodeRun, loop: Loop): Promise<void> {
	const asked = nextEngineCall(loop);
	for (const itemRun of itemRunsInRound(loop))
		for (const open of openCallsOf(itemRun.progress))
			if (open.sent ?? open === asked) await starts(nodeRun, itemRun, open.call);
}
