import { setTimeout as sleep } from 'node:timers/promises';

import type { ConversationInputItem } from 'openai/resources/conversations/conversations';
import type { ItemListParams } from 'openai/resources/conversations/items';
import type { ResponseInputItem } from 'openai/resources/responses/responses';

import { Problem } from '../../input/problem';
import { recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import { toWireItems } from '../../history/wireItems';
import {
	asHistoryItem,
	callIdOf,
	isToolOutput,
	isCall,
	firstTextOf,
	type HistoryItem,
} from '../../history/items';
import type { Connection } from './connection';
import { ServerError } from '../errors/ServerError';
import { mayHaveReachedServer, retryDelay } from '../errors/retry';

const CHUNK_SIZE = 20;

/** The SDK's type is a closed list, and a history may hold items that are newer than it. */
export const toSdkItems = (items: readonly HistoryItem[]) =>
	toWireItems(items) as unknown as Array<ResponseInputItem & ConversationInputItem>;

/** A chunk does not end on reasoning, which the API wants together with the item after it. */
function splitIntoChunks(items: readonly HistoryItem[]): HistoryItem[][] {
	const chunks: HistoryItem[][] = [];
	for (let start = 0; start < items.length;) {
		const chunk = items.slice(start, start + CHUNK_SIZE);
		const whole = chunk.findLastIndex((item) => item.type !== 'reasoning') + 1;
		const size = whole > 0 && start + CHUNK_SIZE < items.length ? whole : chunk.length;
		chunks.push(chunk.slice(0, size));
		start += size;
	}
	return chunks;
}

/** What stays the same between an item as it is sent and as the server lists it. */
export function fingerprintItem(item: HistoryItem): string {
	if (isCall(item) || isToolOutput(item)) return JSON.stringify([item.type, callIdOf(item)]);
	return JSON.stringify([item.role ?? item.type, firstTextOf(item).toWellFormed()]);
}

async function listItems(connection: Connection, id: string, query: ItemListParams) {
	const page = await connection.send((client) => client.conversations.items.list(id, query));
	return recordsIn(page.data).map(asHistoryItem);
}

/** `after` is the ID of the conversation's newest item before the chunk, if it has any. */
async function writeChunk(
	connection: Connection,
	conversationId: string,
	chunk: HistoryItem[],
	after?: string,
): Promise<JsonRecord[]> {
	let allowedRetries = connection.maxRetries;
	for (let retry = 1; ; retry++) {
		try {
			const reply = await connection.send(
				(client) => client.conversations.items.create(conversationId, { items: toSdkItems(chunk) }),
				{ repeatable: false },
			);
			return recordsIn(recordOr(reply).data);
		} catch (error) {
			if (!(error instanceof ServerError) || !mayHaveReachedServer(error.facts)) throw error;
			// The pause also gives a write that is still under way the time to show.
			const delay = retryDelay(error.facts, retry);
			await sleep(delay ?? 0, undefined, { signal: connection.signal });
			const query = { order: 'asc', after, limit: chunk.length } as const;
			const found = await listItems(connection, conversationId, query).catch(() => undefined);
			connection.signal?.throwIfAborted();
			if (found?.map(fingerprintItem).join() === chunk.map(fingerprintItem).join()) return found;
			// Someone else wrote in between, or the server may still be working on the request.
			if (found?.length !== 0 || error.facts.code === 'timeout' || error.facts.status === 504) {
				const details = { ...error.details, items_unsure: chunk.length };
				throw new Problem(error.message, error.fix, details, { cause: error });
			}
			// The first dead keep-alive connection does not count as a retry.
			if (error.facts.wasIdle && allowedRetries === connection.maxRetries) allowedRetries++;
			if (delay === undefined || retry > allowedRetries) throw error;
		}
	}
}

/** The error for a write that broke off after `added` items. */
function partialWriteProblem(cause: Problem, id: string, added: number, total: number): Problem {
	const unsure = Number(cause.details.items_unsure ?? 0);
	if (added + unsure === 0) return cause;
	const next =
		unsure > 0
			? `The next ${unsure} may have been added too: list the conversation's items before you add the rest.`
			: `Add the rest to that conversation, from item ${added + 1} on.`;
	return new Problem(
		`Only ${added} of ${total} items are known to be in the conversation ${id}: ${cause.message}`,
		`${next} ${cause.fix}`,
		{
			...cause.details,
			conversation_id: id,
			items_added: added,
			items_unsure: unsure,
			items_total: total,
		},
		{ cause },
	);
}

/**
 * Adds any number of items in order, each at most once, and gives them as the server stored them.
 * Where nothing was written, the server's failure is thrown as it is.
 */
export async function addItems(
	connection: Connection,
	conversationId: string,
	items: readonly HistoryItem[],
	alreadyAdded = 0,
): Promise<JsonRecord[]> {
	const written: JsonRecord[] = [];
	let added = alreadyAdded;
	const newest = () => listItems(connection, conversationId, { order: 'desc', limit: 1 });
	for (const chunk of splitIntoChunks(items.slice(alreadyAdded))) {
		try {
			const lastId = stringOr(written.at(-1)?.id || (await newest())[0]?.id) || undefined;
			written.push(...(await writeChunk(connection, conversationId, chunk, lastId)));
			added += chunk.length;
		} catch (error) {
			if (!(error instanceof Problem)) throw error;
			throw partialWriteProblem(error, conversationId, added, items.length);
		}
	}
	return written;
}

/** A repeated create can leave an unused conversation behind, but never doubles a message in one. */
export async function createConversation(
	connection: Connection,
	items: readonly HistoryItem[],
	metadata?: Record<string, string>,
): Promise<JsonRecord> {
	const [first] = splitIntoChunks(items);
	const conversation = await connection.send((client) =>
		client.conversations.create({ items: first && toSdkItems(first), metadata }),
	);
	await addItems(connection, conversation.id, items, first?.length ?? 0);
	return { ...conversation };
}
