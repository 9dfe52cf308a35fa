// The states of one item. Only `advance` leads from one to the next.
import { isToolOutput, type CallItem, type HistoryItem } from '../history/items';
import type { Failure } from '../input/problem';
import { readText, type Frozen, type JsonRecord } from '../input/values';
import type { ParsedResponse } from '../providers/parsedResponse';
import {
	abortedOutput,
	errorOutput,
	toToolOutput,
	limitOutput,
	type ToolResult,
} from '../tools/calls/toolOutputs';
import type { BranchKey } from '../wiring/branches';
import type { Limit } from './limits';
import type { Thread } from './thread';

/** An item that goes into the agent or comes out of it. */
export interface WorkflowItem {
	readonly json: Readonly<JsonRecord>;
	readonly binary?: object;
	readonly pairedItem?: unknown;
}

/** A call as its branch gets it, and which branch that is. */
export interface RoutedCall {
	json: JsonRecord;
	output: BranchKey;
	isAlone?: boolean;
	/** Its Function node has yet to let it through. */
	awaitsPickUp?: boolean;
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

/** While a call runs it has one of `queued`, `sent` and `request`. Then it has `answer`, its output. */
export type OpenCall = Frozen<{
	call: CallItem;
	queued?: RoutedCall;
	sent?: RoutedCall;
	request?: ToolRequest;
	produced?: ToolResult;
	/** An error that its branch gave for several calls at once. It counts where there is no row. */
	sharedError?: unknown;
	answer?: HistoryItem;
}>;

export type CallChange = Omit<OpenCall, 'call'>;

export type StopReason =
	| Limit
	| NonNullable<ParsedResponse['cutOff']>
	| ('completed' | 'tool_calls' | 'final_function' | 'refusal' | 'background');

/** What the model said in its latest turn. */
export type Answer = Frozen<{
	text: string;
	refusal?: string;
	stopReason: StopReason;
	/** Outputs for the calls that will not run, so that none stays open. */
	closing: HistoryItem[];
	/** These go on the item. */
	fields: JsonRecord;
	response?: JsonRecord;
}>;

/** What an answer says, whether in words, as data or as a refusal. */
export const answerText = ({ text, fields, refusal }: Answer): string =>
	readText(text || (fields.json_output ?? refusal));

/** A first request that failed, in a conversation. Where it `isUnsure`, its message may have landed. */
export type FailedFirstRequest = Pick<
	Thread,
	'conversationId' | 'startItemId' | 'pending' | 'stamp' | 'isUnsure'
>;

export type UnfinishedState = Readonly<
	/** No message is read yet. Its `thread` only says where the history is. */
	| { at: 'new'; thread?: Thread; tried?: FailedFirstRequest }
	| { at: 'asking'; thread: Thread }
	| { at: 'calling'; thread: Thread; answer: Answer; calls: readonly OpenCall[] }
	/** The memory is still to be written. */
	| { at: 'finishing'; thread: Thread; answer: Answer }
>;

export type ItemState =
	| UnfinishedState
	| Readonly<
			| { at: 'done'; output: WorkflowItem }
			/** `report` is n8n binary data. */
			| { at: 'failed'; failure: Failure; retryFrom: UnfinishedState; report?: object }
	  >;

export type StateAt<State extends ItemState['at']> = Extract<ItemState, { at: State }>;

export function threadOf(state: ItemState): Thread | undefined {
	if (state.at === 'done') return undefined;
	return state.at === 'failed' ? state.retryFrom.thread : state.thread;
}

export const openCallsOf = (state: ItemState): readonly OpenCall[] =>
	state.at === 'calling' ? state.calls : [];

export const isNotStarted = ({ queued, sent, request, answer }: OpenCall): boolean =>
	!(queued ?? sent ?? request ?? answer);

export function toolOutputOf({ call, answer, sent, produced, sharedError }: OpenCall): HistoryItem {
	// Its node was renamed, deactivated or deleted before a failed execution was retried.
	if (sent?.awaitsPickUp && !answer)
		return errorOutput(call, 'Not run: this function is no longer available.');
	const rows = sharedError === undefined ? [] : [{ error: sharedError }];
	return answer ?? toToolOutput(call, produced ?? { rows, files: [] });
}

/** The outputs that would leave no call open, if the item got no further. */
export function outputsForOpenCalls(current: ItemState): readonly HistoryItem[] {
	const state = current.at === 'failed' ? current.retryFrom : current;
	if (state.at === 'finishing') return state.answer.closing;
	if (state.at === 'asking')
		return state.thread.turn > 0 ? state.thread.pending.filter(isToolOutput) : [];
	const isAtLimit = current.at === 'failed' && 'stop_reason' in current.failure.details;
	return openCallsOf(state).map((open) => {
		if (open.answer ?? open.produced) return toolOutputOf(open);
		return isAtLimit ? limitOutput(open.call) : abortedOutput(open.call);
	});
}
