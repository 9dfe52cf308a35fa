import type { Tariff } from '../cost/price';
import type { JsonRecord } from '../input/values';
import type { HistoryItem } from '../history/items';
import type { Toolset } from '../tools/calls/plan';
import type { Reading, Transcript } from '../ledger/thread';

/** Takes the answer's text as it is written. */
export interface TextListener {
	write: (text: string) => Promise<void>;
	/** Another attempt begins, so the text starts again. */
	restart(): void;
}

export interface ModelRequest {
	instructions: string;
	toolset: Toolset;
	/** In the form of the Responses API. */
	toolChoice?: unknown;
	listener?: TextListener;
	/** An earlier run of the node may have sent this turn already. */
	isRepeat: boolean;
}

export interface Reply {
	reading: Reading;
	/** Images and files that the model made, as n8n binary data. */
	files: object[];
	tariff: Tariff;
	/** The status of a background response that has not ended. */
	runningAs?: string;
	/** The provider's whole response, without secrets. */
	raw(): JsonRecord;
}

/**
 * What a turn learned. Even a failed one may have created a conversation, repaired the history or
 * found cause for a warning, so both kinds give the transcript as the request left it.
 */
export type TurnResult =
	| { transcript: Transcript; reply: Reply }
	| { transcript: Transcript; reply?: undefined; error: unknown };

/** All that the loop knows of a model. Histories are Responses items, whoever answers. */
export interface Model {
	readonly name: string;
	/** One for each model that may answer, so that a budget is checked before any is asked. */
	readonly tariffs: Tariff[];
	/** Gets the reply to what is pending, with retries. It owns `transcript`, and never throws. */
	respond(transcript: Transcript, request: ModelRequest): Promise<TurnResult>;
	/** Leaves answers with a provider that keeps the history, without asking for a reply. Gives warnings. */
	close(transcript: Transcript, answers: HistoryItem[]): Promise<string[]>;
}
