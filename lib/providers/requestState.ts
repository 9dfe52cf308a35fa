import union from 'lodash/union';

import type { CallItem, HistoryItem } from '../history/items';

/** Under a memory sub-node a thread is in `replay`. */
export type HistoryMode = 'replay' | 'previousResponse' | 'conversation';

/** The part of a thread that a request is built from. A model works on a copy, and may repair that. */
export interface RequestState {
	readonly state: HistoryMode;
	/** Responses so far. */
	readonly turn: number;
	/** What the model has seen. Only `replay` keeps it. */
	history: HistoryItem[];
	/** What it has yet to see. */
	pending: HistoryItem[];
	/** In a conversation, the calls that `pending` answers. */
	calls?: CallItem[];
	readonly responseId?: string;
	conversationId?: string;
	/** The newest item known to be in the conversation, or `null` for an empty one. */
	lastItemId?: string | null;
	/** The same, before this thread added anything. */
	startItemId?: string | null;
	/** The start of the thread's message, by which to name it once others have followed it. */
	readonly question?: string;
	/** An earlier try may have sent what is pending, or another execution may have answered it. */
	isUnsure?: boolean;
	/** Files uploaded for the code interpreter. */
	uploads?: string[];
	/** The model has refused to give encrypted reasoning. */
	withoutReasoning?: boolean;
	/** The server takes only text in a tool's result. */
	filesApart?: boolean;
	/** The server has refused to load tools on demand. */
	needsAllTools?: boolean;
	/** The fallback model has taken over. */
	hasFallenBack?: boolean;
	warnings: string[];
}

export function addWarning(requestState: RequestState, ...warnings: string[]): void {
	requestState.warnings = union(requestState.warnings, warnings);
}
