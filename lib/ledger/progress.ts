// The states of one item. Only `advance` leads from one to the next.
import { isAnswer, type CallItem, type HistoryItem } from '../history/items';
import type { Failure } from '../input/problem';
import { readText, type Frozen, type JsonRecord } from '../input/values';
import { abortedAnswer, answerFor, limitAnswer, type Produced } from '../tools/calls/answers';
import type { Limit } from './limits';
import type { Reading, Thread } from './thread';

/** An item of n8n's. */
export interface Item {
	readonly json: Readonly<JsonRecord>;
	readonly binary?: object;
	readonly pairedItem?: unknown;
}

/** A call as its branch gets it, and the output that it leaves on. */
export interface Parcel {
	json: JsonRecord;
	output: number;
	isAlone?: boolean;
}

/** An attached tool that n8n's engine runs for us, since only there can it wait. */
export interface ToolRequest {
	node: string;
	input: JsonRecord;
	/** Fields of the item that the tool must not get. */
	unset?: string[];
	/** Set where `node` asks a person first: what runs once they approve. */
	approved?: ToolRequest;
	/** The node that gave its approval. */
	reviewer?: string;
}

/** A call starts bare. It has one of `queued`, `sent` and `request` while it runs, and then `answer`. */
export type OpenCall = Frozen<{
	call: CallItem;
	queued?: Parcel;
	sent?: Parcel;
	request?: ToolRequest;
	produced?: Produced;
	/** An error that its branch gave for several calls at once. It counts where there is no row. */
	sharedError?: unknown;
	answer?: HistoryItem;
}>;

export type CallChange = Omit<OpenCall, 'call'>;

export type StopReason =
	| Limit
	| NonNullable<Reading['cutOff']>
	| ('completed' | 'tool_calls' | 'final_function' | 'refusal' | 'background');

/** What the model said in its latest turn. */
export type Answer = Frozen<{
	text: string;
	refusal?: string;
	stopReason: StopReason;
	/** Answers for the calls that will not run, so that none stays open. */
	closing: HistoryItem[];
	/** These go on the item. */
	fields: JsonRecord;
	response?: JsonRecord;
}>;

/** What an answer says, whether in words, as data or as a refusal. */
export const answerText = ({ text, fields, refusal }: Answer): string =>
	readText(text || (fields.json_output ?? refusal));

/** A first request that failed, in a conversation. Where it `isUnsure`, its message may have landed. */
export type Tried = Pick<
	Thread,
	'conversationId' | 'startItemId' | 'pending' | 'stamp' | 'isUnsure'
>;

export type Unfinished = Readonly<
	/** No message is read yet. Its `thread` only says where the history is. */
	| { at: 'new'; thread?: Thread; tried?: Tried }
	| { at: 'asking'; thread: Thread }
	| { at: 'calling'; thread: Thread; answer: Answer; calls: readonly OpenCall[] }
	/** The memory is still to be written. */
	| { at: 'finishing'; thread: Thread; answer: Answer }
>;

export type Progress =
	| Unfinished
	| Readonly<
			| { at: 'done'; output: Item }
			/** `report` is n8n binary data. */
			| { at: 'failed'; failure: Failure; retryFrom: Unfinished; report?: object }
	  >;

export type At<State extends Progress['at']> = Extract<Progress, { at: State }>;

export function threadOf(progress: Progress): Thread | undefined {
	if (progress.at === 'done') return undefined;
	return progress.at === 'failed' ? progress.retryFrom.thread : progress.thread;
}

export const callsOf = (progress: Progress): readonly OpenCall[] =>
	progress.at === 'calling' ? progress.calls : [];

export const isBare = ({ queued, sent, request, answer }: OpenCall): boolean =>
	!(queued ?? sent ?? request ?? answer);

export function answerOf({ call, answer, produced, sharedError }: OpenCall): HistoryItem {
	const rows = sharedError === undefined ? [] : [{ error: sharedError }];
	return answer ?? answerFor(call, produced ?? { rows, files: [] });
}

/** The answers that would leave no call open, if the item got no further. */
export function closingOf(progress: Progress): readonly HistoryItem[] {
	const state = progress.at === 'failed' ? progress.retryFrom : progress;
	if (state.at === 'finishing') return state.answer.closing;
	if (state.at === 'asking')
		return state.thread.turn > 0 ? state.thread.pending.filter(isAnswer) : [];
	const isAtLimit = progress.at === 'failed' && 'stop_reason' in progress.failure.details;
	return callsOf(state).map((open) =>
		(open.answer ?? open.produced)
			? answerOf(open)
			: (isAtLimit ? limitAnswer : abortedAnswer)(open.call),
	);
}
