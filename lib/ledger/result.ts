import { readWritten } from '../input/exactJson';
import { Problem } from '../input/problem';
import { recordOr, withoutUnset, type JsonRecord } from '../input/values';
import type { Checked, PreparedSchema } from '../tools/definition';
import { checkWritten } from '../tools/mendValues';
import type { StopReason } from './decide';
import { FINDINGS, type Reading, type Thread } from './thread';

export interface OutputFormat {
	name: string;
	schema: PreparedSchema;
	/** The schema before it was made strict. */
	written: JsonRecord;
	/** The property that a list or a plain value was wrapped in, as the API takes only objects. */
	unwrap?: string;
}

/** The fields that every result has. */
export function resultOf(
	thread: Thread,
	reading: Pick<Reading, 'text' | 'refusal'>,
	stopReason: StopReason,
	includeMessages: boolean,
): JsonRecord {
	return withoutUnset({
		text: reading.text,
		has_tool_call: stopReason === 'tool_calls',
		stop_reason: stopReason,
		refusal: reading.refusal,
		response_id: thread.responseId ?? '',
		conversation_id: thread.conversationId,
		turn: thread.turn,
		usage: thread.usage,
		cost: thread.cost ?? undefined,
		messages: includeMessages ? thread.history : undefined,
		warnings: thread.warnings.length > 0 ? thread.warnings : undefined,
	});
}

/** Says why an answer is not the whole answer that the user expects. */
export function shortfallOf(reading: Reading): string | undefined {
	if (reading.cutOff === 'max_output_tokens') {
		return "The answer was cut off. Raise the option 'Max Output Tokens', which counts reasoning too.";
	}
	if (reading.cutOff === 'incomplete') return 'The server ended the answer early.';
	if (reading.cutOff) return "The provider's content filter cut the answer off.";
	if (reading.refusal !== undefined)
		return "The model refused to answer. Its words are in 'refusal'.";
	const hasImage = reading.output.some((item) => item.type === 'image_generation_call');
	return reading.text === '' && reading.calls.length === 0 && !hasImage
		? 'The model ended its turn without any text.'
		: undefined;
}

/** Whether a reading is a whole answer, and so has to fit the structured output. */
export const isWholeAnswer = ({ cutOff, refusal, calls }: Reading): boolean =>
	!cutOff && refusal === undefined && calls.length === 0;

export function checkOutput(text: string, { schema }: OutputFormat): Checked {
	const fenced = /```(?:json)?\s*\n([^]*?)```/i.exec(text)?.[1] ?? '';
	const written = readWritten(text) ?? readWritten(fenced);
	if (!written) return { ok: false, error: 'it is not JSON' };
	// A number where the answer should have text is more likely a wrong answer than a slip.
	return checkWritten(schema, { ...written, spelled: () => written.value });
}

export function parseOutput(text: string, format: OutputFormat): unknown {
	const checked = checkOutput(text, format);
	const { unwrap } = format;
	if (checked.ok) return unwrap === undefined ? checked.value : recordOr(checked.value)[unwrap];
	throw new Problem(
		`The model's answer does not match 'Structured Output': ${checked.error}`,
		"Use a model and a server that support strict structured output, or simplify the schema. The answer is in the error's details.",
		{ text },
	);
}

/** Fields that only some results have. An earlier model node's must not pass for this one's. */
export const OCCASIONAL = [
	...FINDINGS,
	...['json_output', 'final_function', 'refusal', 'conversation_id', 'tool_calls', 'status'],
	...['output', 'cost', 'warnings', 'trace', 'tokenUsage', 'response', 'loop', 'error', 'details'],
];

export function withInputFields(result: JsonRecord, input: JsonRecord): JsonRecord {
	const isResult = 'stop_reason' in input;
	// An input's `messages` lack this answer, and would bring a history into a chat's reply.
	const kept = Object.entries(input).filter(
		([name]) => name !== 'messages' && !(isResult && OCCASIONAL.includes(name)),
	);
	return { ...Object.fromEntries(kept), ...result };
}
