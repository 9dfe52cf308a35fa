import { chatPosts } from '../../engine/visitors';
import { withoutPostedFields } from '../../input/posted';
import { applyEvent, type ItemRun } from '../../agent/itemRun';
import { answerText, threadOf, type StateAt } from '../../agent/state';
import { OPTIONAL_RESULT_FIELDS } from '../../agent/result';
import type { StepNames } from '../../observe/intermediateSteps';
import { asItem } from '../errors';
import { showHints } from '../hints';
import { filesOf } from '../itemFiles';
import { closeOpenCalls } from './closeCalls';
import { finalItem } from './finalItem';
import type { NodeRun } from './NodeRun';

/** What 'Include Input Fields' keeps. */
async function keptOf({ context, defaults }: NodeRun, { input }: ItemRun) {
	const posts = defaults.keepPostedResultFields ? [] : await chatPosts(context);
	return {
		json: withoutPostedFields(input.json, OPTIONAL_RESULT_FIELDS, posts),
		binary: filesOf(context, asItem(input)),
	};
}

/** Ends an entry after its last turn. The memory is written only here, so a failed one leaves nothing in it. */
export async function finish(
	nodeRun: NodeRun,
	itemRun: ItemRun,
	state: StateAt<'finishing'>,
	stepNames?: StepNames,
): Promise<void> {
	const [{ position }, { answer }] = [itemRun, state];
	await closeOpenCalls(nodeRun, itemRun);
	const thread = threadOf(itemRun.progress) ?? state.thread;
	const settings = await nodeRun.settings(position);
	const kept = settings.includeInput ? await keptOf(nodeRun, itemRun) : undefined;

	// A chat shows `output` before `text`, and can show neither a call's arguments nor nothing.
	const words = answer.fields.final_function ? answer.text : !answer.text && answer.refusal;
	const isInWords =
		words && nodeRun.options(position).addOutput === undefined && nodeRun.repliesToChat();
	const output = finalItem(thread, answer, settings, {
		kept,
		words: isInWords ? words : undefined,
		stepNames,
	});
	if (settings.includeMessages && thread.state === 'replay' && nodeRun.repliesToChat())
		nodeRun.hintAtVisibleHistory();

	if (settings.resultFields !== 'all') showHints(nodeRun.context, new Set(thread.warnings));

	const text = answerText(answer);
	if (thread.memory) await nodeRun.memory.save(position, thread, text, settings.forgetsCalls);
	applyEvent(itemRun, { kind: 'finished', output });
}
