import type { JsonRecord } from '../input/values';
import type { ListQuery, MessageBody } from './bodies';
import { notFound } from './refusal';
import { newId, type Message, type StoredThread } from './state';

type Part = MessageBody['content'][number];

export const textPart = (value: string) => ({ type: 'text', text: { value, annotations: [] } });

/** Adds a message to those that the client can list. */
export function listMessage(thread: StoredThread, fields: JsonRecord, now: number): Message {
	const message = {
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
	};
	thread.messages.push(message);
	return message;
}

function forModel(part: Part): JsonRecord {
	if (part.type === 'text') return { type: 'input_text', text: part.text };
	const [source, detail] =
		part.type === 'image_url'
			? [{ image_url: part.image_url.url }, part.image_url.detail]
			: [{ file_id: part.image_file.file_id }, part.image_file.detail];
	return { type: 'input_image', ...source, detail: detail ?? 'auto' };
}

/** Adds a client's message, which the model gets with the next run. */
export function addMessage(thread: StoredThread, body: MessageBody, now: number): Message {
	const { role, content, metadata } = body;
	const sent = content.map(forModel);
	// The API takes an assistant's message in parts only with an ID that it gave out.
	const asText = () => sent.map(({ text }) => text).join('\n\n');
	thread.unsent.push({ type: 'message', role, content: role === 'user' ? sent : asText() });
	const parts = content.map((part) => (part.type === 'text' ? textPart(part.text) : part));
	return listMessage(thread, { role, content: parts, metadata: metadata ?? {} }, now);
}

export function pageOf({ messages }: StoredThread, query: ListQuery): JsonRecord {
	const { limit, order, after, before, run_id } = query;
	const ordered = order === 'asc' ? messages : messages.toReversed();
	const positionOf = (id: string) => {
		const position = ordered.findIndex((message) => message.id === id);
		if (position === -1) throw notFound('message', id);
		return position;
	};
	const rest = ordered
		.slice(after ? positionOf(after) + 1 : 0, before ? positionOf(before) : undefined)
		.filter((message) => !run_id || message.run_id === run_id);
	// Paging backwards gives the messages that lie next to the cursor.
	const data = before && !after ? rest.slice(-limit) : rest.slice(0, limit);
	return {
		object: 'list',
		data,
		first_id: data[0]?.id ?? null,
		last_id: data.at(-1)?.id ?? null,
		has_more: rest.length > limit,
	};
}
