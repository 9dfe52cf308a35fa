import { describeCall } from '../tools/calls/plan';
import { cutOffAnswers, stopReasonOf } from '../ledger/decide';
import type { Reply } from '../providers/model';
import type { Thread } from '../ledger/thread';
import type { Ending } from './ModelRun';

const CALLS_WAIT =
	"The model made calls that wait for an answer. They are in 'tool_calls'. Use Responses Tool Calling to answer them in a loop.";

/** Generation takes one turn, so whatever the model said ends the thread. */
export function endingOf(thread: Thread, { reading, runningAs }: Reply): Ending & { kind: 'done' } {
	const done = { kind: 'done' as const, closing: [] };
	if (runningAs) return { ...done, stopReason: 'background', fields: { status: runningAs } };
	const stopReason = stopReasonOf(reading);
	if (stopReason !== 'tool_calls')
		return { ...done, stopReason, closing: cutOffAnswers(thread, reading) };
	const fields = { tool_calls: reading.calls.map(describeCall) };
	return { ...done, stopReason, warning: CALLS_WAIT, fields };
}
