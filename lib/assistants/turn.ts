// What Generation is asked for one turn of a run.
import { recordOr, withoutUnset, type JsonRecord } from '../input/values';
import { readAssistants } from '../tools/fromAssistant';
import { codeFilesOf } from './messages';
import { findLeftOutEntries, unsentItems, findWindowStart } from './modelInput';
import { newId, runConfigOf, type Run, type RunConfig, type StoredThread } from './state';

export interface ModelTurn {
	model: string;
	instructions: string;
	conversation_id: string;
	input: JsonRecord[];
	tools: object[];
	/** Further fields of the request. */
	extra_body: JsonRecord;
	/** Whether the client gets the text as it is written. */
	stream: boolean;
	run_id: string;
	/** For the answer, whose text may be on its way to the client before it is saved. */
	message_id: string;
}

/** A run without a new message was allowed, and a request without input is not. */
const CONTINUE_PROMPT = { type: 'message', role: 'developer', content: 'Write your next message.' };

/** JSON mode needs the word in the input. The Assistants API looked in the instructions too. */
const JSON_MODE_PROMPT = {
	type: 'message',
	role: 'developer',
	content: 'Write your next message in JSON.',
};

function buildTools(thread: StoredThread, { model, tools, tool_resources }: RunConfig): object[] {
	const resources = [tool_resources, thread.tool_resources];
	const stores = new Set(resources.flatMap((each) => each?.file_search?.vector_store_ids ?? []));
	const files = new Set(resources.flatMap((each) => each?.code_interpreter?.file_ids ?? []));
	const refused = [
		...findLeftOutEntries(thread),
		...thread.entries.filter((each) => each.refused === 'files'),
	];
	for (const id of refused.flatMap(({ message }) => (message ? codeFilesOf(message) : [])))
		files.delete(id);
	const assistant = {
		model,
		// In the Assistants API a function was strict only on request, and clients expect no null for a field left out.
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

function toTextFormat({ response_format: format }: RunConfig): JsonRecord | undefined {
	if (!format || format === 'auto') return undefined;
	return format.type === 'json_schema' ? { ...format.json_schema, type: format.type } : format;
}

function toToolChoice(
	{ tool_choice: choice }: RunConfig,
	tools: object[],
	isFirst: boolean,
): unknown {
	// A choice that forces a call would force one after every result too.
	if (!choice || (!isFirst && choice !== 'none')) return undefined;
	if (typeof choice !== 'object') return choice;
	if (choice.type === 'function') return { type: 'function', name: choice.function.name };
	// Without a vector store there is no file search, and the model has the attached files whole.
	return tools.some((tool) => recordOr(tool).type === choice.type) ? choice : undefined;
}

/** Every export has 1 for these, and reasoning models refuse them. */
const unlessDefault = (value?: number | null) => (value === 1 ? undefined : (value ?? undefined));

function withPrompt(unsent: JsonRecord[], format?: JsonRecord): JsonRecord[] {
	if (format?.type === 'json_object') return [...unsent, JSON_MODE_PROMPT];
	return unsent.length > 0 ? unsent : [CONTINUE_PROMPT];
}

/** Starts the conversation afresh where the thread has none that fits the run. */
export function buildModelTurn(
	thread: StoredThread,
	run: Run,
	{ isFirst, streams }: { isFirst: boolean; streams: boolean },
): ModelTurn {
	const setup = runConfigOf(thread, run);
	// The truncation window moves only between runs.
	const keptFrom = isFirst ? undefined : thread.conversation?.from;
	const from = keptFrom ?? findWindowStart(thread, setup);
	if (thread.conversation?.from !== from) thread.conversation = { id: '', from, to: from };
	const unsent = unsentItems(thread, thread.conversation);
	const tools = buildTools(thread, setup);
	const format = toTextFormat(setup);
	const limit = setup.max_completion_tokens;
	return {
		model: setup.model,
		instructions: setup.instructions ?? '',
		conversation_id: thread.conversation.id,
		input: withPrompt(unsent, format),
		// A retry cannot take back what was sent, which would spoil JSON.
		stream: streams && (format?.type ?? 'text') === 'text',
		run_id: run.id,
		message_id: newId('msg'),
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
				tool_choice: toToolChoice(setup, tools, isFirst),
				parallel_tool_calls: setup.parallel_tool_calls ?? undefined,
			}),
		}),
	};
}
