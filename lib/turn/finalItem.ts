import type { IBinaryData, INodeExecutionData } from 'n8n-workflow';

import type { Failure } from '../input/problem';
import { withoutUnset, type JsonRecord } from '../input/values';
import type { StopReason } from '../ledger/decide';
import type { Model, Reply } from '../providers/model';
import {
	isWholeAnswer,
	parseOutput,
	resultOf,
	shortfallOf,
	withInputFields,
} from '../ledger/result';
import { resumeDetails, warn, type Thread } from '../ledger/thread';
import { quoteCutter } from '../history/quotes';
import { ApiFailure } from '../providers/errors/ServerError';
import { asJson, failureOf } from '../n8n/errors';
import type { Settings } from './settings';

/** A turn that was answered. */
export interface Turn extends Reply {
	itemIndex: number;
	settings: Settings;
	model: Model;
}

/** The editor reads tokens from this field of items, and not from what `accumulateTokenUsage` notes. */
const forLogsPanel = (usage: JsonRecord) => ({
	promptTokens: usage.input_tokens,
	completionTokens: usage.output_tokens,
	totalTokens: usage.total_tokens,
});

function binariesOf(
	thread: Thread,
	kept: INodeExecutionData['binary'],
): Pick<INodeExecutionData, 'binary'> {
	const binary = { ...kept };
	let count = 0;
	for (const file of thread.files ?? []) {
		const field = () => (count === 0 ? 'data' : `data_${count}`);
		while (field() in binary) count++;
		binary[field()] = file as IBinaryData;
	}
	return Object.keys(binary).length > 0 ? { binary } : {};
}

/** The item for a thread that has ended. Throws if its answer breaks the structured output. */
export function finalItem(
	thread: Thread,
	turn: Reply & Pick<Turn, 'settings'>,
	stopReason: StopReason,
	input: INodeExecutionData,
	extra: JsonRecord = {},
): INodeExecutionData {
	const { reading, settings } = turn;
	const shortfall = stopReason === 'background' ? undefined : shortfallOf(reading);
	if (shortfall) warn(thread, shortfall);
	const budget = settings.cost?.budget ?? Infinity;
	if ((thread.cost ?? 0) > budget && stopReason !== 'cost_budget')
		warn(
			thread,
			`The answer cost ${thread.cost} US dollars, which is over the 'Cost Budget' of ${budget}.`,
		);
	const isAnswer = stopReason !== 'background' && isWholeAnswer(reading);
	const answer = {
		...resultOf(thread, reading, stopReason, settings.includeMessages),
		json_output:
			settings.format && isAnswer ? parseOutput(reading.text, settings.format) : undefined,
		...extra,
	};
	const { text, json_output = text, output = json_output }: JsonRecord = answer;
	const result = withoutUnset({
		...answer,
		output: settings.addOutput ? output : undefined,
		...thread.findings,
		trace: thread.trace,
		tokenUsage: settings.showTokens ? forLogsPanel(thread.usage) : undefined,
		response: settings.includeResponse ? turn.raw() : undefined,
	});
	return {
		json: asJson(settings.includeInput ? withInputFields(result, input.json) : result),
		...binariesOf(thread, settings.includeInput ? input.binary : undefined),
	};
}

interface Audience {
	includeMessages: boolean;
	/** The error goes on as an item or into a stream, where a visitor may read it. */
	mayBeShown?: boolean;
	instructions?: unknown;
}

/** A failure with the thread's usage and history, so that the work can be resumed. */
export function threadFailure(
	error: unknown,
	thread: Thread | undefined,
	{ includeMessages, mayBeShown, instructions }: Audience,
): Failure {
	const failure = failureOf(error);
	if (!thread) return failure;
	const details = { ...resumeDetails(thread, includeMessages), ...failure.details };
	if (includeMessages || !mayBeShown || !(error instanceof ApiFailure))
		return { ...failure, details };
	const cut = quoteCutter([thread.instructions ?? instructions, thread.history, thread.pending]);
	return { ...failure, message: cut(failure.message), details };
}
