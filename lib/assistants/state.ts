// What the endpoint keeps of each assistant and each thread.
import { randomBytes } from 'node:crypto';

import type { JsonRecord } from '../input/values';
import type { AssistantBody, MessageBody, RunSettings, ThreadBody } from './bodies';

export type Assistant = AssistantBody & { id: string };

export interface Message extends JsonRecord {
	id: string;
	role: MessageBody['role'];
	created_at: number;
	run_id: string | null;
	content: JsonRecord[];
	attachments: NonNullable<MessageBody['attachments']>;
}

export interface ToolCall {
	id: string;
	type: 'function';
	function: { name: string; arguments: string };
}

export type Usage = Record<'prompt_tokens' | 'completion_tokens' | 'total_tokens', number>;

/** The calls of one turn. */
export interface Calls {
	id: string;
	run_id: string;
	created_at: number;
	ended_at?: number;
	status: 'in_progress' | 'completed' | 'cancelled' | 'expired';
	functions: Array<ToolCall & { output?: string }>;
	/** File searches and code that the provider ran, as a run step shows them. */
	hosted: JsonRecord[];
}

export type Entry = ({ message: Message; calls?: never } | { calls: Calls; message?: never }) & {
	/** Of the turn that ended with this entry. */
	usage?: Usage;
	/** What the provider would not take of it. */
	refused?: 'content' | 'files';
	/** A deleted message keeps its place without its content, since a client may page on from it. */
	isDeleted?: true;
};

/** An assistant's settings, with a run's own laid over them. */
export type Setup = RunSettings & { model: string };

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
	usage: Usage;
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
	entries: Entry[];
	conversation?: Conversation;
	runs: Run[];
	/** Runs mostly have the same instructions and tools, which are kept once. */
	setups: Setup[];
}

export const newId = (prefix: string) => `${prefix}_${randomBytes(12).toString('hex')}`;

export const setupOf = ({ setups }: StoredThread, run: Run) => setups[run.setup] as Setup;
