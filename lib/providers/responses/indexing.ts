import { setTimeout as sleep } from 'node:timers/promises';

import type { VectorStoreFile } from 'openai/resources/vector-stores/files';

import { Problem } from '../../input/problem';
import type { Connection } from './connection';
import { isOfKind } from '../errors/ServerError';

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [200, 3000];
const MAX_MISSES = 8;

const INDEXING_FIXES: Record<string, string> = {
	unsupported_file:
		'Convert it to a type that file search reads, such as PDF, DOCX, Markdown or plain text.',
	invalid_file:
		'Check that it opens, has no password, and holds text rather than only scanned pages.',
};

/** The file once it is indexed. `deadline` is a time in milliseconds, as `Date.now()` gives. */
export async function untilIndexed(
	connection: Connection,
	added: VectorStoreFile,
	deadline: number,
): Promise<VectorStoreFile> {
	const { id, vector_store_id } = added;
	let [file, misses] = [added, 0];
	// The first look comes at once, since the file may have waited behind others.
	for (
		let pause = 0;
		file.status === 'in_progress';
		pause = Math.min(pause * 2 || FIRST_PAUSE_MS, LONGEST_PAUSE_MS)
	) {
		const left = deadline - Date.now();
		if (pause > 0 && left <= 0) {
			throw new Problem(
				'It was still being indexed when the time ran out',
				"The server carries on. Check later with 'Get Many Files', or raise the option 'Max Wait'.",
				{ status: file.status },
			);
		}
		await sleep(Math.max(0, Math.min(pause, left)), undefined, { signal: connection.signal });
		try {
			file = await connection.send((client) =>
				client.vectorStores.files.retrieve(id, { vector_store_id }),
			);
		} catch (error) {
			// For a moment after a file is attached, the store may deny having it.
			if (!isOfKind(error, 'not_found') || ++misses > MAX_MISSES) throw error;
		}
	}
	return file;
}

export function checkIndexing({ status, last_error }: VectorStoreFile): void {
	if (status !== 'failed' && status !== 'cancelled') return;
	throw new Problem(
		last_error?.message ?? `Its indexing has the status '${status}'`,
		INDEXING_FIXES[last_error?.code ?? ''] ?? 'Add the file again.',
		{ status, code: last_error?.code },
	);
}
