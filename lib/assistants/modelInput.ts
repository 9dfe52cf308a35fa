// A thread's entries as the items of the Responses API.
import { readText, recordOr, type JsonRecord } from '../input/values';
import type {
	CallStep,
	Conversation,
	ThreadEntry,
	ThreadMessage,
	RunConfig,
	StoredThread,
} from './state';

/** A rough measure, since `max_prompt_tokens` was always a best effort. */
const CHARACTERS_PER_TOKEN = 4;

const asError = (error: string) => JSON.stringify({ error });

function toInputPart(part: JsonRecord): JsonRecord {
	if (part.type === 'text' || part.type === 'refusal')
		return { type: 'input_text', text: readText(part.refusal ?? recordOr(part.text).value) };
	const { url, file_id, detail } = recordOr(part.image_url ?? part.image_file);
	const source = url ? { image_url: url } : { file_id };
	return { type: 'input_image', ...source, detail: detail ?? 'auto' };
}

const UNREADABLE_FILE = { type: 'input_text', text: '(A file that can no longer be read)' };

function messageItems(
	{ role, content, attachments }: ThreadMessage,
	sendsFiles: boolean,
): JsonRecord[] {
	const items: JsonRecord[] = [];
	const parts = content.map(toInputPart);
	const files = attachments
		.filter(({ tools }) => !tools?.length || tools.some(({ type }) => type === 'file_search'))
		.map(({ file_id }) => ({ type: 'input_file', file_id }));
	if (role === 'assistant') {
		// The API takes an assistant's message in parts only with an ID that it gave out.
		const text = parts.map((part) => part.text).join('\n\n');
		if (text) items.push({ type: 'message', role, content: text });
	}
	// Only a user's message can hold files.
	const userParts: JsonRecord[] = role === 'assistant' ? files : [...parts, ...files];
	if (userParts.length > 0) {
		const readable = userParts.map((part) =>
			sendsFiles || part.type === 'input_text' ? part : UNREADABLE_FILE,
		);
		items.push({ type: 'message', role: 'user', content: readable });
	}
	return items;
}

const outputItems = ({ functions, status }: CallStep, isRefused: boolean) =>
	functions.map(({ id, output }) => ({
		type: 'function_call_output',
		call_id: id,
		output: isRefused
			? asError('The call was answered, but the provider refused the output.')
			: (output ?? asError(`The run ${status} before this call was answered.`)),
	}));

function entryToItems({ message, calls, refused }: ThreadEntry, isLeftOut = false): JsonRecord[] {
	if (message) return isLeftOut ? [] : messageItems(message, refused !== 'files');
	return [
		...calls.functions.map(({ id, function: called }) => ({
			type: 'function_call',
			call_id: id,
			...called,
		})),
		...outputItems(calls, isLeftOut),
	];
}

/** The first entry that a run's truncation settings let the model see. The newest is always seen. */
export function findWindowStart({ entries }: StoredThread, setup: RunConfig): number {
	const { truncation_strategy: strategy, max_prompt_tokens: limit } = setup;
	let messages = (strategy?.type === 'last_messages' && strategy.last_messages) || Infinity;
	if (!limit && messages === Infinity) return 0;
	const fixed = JSON.stringify([setup.instructions, setup.tools]).length;
	let room = (limit ?? Infinity) * CHARACTERS_PER_TOKEN - fixed;
	const lastOutside = entries.findLastIndex((entry) => {
		room -= JSON.stringify(entryToItems(entry)).length;
		const isOutside = room < 0 || messages === 0;
		if (entry.message && !entry.isDeleted) messages--;
		return isOutside;
	});
	return Math.max(0, Math.min(lastOutside + 1, entries.length - 1));
}

/** The first entry that the conversation lacks, wholly or in part: it has its last calls, but not their outputs. */
function findFirstUnsent({ entries }: StoredThread, { from, to }: Conversation): number {
	return to > from && entries[to - 1]?.calls?.functions.length ? to - 1 : to;
}

/**
 * The refused entries that are not sent again. A refused message is left out only once a newer one
 * follows: until then a run is a retry, and an answer that ignored the question would be wrong.
 */
export function findLeftOutEntries({ entries }: StoredThread): ThreadEntry[] {
	const newest = entries.findLastIndex(
		({ message, refused, isDeleted }) =>
			message?.role === 'user' && refused !== 'content' && !isDeleted,
	);
	return entries.filter(
		({ refused, calls }, at) => refused === 'content' && (calls ?? at < newest),
	);
}

export function unsentItems(thread: StoredThread, conversation: Conversation): JsonRecord[] {
	const { entries } = thread;
	const leftOut = findLeftOutEntries(thread);
	const first = findFirstUnsent(thread, conversation);
	return entries.slice(first).flatMap((entry, offset) => {
		const at = first + offset;
		const isLeftOut = leftOut.includes(entry);
		return entry.calls && at < conversation.to
			? outputItems(entry.calls, isLeftOut)
			: entryToItems(entry, isLeftOut);
	});
}
