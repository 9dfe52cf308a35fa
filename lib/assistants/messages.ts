import difference from 'lodash/difference';
import union from 'lodash/union';

import type { JsonRecord } from '../input/values';
import type { MessageBody } from './bodies';
import { getById } from './page';
import { newId, type ThreadMessage, type StoredThread } from './state';

export const textContent = (value: string) => ({ type: 'text', text: { value, annotations: [] } });

export const messagesOf = ({ entries }: StoredThread) =>
	entries.flatMap(({ message, isDeleted }) => (message && !isDeleted ? message : []));

export const findMessage = (thread: StoredThread, id: string) =>
	getById('message', messagesOf(thread), id);

export const newMessage = (
	thread: StoredThread,
	fields: JsonRecord & Pick<ThreadMessage, 'role' | 'content'>,
	now: number,
): ThreadMessage => ({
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

export const codeFilesOf = ({ attachments }: ThreadMessage): string[] =>
	attachments
		.filter(({ tools }) => tools?.some(({ type }) => type === 'code_interpreter'))
		.map(({ file_id }) => file_id);

/** As in the Assistants API, a file for the code interpreter becomes a resource of the thread. */
function changeCodeFiles(
	thread: StoredThread,
	message: ThreadMessage,
	change: (threadFiles: string[], messageFiles: string[]) => string[],
): void {
	const own = codeFilesOf(message);
	if (own.length === 0) return;
	const code_interpreter = {
		file_ids: change(thread.tool_resources?.code_interpreter?.file_ids ?? [], own),
	};
	thread.tool_resources = { ...thread.tool_resources, code_interpreter };
}

/** Adds a client's message, which the model gets with the next run. */
export function addMessage(thread: StoredThread, body: MessageBody, now: number): ThreadMessage {
	const fields = {
		role: body.role,
		content: body.content.map((part) => (part.type === 'text' ? textContent(part.text) : part)),
		attachments: body.attachments ?? [],
		metadata: body.metadata ?? {},
	};
	const message = newMessage(thread, fields, now);
	thread.entries.push({ message });
	changeCodeFiles(thread, message, union);
	return message;
}

export function deleteMessage(thread: StoredThread, id: string): void {
	const wanted = findMessage(thread, id);
	const index = thread.entries.findIndex(({ message }) => message === wanted);
	changeCodeFiles(thread, wanted, difference);
	const message = { ...wanted, content: [], attachments: [], metadata: {} };
	thread.entries[index] = { message, isDeleted: true };
	// The provider's copy still holds the message, so the next run starts a new one.
	if (index < (thread.conversation?.to ?? 0)) delete thread.conversation;
}
