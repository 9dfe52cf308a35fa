import type { Thread } from '../agent/thread';
import { readText, type JsonRecord } from '../input/values';
import { resultText } from './calls';

export type StepNames = ReadonlyMap<unknown, string>;

/** A thread's calls as `intermediateSteps`, in the form that n8n's AI Agent gives and its Evaluation node reads. */
export function toIntermediateSteps({ trace = [] }: Thread, names?: StepNames): JsonRecord[] {
	return trace
		.flatMap(({ calls }) => calls)
		.map(({ call_id: id, name, args, result }) => {
			const log = `Calling ${readText(name)} with input: ${readText(args)}`;
			const toolCall = { id, name, args, type: 'tool_call' };
			return {
				action: {
					tool: names?.get(name) ?? name,
					toolInput: args,
					log,
					messageLog: [{ content: log, tool_calls: [toolCall] }],
					toolCallId: id,
					type: 'tool_call',
				},
				observation: resultText(result),
			};
		});
}
