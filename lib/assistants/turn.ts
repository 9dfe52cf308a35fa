// One turn of the model for a run: what Generation is asked, and what its result does to the run.
import { readText, recordOr, recordsIn, withoutUnset, type JsonRecord } from '../input/values';
import { readAssistants } from '../tools/fromAssistant';
import { listMessage, textPart } from './messages';
import { setupOf, STEP_SECONDS } from './runs';
import type { Run, Setup, StoredThread, ToolCall } from './state';

export interface ModelTurn {
	model: string;
	instructions: string;
	conversation_id: string;
	input: JsonRecord[];
	tools: object[];
	/** Further fields of the request. */
	extra_body: JsonRecord;
}

/** A run without a new message was allowed, and a request without input is not. */
const GO_ON = { type: 'message', role: 'developer', content: 'Write your next message.' };

function toolsOf(thread: StoredThread, { model, tools, tool_resources }: Setup): object[] {
	const resources = [tool_resources, thread.tool_resources];
	const stores = new Set(resources.flatMap((each) => each?.file_search?.vector_store_ids ?? []));
	const files = new Set(resources.flatMap((each) => each?.code_interpreter?.file_ids ?? []));
	const assistant = {
		model,
		// There a function was strict only on request, and clients expect no null for a field left out.
		tools: (tools ?? []).map((tool) =>
			tool.type === 'function' ? { ...tool.function, strict: tool.function.strict ?? false } : tool,
		),
		tool_resources: {
			file_search: { vector_store_ids: [...stores] },
			code_interpreter: { file_ids: [...files] },
		},
	};
	return readAssistants(assistant, 'assistant').flatMap((each) => [
		...each.functions,
		...each.others,
	]);
}

function formatOf({ response_format: format }: Setup): JsonRecord | undefined {
	if (!format || format === 'auto') return undefined;
	return format.type === 'json_schema' ? { ...format.json_schema, type: format.type } : format;
}

function choiceOf({ tool_choice: choice }: Setup, isFirst: boolean): unknown {
	// A choice that forces a call would force one after every result too.
	if (!choice || (!isFirst && choice !== 'none')) return undefined;
	return typeof choice === 'object' && choice.type === 'function'
		? { type: 'function', name: choice.function.name }
		: choice;
}

/** Every export has 1 for these, and reasoning models refuse them. */
const unlessDefault = (value?: number | null) => (value === 1 ? undefined : (value ?? undefined));

export function turnFor(thread: StoredThread, run: Run, isFirst: boolean): ModelTurn {
	const setup = setupOf(thread, run);
	const [tools, format] = [toolsOf(thread, setup), formatOf(setup)];
	const limit = setup.max_completion_tokens;
	return {
		model: setup.model,
		instructions: setup.instructions ?? '',
		conversation_id: thread.conversation_id,
		input: thread.unsent.length > 0 ? thread.unsent : [GO_ON],
		tools,
		extra_body: withoutUnset({
			truncation: 'auto',
			temperature: unlessDefault(setup.temperature),
			top_p: unlessDefault(setup.top_p),
			reasoning: setup.reasoning_effort ? { effort: setup.reasoning_effort } : undefined,
			text: format && { format },
			// The limit is for the whole run, and the API takes no less than 16.
			max_output_tokens: limit ? Math.max(16, limit - run.usage.completion_tokens) : undefined,
			...(tools.length > 0 && {
				tool_choice: choiceOf(setup, isFirst),
				parallel_tool_calls: setup.parallel_tool_calls ?? undefined,
			}),
		}),
	};
}

/** Parsing turns a long integer into text, so the model's own writing is used where it is at hand. */
function callsOf({ tool_calls, response }: JsonRecord): ToolCall[] {
	const written = recordsIn(recordOr(response).output);
	return recordsIn(tool_calls).map((call) => {
		const own = written.find(({ call_id }) => call_id === call.call_id);
		const called = { name: readText(call.name), arguments: readText(own?.arguments || call.args) };
		return { id: readText(call.call_id), type: 'function', function: called };
	});
}

const CUT_OFF: JsonRecord = {
	max_output_tokens: 'max_completion_tokens',
	content_filter: 'content_filter',
	incomplete: 'incomplete',
};

function fail(thread: StoredThread, run: Run, result: JsonRecord): void {
	const details = recordOr(result.details);
	const cause = readText(recordOr(result.error).message ?? result.error) || 'No answer came';
	// What was not sent stays, so the next run has the same messages and tool outputs.
	thread.conversation_id ||= readText(details.conversation_id);
	run.status = 'failed';
	run.last_error = {
		code: details.status === 429 ? 'rate_limit_exceeded' : 'server_error',
		message: `${cause.replace(/\.$/, '')}. ${readText(details.description)}`.trim(),
	};
}

function listAnswer(
	thread: StoredThread,
	run: Run,
	{ text, refusal }: JsonRecord,
	now: number,
): void {
	const content = [
		...(text ? [textPart(readText(text))] : []),
		...(refusal ? [{ type: 'refusal', refusal }] : []),
	];
	// After a finished run, clients take the newest message for the answer.
	if (content.length === 0 && run.status === 'requires_action') return;
	const reason = run.incomplete_reason;
	const fields = {
		role: 'assistant',
		content: content.length > 0 ? content : [textPart('')],
		assistant_id: setupOf(thread, run).assistant_id,
		run_id: run.id,
		...(reason && {
			status: 'incomplete',
			completed_at: null,
			incomplete_at: now,
			incomplete_details: { reason: reason === 'max_completion_tokens' ? 'max_tokens' : reason },
		}),
	};
	listMessage(thread, fields, now);
}

/** `result` is Generation's item, or its error item. */
export function applyResult(thread: StoredThread, run: Run, result: JsonRecord, now: number): void {
	if (result.stop_reason === undefined) {
		run.ended_at = now;
		return fail(thread, run, result);
	}
	thread.conversation_id = readText(result.conversation_id);
	thread.unsent = [];
	const usage = recordOr(result.usage);
	run.usage.prompt_tokens += Number(usage.input_tokens ?? 0);
	run.usage.completion_tokens += Number(usage.output_tokens ?? 0);
	run.usage.total_tokens += Number(usage.total_tokens ?? 0);
	run.calls = callsOf(result);
	// Its client was told that it expired. `expireRun` closes the calls.
	if (now >= run.expires_at) return;

	run.incomplete_reason = readText(CUT_OFF[readText(result.stop_reason)]) || undefined;
	if (run.calls.length > 0) {
		run.status = 'requires_action';
		run.expires_at = now + STEP_SECONDS;
	} else {
		run.status = run.incomplete_reason ? 'incomplete' : 'completed';
		run.ended_at = now;
	}
	listAnswer(thread, run, result, now);
}
