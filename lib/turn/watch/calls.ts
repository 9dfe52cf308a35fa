// What happens as a call starts: the log notes the time, and a streaming chat shows the author's line.
import { perExecution } from '../../engine/execution';
import { nextCall } from '../../engine/toolRequests';
import { callIdOf, type CallItem } from '../../history/items';
import { messageOf } from '../../input/problem';
import { readId, readText, recordOr, recordsIn } from '../../input/values';
import { note, type Entry } from '../../ledger/entry';
import { clock, withCall } from '../../ledger/log';
import { entriesInRound, type Loop } from '../../ledger/loop';
import { callsOf, type CallChange } from '../../ledger/progress';
import { showHint } from '../../n8n/hints';
import { ChatStream } from '../chatStream';
import type { ModelRun } from '../ModelRun';
import { serving } from './nesting';

/** The lines that have been shown in a turn, by its answer. */
const shownLines = perExecution(() => new WeakMap<object, Set<string>>());

function lineFor({ context, parameters }: ModelRun, { position }: Entry, call: CallItem): string {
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

async function showProgress(run: ModelRun, entry: Entry, call: CallItem): Promise<void> {
	const [{ context }, { progress }] = [run, entry];
	if (progress.at !== 'calling' || !context.isStreaming?.()) return;
	const line = lineFor(run, entry, call);
	const shown = shownLines(context).get(progress.answer) ?? new Set();
	if (!line || shown.has(line)) return;
	// The chat puts all that one run of a node says into one message.
	const gap = progress.answer.text && shown.size === 0 ? '\n\n' : '';
	shownLines(context).set(progress.answer, shown.add(line));
	await new ChatStream(context, entry.position).end(`${gap}${line}\n\n`);
}

async function starts(run: ModelRun, entry: Entry, call: CallItem): Promise<void> {
	const id = callIdOf(call);
	const known = entry.log?.turns.at(-1)?.calls.find((each) => each.id === id);
	// A call that was approved goes to the engine a second time.
	if (known?.startedAt === undefined)
		note(entry, (log) => withCall(log, id, { startedAt: clock() }));
	await showProgress(run, entry, call);
}

/** Around an attached tool that is called directly. */
export async function watchCall(
	run: ModelRun,
	entry: Entry,
	call: CallItem,
	work: () => Promise<CallChange>,
): Promise<CallChange> {
	const callId = callIdOf(call);
	await starts(run, entry, call);
	const change = await serving({ entry, callId }, work);
	note(entry, (log) => withCall(log, callId, { endedAt: clock() }));
	return change;
}

/** For the calls that leave this run: to their branches, or to the engine. */
export async function watchLeaving(run: ModelRun, loop: Loop): Promise<void> {
	const asked = nextCall(loop);
	for (const entry of entriesInRound(loop))
		for (const open of callsOf(entry.progress))
			if (open.sent ?? open === asked) await starts(run, entry, open.call);
}
