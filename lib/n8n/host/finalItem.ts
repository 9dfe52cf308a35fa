import escape from 'lodash/escape';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { ItemRun } from '../../agent/itemRun';
import type { Answer, WorkflowItem } from '../../agent/state';
import type { Thread } from '../../agent/thread';
import type { Usage } from '../../cost/usage';
import { isRecord, recordOr, withoutUnset, type JsonRecord } from '../../input/values';
import { toIntermediateSteps, type StepNames } from '../../observe/intermediateSteps';
import { toTraceField } from '../../observe/trace';
import { isWrapped } from '../../tools/structuredOutput';
import type { Settings } from '../config/readSettings';
import { asItem, errorJson, nodeError } from '../errors';
import { REPORT_FILE } from '../itemFiles';
import type { NodeRun } from './NodeRun';
import { failureWithWork, toResultFields, withInputFields } from './resultFields';

/** The editor reads tokens from this field of items, and not from what `accumulateTokenUsage` notes. */
const forLogsPanel = (usage: Usage) => ({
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

/** The fields that 'Result Fields' asks for. `words` stands in for an answer that a chat could not show. */
function answerFields(thread: Thread, answer: Answer, settings: Settings, words?: string) {
	const { json_output: value = answer.text } = answer.fields;
	const data = settings.format?.likeParser && isWrapped(value) ? value.output : value;
	const hidesData = answer.stopReason === 'final_function' && !settings.showsEndingArguments;
	const output = words ?? (hidesData ? answer.text : data);
	if (settings.resultFields === 'data' && isRecord(value)) return value;
	if (settings.resultFields !== 'all') return { output };
	return {
		...toResultFields(thread, answer, settings.includeMessages),
		output: settings.addOutput ? output : undefined,
		...thread.findings,
	};
}

/** The item for a thread that has ended. `kept` is what it keeps of its input. */
export function finalItem(
	thread: Thread,
	answer: Answer,
	settings: Settings,
	{ kept, words, stepNames }: { kept?: WorkflowItem; words?: string; stepNames?: StepNames } = {},
): WorkflowItem {
	const result = withoutUnset({
		...answerFields(thread, answer, settings, words),
		intermediateSteps: settings.returnSteps ? toIntermediateSteps(thread, stepNames) : undefined,
		trace: settings.includeTrace ? toTraceField(thread.trace) : undefined,
		tokenUsage: settings.showTokens ? forLogsPanel(thread.usage) : undefined,
		response: answer.response,
	});
	return {
		json: kept ? withInputFields(result, kept.json) : result,
		...binariesOf(thread, kept?.binary),
	};
}

/** What leaves for an item that is done or has failed. */
export function toOutputItem(
	{ defaults }: NodeRun,
	{ progress, index, position }: ItemRun,
): INodeExecutionData {
	const pairedItem = { item: position };
	if (progress.at === 'done') return asItem({ ...progress.output, pairedItem });
	if (progress.at !== 'failed') return { json: {}, pairedItem };
	const json = errorJson(failureWithWork(progress, defaults.includeMessages), index);
	const { report } = progress;
	return asItem({ json, ...(report && { binary: { report } }), pairedItem });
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

/** The error with which the first failed item stops the workflow, where On Error says so. */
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
