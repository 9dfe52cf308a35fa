import type OpenAI from 'openai';

import { Problem } from '../../input/problem';
import { recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import type { Connection } from './connection';
import { ServerError } from '../errors/ServerError';
import { mayHaveReachedServer } from '../errors/retry';

const PAGE_SIZE = 100;

export type ListPage = (
	client: OpenAI,
	page: { limit: number; after?: string },
) => PromiseLike<{ data: unknown[]; has_more: boolean }>;

/** Up to `limit` entries of a list. Each page is retried by itself. */
export async function listEntries(
	connection: Connection,
	limit: number,
	list: ListPage,
): Promise<JsonRecord[]> {
	const entries: JsonRecord[] = [];
	const cursors = new Set<string | undefined>();
	for (let after: string | undefined; !cursors.has(after);) {
		cursors.add(after);
		const query = { limit: Math.min(PAGE_SIZE, limit - entries.length), after };
		const page = await connection.send((client) => list(client, query));
		for (const entry of recordsIn(page.data)) entries.push(entry);
		if (!page.has_more || entries.length >= limit) return entries.slice(0, limit);
		after = stringOr(recordOr(page.data.at(-1)).id) || after;
	}
	throw new Problem(
		'The server says that the list goes on, but does not give its next page',
		`Turn off 'Return All' and set a 'Limit' of at most ${PAGE_SIZE}.`,
	);
}

/** A delete whose reply was lost finds nothing when it is repeated, and that is a success. */
export async function deleteResource(
	connection: Connection,
	id: string,
	call: (client: OpenAI) => PromiseLike<unknown>,
): Promise<JsonRecord> {
	let mayBeGone = false;
	const reply = await connection.send(async () => {
		try {
			return await connection.sendOnce(call);
		} catch (error) {
			if (!(error instanceof ServerError)) throw error;
			if (mayBeGone && error.facts.status === 404) return undefined;
			mayBeGone ||= mayHaveReachedServer(error.facts);
			throw error;
		}
	});
	if (recordOr(reply).deleted !== false) return { id, deleted: true };
	throw new Problem(
		`The server did not delete ${id}`,
		'Check that the key may delete it, and try again.',
	);
}
