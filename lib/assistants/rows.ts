// A table row for each assistant and each thread.
import { tryParseJson } from '../input/json';
import { Problem } from '../input/problem';
import { recordOr, stringOr, type JsonRecord } from '../input/values';
import { fromFormat1, type Format1Thread } from './migrate';
import { notFound } from './refusal';
import type { Assistant, StoredThread } from './state';

/** A change to what `data` holds needs a new number, and a migration. */
const FORMAT = 2;

export interface Row {
	object_id: string;
	/** Counts the writes. A row is written only if it is still at the revision that was read. */
	revision: number;
	data: string;
}

interface Tombstone {
	id: string;
	created_at?: number;
	deleted: true;
}

interface StoredKinds {
	assistant: Assistant;
	thread: StoredThread;
}

const PREFIXES = { assistant: 'asst_', thread: 'thread_' };

/** The rows that were read for one request. */
export class Rows {
	constructor(private readonly rows: readonly JsonRecord[]) {}

	/** A copy of its own, which the caller may change. */
	find<Kind extends keyof StoredKinds>(kind: Kind, id: string): StoredKinds[Kind] | undefined {
		const row = id.startsWith(PREFIXES[kind]) && this.rowOf(id);
		if (!row) return undefined;
		const { format, deleted, ...value } = recordOr(tryParseJson(stringOr(row.data)));
		if (format !== 1 && format !== FORMAT) {
			throw new Problem(
				`The table's row for '${id}' cannot be read`,
				"Its 'data' was edited, or written by a newer version of this package. Restore the row, or update the package.",
			);
		}
		if (deleted) return undefined;
		const isOld = format === 1 && kind === 'thread';
		return (isOld ? fromFormat1(value as unknown as Format1Thread) : value) as StoredKinds[Kind];
	}

	get<Kind extends keyof StoredKinds>(kind: Kind, id: string): StoredKinds[Kind] {
		const value = this.find(kind, id);
		if (!value) throw notFound(kind, id);
		return value;
	}

	/** Oldest first, with the deleted ones, since a client may page on from one. */
	assistants(): Array<(Assistant & { deleted?: never }) | Tombstone> {
		return this.rows
			.filter(({ object_id }) => stringOr(object_id).startsWith(PREFIXES.assistant))
			.sort((a, b) => Number(a.id) - Number(b.id))
			.map(
				({ object_id, data }) =>
					this.find('assistant', stringOr(object_id)) ?? (JSON.parse(stringOr(data)) as Tombstone),
			)
			.sort((a, b) => Number(a.created_at) - Number(b.created_at));
	}

	/** The row that holds `value` next. A deleted object's row stays, so that no late write revives it. */
	next(value: Assistant | StoredThread | Tombstone): Row {
		return {
			object_id: value.id,
			revision: Number(this.rowOf(value.id)?.revision ?? 0) + 1,
			data: JSON.stringify({ format: FORMAT, ...value }),
		};
	}

	private rowOf(id: string): JsonRecord | undefined {
		return this.rows.find(({ object_id }) => object_id === id);
	}
}
