// What the agent tells of its work. A listener records or shows it, and decides nothing. If it throws, the item fails.
import type { CallItem, HistoryItem } from '../history/items';
import type { Failure } from '../input/problem';
import type { Model, Reply } from '../providers/model';
import type { RequestState } from '../providers/requestState';
import type { Toolset } from '../tools/calls/plan';
import type { AgentConfig } from './config';
import type { ItemRun } from './itemRun';
import type { Answer } from './state';
import type { Thread } from './thread';

export interface ItemEvent {
	itemRun: ItemRun;
}

export interface MessageRead extends ItemEvent {
	items: readonly HistoryItem[];
}

export interface RequestStarted extends ItemEvent {
	config: AgentConfig;
	model: Model;
	instructions: string;
	/** Counted from 1. */
	turn: number;
}

export interface TextReceived extends ItemEvent {
	text: string;
}

export interface AttemptFailed extends ItemEvent {
	error: unknown;
	requestState: RequestState;
}

/** By now the item is in the state that follows from this reply. */
export interface ReplyReceived extends RequestStarted {
	reply: Reply;
	toolset: Toolset;
	/** How long the model took, retries included. */
	ms: number;
	/** In US dollars, where costs are counted. `null` if this one is unknown. */
	cost?: number | null;
}

export interface CallStarted extends ItemEvent {
	call: CallItem;
}

/** A branch's call ends with its first row, and is told of again once its round gives it an output. */
export interface CallEnded extends CallStarted {
	toolOutput?: HistoryItem;
}

export interface TurnEnded extends ItemEvent {
	/** One for each call of the turn, whether it ran or not. */
	toolOutputs: readonly HistoryItem[];
}

export interface ItemEnded extends ItemEvent {
	thread?: Thread;
	outcome: { answer: Answer } | { failure: Failure };
}

interface ImmediateEvents {
	itemStarted: ItemEvent;
	threadOpened: ItemEvent;
	messageRead: MessageRead;
	/** The text that was streamed so far is void, since a new attempt begins. */
	textRestarted: ItemEvent;
	attemptFailed: AttemptFailed;
	callEnded: CallEnded;
	turnEnded: TurnEnded;
	itemRetried: ItemEvent;
}

/** The agent waits for the listeners of these. */
interface AwaitedEvents {
	requestStarted: RequestStarted;
	textReceived: TextReceived;
	replyReceived: ReplyReceived;
	/** It has left for a Function node, where it starts once the branches before it have run. */
	callSent: CallStarted;
	callStarted: CallStarted;
	itemEnded: ItemEnded;
}

type Handlers<Events, Result> = { [Name in keyof Events]?: (event: Events[Name]) => Result };

export type Listener = Handlers<ImmediateEvents, void> &
	Handlers<AwaitedEvents, void | Promise<void>>;

export function emit<Name extends keyof ImmediateEvents>(
	listeners: ReadonlyArray<Handlers<ImmediateEvents, void>>,
	name: Name,
	event: ImmediateEvents[Name],
): void {
	for (const listener of listeners) listener[name]?.(event);
}

export async function emitAndWait<Name extends keyof AwaitedEvents>(
	listeners: ReadonlyArray<Handlers<AwaitedEvents, void | Promise<void>>>,
	name: Name,
	event: AwaitedEvents[Name],
): Promise<void> {
	for (const listener of listeners) await listener[name]?.(event);
}
