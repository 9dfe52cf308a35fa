import { tryParseJson } from '../input/json';
import { readText, withoutUnset, type JsonRecord } from '../input/values';
import { callIdOf, isCall, type HistoryItem } from '../history/items';
import { describeCall } from '../tools/calls/plan';
import type { Reading, TraceTurn } from './thread';

const parsed = (value: unknown) =>
	typeof value === 'string' ? (tryParseJson(value) ?? value) : value;

/** A call that the server ran itself. */
const hostedCall = (item: HistoryItem): JsonRecord =>
	withoutUnset({
		call_id: item.id,
		name: item.name ?? readText(item.type).replace(/_call$/, ''),
		args:
			parsed(item.arguments) ??
			item.action ??
			withoutUnset({ queries: item.queries, code: item.code }),
		result: item.error ?? parsed(item.output) ?? item.results ?? item.outputs ?? item.status,
	});

export function traceOf(reading: Reading, turn: number, ms: number, cost?: number): TraceTurn {
	const calls = reading.output.flatMap((item) => {
		if (isCall(item)) return [describeCall(item)];
		return readText(item.type).endsWith('_call') ? [hostedCall(item)] : [];
	});
	return {
		turn,
		response_id: reading.id,
		ms: Math.round(ms),
		usage: reading.usage ?? null,
		...(cost !== undefined && { cost }),
		calls,
	};
}

/** Adds each answer to its call in the latest turn. */
export function traceAnswers(
	trace: TraceTurn[] | undefined,
	answers: readonly HistoryItem[],
): void {
	for (const answer of answers) {
		const call = trace?.at(-1)?.calls.find((each) => each.call_id === callIdOf(answer));
		if (call)
			call.result =
				'approve' in answer ? { approve: answer.approve } : parsed(answer.output ?? answer.tools);
	}
}
