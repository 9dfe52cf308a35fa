import escape from 'lodash/escape';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { isRecord, recordOr, withoutUnset, type JsonRecord } from '../input/values';
import type { Entry } from '../ledger/entry';
import type { Answer, Item } from '../ledger/progress';
import { failureWithWork, resultOf, withInputFields } from '../ledger/result';
import { stepsOf, type StepNames } from '../ledger/steps';
import type { Thread } from '../ledger/thread';
import { shownTrace } from '../ledger/trace';
import { isWrapped } from '../tools/structuredOutput';
import { asItem, errorJson, nodeError } from '../n8n/errors';
import { REPORT_FILE } from '../n8n/itemFiles';
import type { ModelRun } from './ModelRun';
import type { Settings } from './settings';

/** The editor reads tokens from this field of items, and not from what `accumulateTokenUsage` notes. */
const forLogsPanel = (usage: JsonRecord) => ({
	promptTokens: usage.input_tokens,
	completionTokens: usage.output_tokens,
	totalTokens: usage.total_tokens,
});

function binariesOf(thread: Thread, kept: Item['binary']): Pick<Item, 'binary'> {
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
	{ kept, words, stepNames }: { kept?: Item; words?: string; stepNames?: StepNames } = {},
): Item {
	const { json_output = answer.text } = answer.fields;
	const data =
		settings.format?.likeParser && isWrapped(json_output) ? json_output.output : json_output;
	const { resultFields } = settings;
	const whole = resultFields === 'all' && {
		...resultOf(thread, answer, settings.includeMessages),
		output: settings.addOutput ? (words ?? data) : undefined,
		...thread.findings,
	};
	const result = withoutUnset({
		...(whole ||
			(resultFields === 'data' && isRecord(json_output) ? json_output : { output: words ?? data })),
		intermediateSteps: settings.returnSteps ? stepsOf(thread, stepNames) : undefined,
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
export function outputOf(
	{ defaults }: ModelRun,
	{ progress, index, position }: Entry,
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
export function stoppingError({ context, defaults }: ModelRun, entries: readonly Entry[]) {
	if (context.continueOnFail()) return undefined;
	for (const { progress, index } of entries) {
		if (progress.at !== 'failed') continue;
		const failure = failureWithWork(progress, defaults.includeMessages);
		const fix = failure.fix + linkTo(context, progress.report);
		return nodeError(context, { ...failure, fix }, index);
	}
	return undefined;
}
