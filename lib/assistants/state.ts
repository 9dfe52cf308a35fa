// What the endpoint keeps of each assistant and each thread.
import { randomBytes } from 'node:crypto';

import type { JsonRecord } from '../input/values';
import type { AssistantBody, MessageBody, RunSettings, ThreadBody } from './bodies';

export type Assistant = AssistantBody & { id: string };

export interface ThreadMessage extends JsonRecord {
	id: string;
	role: MessageBody['role'];
	created_at: number;
	run_id: string | null;
	content: JsonRecord[];
	attachments: NonNullable<MessageBody['attachments']>;
}

export interface RunToolCall {
	id: string;
	type: 'function';
	function: { name: string; arguments: string };
}

export type RunUsage = Record<'prompt_tokens' | 'completion_tokens' | 'total_tokens', number>;

/** The calls of one turn. */
export interface CallStep {
	id: string;
	run_id: string;
	created_at: number;
	ended_at?: number;
	status: 'in_progress' | 'completed' | 'cancelled' | 'expired';
	functions: Array<RunToolCall & { output?: string }>;
	/** File searches and code that the provider ran, as a run step shows them. */
	hosted: JsonRecord[];
}

/** A thread is a list of messages and of steps with calls, in the order in which the model reads them. */
export type ThreadEntry = (
	{ message: ThreadMessage; calls?: never } | { calls: CallStep; message?: never }
) & {
	/** Of the turn that ended with this entry. */
	usage?: RunUsage;
	/** What the provider refused of it. */
	refused?: 'content' | 'files';
	/** A deleted message keeps its place without its content, since a client may page on from it. */
	isDeleted?: true;
};

/** An assistant's settings, with a run's own laid over them. */
export type RunConfig = RunSettings & { model: string };

export interface Run {
	id: string;
	/** Its place in the thread's `setups`. */
	setup: number;
	status:
		| 'in_progress'
		| 'requires_action'
		| 'completed'
		| 'incomplete'
		| 'failed'
		| 'cancelled'
		| 'expired';
	created_at: number;
	expires_at: number;
	ended_at?: number;
	usage: RunUsage;
	last_error?: { code: string; message: string };
	incomplete_reason?: string;
	metadata: Record<string, string>;
}

/** The provider's copy of a thread's entries, from number `from` up to `to`. It can always be made again. */
export interface Conversation {
	id: string;
	from: number;
	to: number;
}

export interface StoredThread extends Pick<ThreadBody, 'tool_resources' | 'metadata'> {
	id: string;
	created_at: number;
	entries: ThreadEntry[];
	conversation?: Conversation;
	runs: Run[];
	/** Runs mostly have the same instructions and tools, which are kept once. */
	setups: RunConfig[];
}

export const newId = (prefix: string) => `${prefix}_${randomBytes(12).toString('hex')}`;

export const runConfigOf = ({ setups }: StoredThread, run: Run) => setups[run.setup] as RunConfig;
