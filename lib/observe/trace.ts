import { tryParseJson } from '../input/json';
import {
	isList,
	isRecord,
	readText,
	recordOr,
	withoutUnset,
	type JsonRecord,
} from '../input/values';
import { callIdOf, isCall, type HistoryItem } from '../history/items';
import { describeCall } from '../tools/calls/plan';
import type { Thread, TraceTurn } from '../agent/thread';
import type { ParsedResponse } from '../providers/parsedResponse';

const parseIfJson = (value: unknown) =>
	typeof value === 'string' ? (tryParseJson(value) ?? value) : value;

/** A call that the server ran itself. */
const hostedCall = (item: HistoryItem): JsonRecord =>
	withoutUnset({
		call_id: item.id,
		name: item.name ?? readText(item.type).replace(/_call$/, ''),
		args:
			parseIfJson(item.arguments) ??
			item.action ??
			withoutUnset({ queries: item.queries, code: item.code }),
		result: item.error ?? item.output ?? item.results ?? item.outputs ?? item.status,
	});

export function traceOf(
	parsed: ParsedResponse,
	turn: number,
	ms: number,
	cost?: number,
): TraceTurn {
	const calls = parsed.output.flatMap((item) => {
		if (isCall(item)) return [describeCall(item)];
		return readText(item.type).endsWith('_call') ? [hostedCall(item)] : [];
	});
	return {
		turn,
		response_id: parsed.id,
		ms: Math.round(ms),
		usage: parsed.usage ?? null,
		...(cost !== undefined && { cost }),
		calls,
	};
}

export const resultIn = (answer: HistoryItem): unknown =>
	'approve' in answer ? { approve: answer.approve } : (answer.output ?? answer.tools);

const withoutFile = ({ n8n_file, ...part }: JsonRecord) =>
	n8n_file ? { type: part.type, fileName: recordOr(n8n_file).fileName } : part;

/** A call's result as text, with only the names of its files. */
export const resultText = (result: unknown): string =>
	readText(isList(result) && result.every(isRecord) ? result.map(withoutFile) : result);

/** The trace, with each answer added to its call in the latest turn. */
export function traceAnswers(trace: Thread['trace'], answers: readonly HistoryItem[]) {
	const last = trace?.at(-1);
	if (!last || answers.length === 0) return trace;
	const byId = new Map<unknown, HistoryItem>(answers.map((each) => [callIdOf(each), each]));
	const calls = last.calls.map((call) => {
		const answer = byId.get(call.call_id);
		return answer ? { ...call, result: resultIn(answer) } : call;
	});
	return trace?.with(-1, { ...last, calls });
}

/** The trace as an item shows it, with each result as data where it is JSON. */
export const shownTrace = ({ trace }: Thread): JsonRecord[] | undefined =>
	trace?.map((turn) => ({
		...turn,
		calls: turn.calls.map((call) => withoutUnset({ ...call, result: parseIfJson(call.result) })),
	}));
