// What the endpoint keeps: a table row for each assistant and each thread.
import { randomBytes } from 'node:crypto';

import { Problem } from '../input/problem';
import { recordOr, stringOr, type JsonRecord } from '../input/values';
import { tryParseJson } from '../input/json';
import type { AssistantBody, RunBody, ThreadBody } from './bodies';
import { notFound } from './refusal';

/** A change to what `data` holds needs a new number, and a migration. */
const FORMAT = 1;

export interface Row {
	object_id: string;
	/** Counts the writes. A row is written only if it is still at the revision that was read. */
	revision: number;
	data: string;
}

export type Assistant = AssistantBody & { id: string };

export interface Message extends JsonRecord {
	id: string;
	run_id: string | null;
}

export interface ToolCall {
	id: string;
	type: 'function';
	function: { name: string; arguments: string };
}

/** An assistant's settings, with a run's own laid over them. */
export type Setup = Omit<RunBody, 'additional_instructions' | 'additional_messages' | 'metadata'> &
	Pick<AssistantBody, 'model' | 'tool_resources'>;

export interface Run {
	id: string;
	/** Its place in the thread's `setups`. */
	setup: number;
	status: 'in_progress' | 'requires_action' | 'completed' | 'incomplete' | 'failed' | 'expired';
	created_at: number;
	expires_at: number;
	ended_at?: number;
	/** The calls that the client has to answer. */
	calls: ToolCall[];
	usage: Record<'prompt_tokens' | 'completion_tokens' | 'total_tokens', number>;
	last_error?: { code: string; message: string };
	incomplete_reason?: string;
	metadata: Record<string, string>;
}

export interface StoredThread extends Pick<ThreadBody, 'tool_resources'> {
	id: string;
	/** Holds what the model has seen. The first run creates it. */
	conversation_id: string;
	/** Responses items that are not in the conversation yet. */
	unsent: JsonRecord[];
	messages: Message[];
	runs: Run[];
	/** Runs mostly have the same instructions and tools, which are kept once. */
	setups: Setup[];
}

export const newId = (prefix: string) => `${prefix}_${randomBytes(12).toString('hex')}`;

export const toRow = (value: Assistant | StoredThread, revision: number): Row => ({
	object_id: value.id,
	revision,
	data: JSON.stringify({ format: FORMAT, ...value }),
});

interface Kinds {
	assistant: Assistant;
	thread: StoredThread;
}

const PREFIXES = { assistant: 'asst_', thread: 'thread_' };

/** A copy of its own, which the caller may change. */
export function load<Kind extends keyof Kinds>(
	rows: readonly JsonRecord[],
	kind: Kind,
	id: string,
): { value: Kinds[Kind]; revision: number } {
	const row = id.startsWith(PREFIXES[kind]) && rows.find(({ object_id }) => object_id === id);
	if (!row) throw notFound(kind, id);
	const { format, ...value } = recordOr(tryParseJson(stringOr(row.data)));
	if (format !== FORMAT) {
		throw new Problem(
			`The table's row for '${id}' cannot be read`,
			"Its 'data' was edited, or written by a newer version of this package. Restore the row, or update the package.",
		);
	}
	return { value: value as unknown as Kinds[Kind], revision: Number(row.revision) };
}
