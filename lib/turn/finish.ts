import { chatPosts } from '../engine/visitors';
import { withoutPostedFields } from '../input/posted';
import { apply, type Entry } from '../ledger/entry';
import { answerText, threadOf, type At } from '../ledger/progress';
import { OCCASIONAL } from '../ledger/result';
import type { StepNames } from '../ledger/steps';
import { asItem } from '../n8n/errors';
import { showHints } from '../n8n/hints';
import { filesOf } from '../n8n/itemFiles';
import { closeOpenCalls } from './closeCalls';
import { finalItem } from './finalItem';
import type { ModelRun } from './ModelRun';

/** What 'Include Input Fields' keeps. */
async function keptOf({ context, defaults }: ModelRun, { input }: Entry) {
	const posts = defaults.keepPostedResultFields ? [] : await chatPosts(context);
	return {
		json: withoutPostedFields(input.json, OCCASIONAL, posts),
		binary: filesOf(context, asItem(input)),
	};
}

/** Ends an entry after its last turn. The memory is written only here, so a failed one leaves nothing in it. */
export async function finish(
	run: ModelRun,
	entry: Entry,
	progress: At<'finishing'>,
	stepNames?: StepNames,
): Promise<void> {
	const [{ position }, { answer }] = [entry, progress];
	await closeOpenCalls(run, entry);
	const thread = threadOf(entry.progress) ?? progress.thread;
	const settings = await run.settings(position);
	const kept = settings.includeInput ? await keptOf(run, entry) : undefined;

	// A chat shows `output` before `text`, and can show neither a call's arguments nor nothing.
	const words = answer.fields.final_function ? answer.text : !answer.text && answer.refusal;
	const isInWords = words && run.options(position).addOutput === undefined && run.repliesToChat();
	const output = finalItem(thread, answer, settings, {
		kept,
		words: isInWords ? words : undefined,
		stepNames,
	});
	if (settings.includeMessages && thread.state === 'replay' && run.repliesToChat())
		run.hintAtVisibleHistory();

	if (settings.resultFields !== 'all') showHints(run.context, new Set(thread.warnings));

	const text = answerText(answer);
	if (thread.memory) await run.memory.save(position, thread, text, settings.forgetsCalls);
	apply(entry, { kind: 'finished', output });
}
