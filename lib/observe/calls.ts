// Calls and their results, as the log and the trace both hold them.
import type { TraceCall } from '../agent/thread';
import { callIdOf, isCall, type HistoryItem } from '../history/items';
import { tryParseJson } from '../input/json';
import {
	isList,
	isRecord,
	readText,
	recordOr,
	withoutUnset,
	type JsonRecord,
} from '../input/values';
import type { ParsedResponse } from '../providers/parsedResponse';
import { describeCall } from '../tools/calls/plan';

export const parseIfJson = (value: unknown): unknown =>
	typeof value === 'string' ? (tryParseJson(value) ?? value) : value;

/** A call that the server ran itself. */
const describeHostedCall = (item: HistoryItem): TraceCall =>
	withoutUnset({
		call_id: item.id,
		name: item.name ?? readText(item.type).replace(/_call$/, ''),
		args:
			parseIfJson(item.arguments) ??
			item.action ??
			withoutUnset({ queries: item.queries, code: item.code }),
		result: item.error ?? item.output ?? item.results ?? item.outputs ?? item.status,
	});

/** Every call of a reply, whoever runs it. */
export const describeCalls = ({ output }: ParsedResponse): TraceCall[] =>
	output.flatMap((item): TraceCall[] => {
		if (isCall(item)) return [describeCall(item)];
		return readText(item.type).endsWith('_call') ? [describeHostedCall(item)] : [];
	});

const resultIn = (toolOutput: HistoryItem): unknown =>
	'approve' in toolOutput
		? { approve: toolOutput.approve }
		: (toolOutput.output ?? toolOutput.tools);

export const resultsByCallId = (toolOutputs: readonly HistoryItem[]): Map<unknown, unknown> =>
	new Map(toolOutputs.map((toolOutput) => [callIdOf(toolOutput), resultIn(toolOutput)]));

const withoutFile = ({ n8n_file, ...part }: JsonRecord) =>
	n8n_file ? { type: part.type, fileName: recordOr(n8n_file).fileName } : part;

/** A call's result as text, with only the names of its files. */
export const resultText = (result: unknown): string =>
	readText(isList(result) && result.every(isRecord) ? result.map(withoutFile) : result);
