import escape from 'lodash/escape';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { isRecord, recordOr, withoutUnset, type JsonRecord } from '../../input/values';
import type { ItemRun } from '../../agent/itemRun';
import type { Answer, WorkflowItem } from '../../agent/state';
import { failureWithWork, toResultFields, withInputFields } from '../../agent/result';
import { toIntermediateSteps, type StepNames } from '../../observe/intermediateSteps';
import type { Thread } from '../../agent/thread';
import { shownTrace } from '../../observe/trace';
import { isWrapped } from '../../tools/structuredOutput';
import { asItem, errorJson, nodeError } from '../errors';
import { REPORT_FILE } from '../itemFiles';
import type { NodeRun } from './NodeRun';
import type { Settings } from '../config/readSettings';

/** The editor reads tokens from this field of items, and not from what `accumulateTokenUsage` notes. */
const forLogsPanel = (usage: JsonRecord) => ({
	promptTokens: usage.input_tokens,
	completionTokens: usage.output_tokens,
	totalTokens: usage.total_tokens,
});

function binariesOf(thread: Thread, kept: WorkflowItem['binary']): Pick<WorkflowItem, 'binary'> {
	const binary: JsonRecord = { ...kept };
	let count = 0;
	for (const file of thread.files ?? []) {
		const field = () => (count === 0 ? 'data' : `data_${count}`);
		while (field() in binary) count++;
		binary[field()] = file;
	}
	return Object.keys(binary).length > 0 ? { binary } : {};
}

/** The item for a thread that has ended. `kept` is what it keeps of its input. */
export function finalItem(
	thread: Thread,
	answer: Answer,
	settings: Settings,
	{ kept, words, stepNames }: { kept?: WorkflowItem; words?: string; stepNames?: StepNames } = {},
): WorkflowItem {
	const { json_output = answer.text } = answer.fields;
	const data =
		settings.format?.likeParser && isWrapped(json_output) ? json_output.output : json_output;
	const { resultFields } = settings;
	const whole = resultFields === 'all' && {
		...toResultFields(thread, answer, settings.includeMessages),
		output: settings.addOutput ? (words ?? data) : undefined,
		...thread.findings,
	};
	const result = withoutUnset({
		...(whole ||
			(resultFields === 'data' && isRecord(json_output) ? json_output : { output: words ?? data })),
		intermediateSteps: settings.returnSteps ? toIntermediateSteps(thread, stepNames) : undefined,
		trace: settings.includeTrace ? shownTrace(thread) : undefined,
		tokenUsage: settings.showTokens ? forLogsPanel(thread.usage) : undefined,
		response: answer.response,
	});
	return {
		json: kept ? withInputFields(result, kept.json) : result,
		...binariesOf(thread, kept?.binary),
	};
}

/** What leaves for an entry that is done or has failed. */
export function toOutputItem(
	{ defaults }: NodeRun,
	{ progress, index, position }: ItemRun,
): INodeExecutionData {
	const failure = progress.at === 'failed' && failureWithWork(progress, defaults.includeMessages);
	return asItem({
		json: failure ? errorJson(failure, index) : {},
		...(progress.at === 'done' && progress.output),
		...(progress.at === 'failed' && progress.report && { binary: { report: progress.report } }),
		pairedItem: { item: position },
	});
}

/** An error holds no files, so it points to the stored report. Only those signed in to n8n can open that. */
function linkTo(context: IExecuteFunctions, report: unknown): string {
	const { id } = recordOr(report);
	if (typeof id !== 'string' || context.isStreaming?.()) return '';
	const query = new URLSearchParams({
		id,
		action: 'download',
		fileName: REPORT_FILE,
		mimeType: 'text/html',
	});
	const url = `${context.getRestApiUrl().replace(/\/$/, '')}/binary-data?${query}`;
	return ` <a href="${escape(url)}" target="_blank">Download the run report</a>`;
}

/** The error with which the first failed entry stops the workflow, where On Error says so. */
export function stoppingError({ context, defaults }: NodeRun, itemRuns: readonly ItemRun[]) {
	if (context.continueOnFail()) return undefined;
	for (const { progress, index } of itemRuns) {
		if (progress.at !== 'failed') continue;
		const failure = failureWithWork(progress, defaults.includeMessages);
		const fix = failure.fix + linkTo(context, progress.report);
		return nodeError(context, { ...failure, fix }, index);
	}
	return undefined;
}
