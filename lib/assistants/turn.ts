// What Generation is asked for one turn of a run.
import { recordOr, withoutUnset, type JsonRecord } from '../input/values';
import { readAssistants } from '../tools/fromAssistant';
import { codeFilesOf } from './messages';
import { leftOutOf, unsentItems, windowStart } from './modelInput';
import { newId, setupOf, type Run, type Setup, type StoredThread } from './state';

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
const GO_ON = { type: 'message', role: 'developer', content: 'Write your next message.' };

/** JSON mode needs the word in the input. The Assistants API looked in the instructions too. */
const IN_JSON = { type: 'message', role: 'developer', content: 'Write your next message in JSON.' };

function toolsOf(thread: StoredThread, { model, tools, tool_resources }: Setup): object[] {
	const resources = [tool_resources, thread.tool_resources];
	const stores = new Set(resources.flatMap((each) => each?.file_search?.vector_store_ids ?? []));
	const files = new Set(resources.flatMap((each) => each?.code_interpreter?.file_ids ?? []));
	const refused = [
		...leftOutOf(thread),
		...thread.entries.filter((each) => each.refused === 'files'),
	];
	for (const id of refused.flatMap(({ message }) => (message ? codeFilesOf(message) : [])))
		files.delete(id);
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

function choiceOf({ tool_choice: choice }: Setup, tools: object[], isFirst: boolean): unknown {
	// A choice that forces a call would force one after every result too.
	if (!choice || (!isFirst && choice !== 'none')) return undefined;
	if (typeof choice !== 'object') return choice;
	if (choice.type === 'function') return { type: 'function', name: choice.function.name };
	// Without a vector store there is no file search, and the model has the attached files whole.
	return tools.some((tool) => recordOr(tool).type === choice.type) ? choice : undefined;
}

/** Every export has 1 for these, and reasoning models refuse them. */
const unlessDefault = (value?: number | null) => (value === 1 ? undefined : (value ?? undefined));

/** Starts the conversation afresh where the thread has none that fits the run. */
export function turnFor(
	thread: StoredThread,
	run: Run,
	{ isFirst, streams }: { isFirst: boolean; streams: boolean },
): ModelTurn {
	const setup = setupOf(thread, run);
	const from = (isFirst ? undefined : thread.conversation?.from) ?? windowStart(thread, setup);
	if (thread.conversation?.from !== from) thread.conversation = { id: '', from, to: from };
	const unsent = unsentItems(thread, thread.conversation);
	const [tools, format] = [toolsOf(thread, setup), formatOf(setup)];
	const limit = setup.max_completion_tokens;
	return {
		model: setup.model,
		instructions: setup.instructions ?? '',
		conversation_id: thread.conversation.id,
		input:
			format?.type === 'json_object' ? [...unsent, IN_JSON] : unsent.length > 0 ? unsent : [GO_ON],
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
				tool_choice: choiceOf(setup, tools, isFirst),
				parallel_tool_calls: setup.parallel_tool_calls ?? undefined,
			}),
		}),
	};
}
