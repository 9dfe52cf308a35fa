import type { VectorStoreFile } from 'openai/resources/vector-stores/files';

import { Problem } from '../../input/problem';
import type { Connection } from './connection';
import { isOfKind } from '../errors/ServerError';
import { poll } from './poll';

/** For a moment after a file is attached, the store may deny having it. These take about 15 seconds. */
const MAX_MISSES = 10;

const INDEXING_FIXES: Record<string, string> = {
	unsupported_file:
		'Convert it to a type that file search reads, such as PDF, DOCX, Markdown or plain text.',
	invalid_file:
		'Check that it opens, has no password, and holds text rather than only scanned pages.',
};

const isIndexing = ({ status }: VectorStoreFile) => status === 'in_progress';

/** The file once it is indexed. `deadline` is a time in milliseconds, as `Date.now()` gives. */
export async function waitUntilIndexed(
	connection: Connection,
	added: VectorStoreFile,
	deadline: number,
): Promise<VectorStoreFile> {
	if (!isIndexing(added)) return added;
	let misses = 0;
	const refresh = async (last: VectorStoreFile) => {
		try {
			return await connection.send((client) =>
				client.vectorStores.files.retrieve(added.id, { vector_store_id: added.vector_store_id }),
			);
		} catch (error) {
			misses++;
			if (!isOfKind(error, 'not_found') || misses > MAX_MISSES) throw error;
			return last;
		}
	};
	// The first check comes without a pause, since the file may have waited behind others.
	const initial = await refresh(added);
	const { signal } = connection;
	const file = await poll({ initial, refresh, isPending: isIndexing, deadline, signal });
	if (!isIndexing(file)) return file;
	throw new Problem(
		'It was still being indexed when the time ran out',
		"The server carries on. Check later with 'Get Many Files', or raise the option 'Max Wait'.",
		{ status: file.status },
	);
}

export function checkIndexing({ status, last_error }: VectorStoreFile): void {
	if (status !== 'failed' && status !== 'cancelled') return;
	throw new Problem(
		last_error?.message ?? `Its indexing has the status '${status}'`,
		INDEXING_FIXES[last_error?.code ?? ''] ?? 'Add the file again.',
		{ status, code: last_error?.code },
	);
}
