// An item's `trace`: each turn's tokens, time, calls and results.
import { applyEvent } from '../agent/itemRun';
import type { Listener } from '../agent/listener';
import { threadOf } from '../agent/state';
import type { Thread, TraceTurn } from '../agent/thread';
import type { HistoryItem } from '../history/items';
import { withoutUnset, type JsonRecord } from '../input/values';
import { describeCalls, parseIfJson, resultsByCallId } from './calls';

type Trace = Thread['trace'];

/** The trace, with each output added to its call in the latest turn. */
export function withTracedOutputs(trace: Trace, toolOutputs: readonly HistoryItem[]): Trace {
	const last = trace?.at(-1);
	if (!last || toolOutputs.length === 0) return trace;
	const results = resultsByCallId(toolOutputs);
	const calls = last.calls.map((call) =>
		results.has(call.call_id) ? { ...call, result: results.get(call.call_id) } : call,
	);
	return trace?.with(-1, { ...last, calls });
}

export const traceListener: Listener = {
	replyReceived({ itemRun, config, turn, reply: { parsed }, ms, cost }) {
		if (!config.keepsTrace) return;
		const traced: TraceTurn = {
			turn,
			response_id: parsed.id,
			ms: Math.round(ms),
			usage: parsed.usage ?? null,
			...(typeof cost === 'number' && { cost }),
			calls: describeCalls(parsed),
		};
		const earlier = threadOf(itemRun.progress)?.trace ?? [];
		applyEvent(itemRun, { kind: 'traced', trace: [...earlier, traced] });
	},

	turnEnded({ itemRun, toolOutputs }) {
		const trace = threadOf(itemRun.progress)?.trace;
		if (trace)
			applyEvent(itemRun, { kind: 'traced', trace: withTracedOutputs(trace, toolOutputs) });
	},
};

/** The trace as an item shows it, with each result as data where it is JSON. */
export const toTraceField = (trace: Trace): JsonRecord[] | undefined =>
	trace?.map((turn) => ({
		...turn,
		calls: turn.calls.map((call) => withoutUnset({ ...call, result: parseIfJson(call.result) })),
	}));
