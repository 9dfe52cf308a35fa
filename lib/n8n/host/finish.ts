import type { ItemRun } from '../../agent/itemRun';
import { answerText, threadOf, type Answer, type WorkflowItem } from '../../agent/state';
import type { Thread } from '../../agent/thread';
import { chatPosts } from '../../engine/visitors';
import { withoutPostedFields } from '../../input/posted';
import type { StepNames } from '../../observe/intermediateSteps';
import { asItem } from '../errors';
import { showHints } from '../hints';
import { filesOf } from '../itemFiles';
import { closeItemCalls } from './closeCalls';
import { finalItem } from './finalItem';
import type { NodeRun } from './NodeRun';
import { OPTIONAL_RESULT_FIELDS } from './resultFields';

/** What 'Include Input Fields' keeps. */
async function readKeptInput({ context, defaults }: NodeRun, { input }: ItemRun) {
	const posts = defaults.keepPostedResultFields ? [] : await chatPosts(context);
	return {
		json: withoutPostedFields(input.json, OPTIONAL_RESULT_FIELDS, posts),
		binary: filesOf(context, asItem(input)),
	};
}

/** A chat shows `output` before `text`, and can show neither a call's arguments nor nothing. */
function wordsForChat(nodeRun: NodeRun, position: number, answer: Answer): string | undefined {
	const words = answer.fields.final_function ? answer.text : !answer.text && answer.refusal;
	const hasChosenOutput = nodeRun.options(position).addOutput !== undefined;
	return words && !hasChosenOutput && nodeRun.repliesToChat() ? words : undefined;
}

/** Ends an item after its last turn. The memory is written only here, so a failed one leaves nothing in it. */
export async function finish(
	nodeRun: NodeRun,
	itemRun: ItemRun,
	ended: { thread: Thread; answer: Answer },
	stepNames?: StepNames,
): Promise<WorkflowItem> {
	const { position } = itemRun;
	const { answer } = ended;
	await closeItemCalls(nodeRun, itemRun);
	// That may have added a warning.
	const thread = threadOf(itemRun.progress) ?? ended.thread;
	const settings = await nodeRun.settings(position);
	const output = finalItem(thread, answer, settings, {
		kept: settings.includeInput ? await readKeptInput(nodeRun, itemRun) : undefined,
		words: wordsForChat(nodeRun, position, answer),
		stepNames,
	});
	if (settings.includeMessages && thread.state === 'replay' && nodeRun.repliesToChat())
		nodeRun.hintAtVisibleHistory();
	if (settings.resultFields !== 'all') showHints(nodeRun.context, new Set(thread.warnings));

	if (thread.memory)
		await nodeRun.memory.save(position, thread, answerText(answer), settings.forgetsCalls);
	return output;
}
