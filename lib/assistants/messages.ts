import type { JsonRecord } from '../input/values';
import type { MessageBody } from './bodies';
import { oneOf } from './page';
import { newId, type Message, type StoredThread } from './state';

export const textPart = (value: string) => ({ type: 'text', text: { value, annotations: [] } });

export const messagesOf = ({ entries }: StoredThread) =>
	entries.flatMap(({ message }) => message ?? []);

export const findMessage = (thread: StoredThread, id: string) =>
	oneOf('message', messagesOf(thread), id);

export const newMessage = (
	thread: StoredThread,
	fields: JsonRecord & Pick<Message, 'role' | 'content'>,
	now: number,
): Message => ({
	id: newId('msg'),
	object: 'thread.message',
	created_at: now,
	thread_id: thread.id,
	status: 'completed',
	completed_at: now,
	incomplete_at: null,
	incomplete_details: null,
	assistant_id: null,
	run_id: null,
	attachments: [],
	metadata: {},
	...fields,
});

/** As in the Assistants API, a file for the code interpreter becomes a resource of the thread. */
function addCodeFiles(thread: StoredThread, { attachments }: Message): void {
	const added = attachments
		.filter(({ tools }) => tools?.some(({ type }) => type === 'code_interpreter'))
		.map(({ file_id }) => file_id);
	if (added.length === 0) return;
	const had = thread.tool_resources?.code_interpreter?.file_ids ?? [];
	const code_interpreter = { file_ids: [...new Set([...had, ...added])] };
	thread.tool_resources = { ...thread.tool_resources, code_interpreter };
}

/** Adds a client's message, which the model gets with the next run. */
export function addMessage(thread: StoredThread, body: MessageBody, now: number): Message {
	const fields = {
		role: body.role,
		content: body.content.map((part) => (part.type === 'text' ? textPart(part.text) : part)),
		attachments: body.attachments ?? [],
		metadata: body.metadata ?? {},
	};
	const message = newMessage(thread, fields, now);
	thread.entries.push({ message });
	addCodeFiles(thread, message);
	return message;
}

export function deleteMessage(thread: StoredThread, id: string): void {
	const wanted = findMessage(thread, id);
	const at = thread.entries.findIndex(({ message }) => message === wanted);
	thread.entries.splice(at, 1);
	if (at < (thread.conversation?.to ?? 0)) delete thread.conversation;
}
