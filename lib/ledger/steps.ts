import { isList, readText, recordOr, recordsIn, type JsonRecord } from '../input/values';
import type { Thread } from './thread';

export type StepNames = ReadonlyMap<unknown, string>;

const withoutFile = ({ n8n_file, ...part }: JsonRecord) =>
	n8n_file ? { type: part.type, fileName: recordOr(n8n_file).fileName } : part;

/** A thread's calls as `intermediateSteps`, in the form that n8n's AI Agent gives and its Evaluation node reads. */
export function stepsOf({ trace = [] }: Thread, names?: StepNames): JsonRecord[] {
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
				observation: readText(isList(result) ? recordsIn(result).map(withoutFile) : result),
			};
		});
}
