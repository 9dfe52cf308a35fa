import { recordsIn, type JsonRecord } from '../../input/values';
import { abortedAnswer, endingAnswer, outstandingAnswer } from '../../tools/calls/answers';
import { warn, type Draft } from '../../ledger/thread';
import { fitToSend } from '../../history/fit';
import { callIdOf, openCalls, type CallItem, type HistoryItem } from '../../history/items';
import { closeOpenCalls } from '../../history/replay';
import { pathOf } from './background';
import type { Connection } from './connection';
import { prepareConversation, recoverLanded, redeliver, tailOf } from './conversationState';
import { exchange, type Delivery } from './exchange';
import { ServerError } from '../errors/ServerError';
import { mendInAdvance, repairHistory } from '../repair';
import { allAtOnce, blamesDeferring, deferring, mayBlameDeferring } from './onDemand';
import { buildBody, type RequestParts } from './request';
import { mayHaveLanded, withRetries } from '../errors/retry';
import { explainShutdown } from './shutdown';

export interface TurnRequest {
	parts: RequestParts;
	deferred?: ReadonlySet<string>;
	delivery: Delivery;
	/** Puts bytes in place of file references. */
	encode(items: HistoryItem[]): Promise<HistoryItem[]>;
	onAttempt(): void;
	onFault?: (error: unknown) => void;
	repair: boolean;
	/** Whether a call is to a function that ends the loop. A chain has no other way to hold its answer. */
	endsLoop(call: CallItem): boolean;
}

/** Gives a request that did land the time to show in its conversation. */
const SETTLE_MS = 200;

/** How often a turn gives way to other executions that use its conversation at the same time. */
const MAX_CLASHES = 10;

const LANDED =
	"A reply was lost on its way and was read from the conversation. Its tokens are missing from 'usage'.";

export const leftoverWarning = (call: CallItem, told = 'was interrupted'): string =>
	`An earlier run left the call '${String(call.name ?? call.type)}' (${callIdOf(call)}) without a result. The model was told that it ${told}.`;

function answerLeftover(draft: Draft, request: TurnRequest, call: CallItem): HistoryItem {
	if (request.endsLoop(call)) return endingAnswer(call);
	const mayRun = draft.state === 'conversation';
	warn(draft, leftoverWarning(call, mayRun ? 'has none yet, and not to repeat it' : undefined));
	return mayRun ? outstandingAnswer(call) : abortedAnswer(call);
}

async function answerOpenCalls(
	connection: Connection,
	draft: Draft,
	request: TurnRequest,
): Promise<boolean> {
	const { state, conversationId, responseId } = draft;
	const fetchOutput = async (id: string) =>
		recordsIn((await connection.send((client) => client.get<JsonRecord>(pathOf(id)))).output);
	const held = conversationId
		? await tailOf(connection, conversationId)
		: state === 'previousResponse' && responseId
			? await fetchOutput(responseId)
			: [];
	const calls = openCalls([...held, ...draft.pending]).filter((call) => held.includes(call));
	if (calls.length === 0 || !(request.repair || calls.some((call) => request.endsLoop(call))))
		return false;
	draft.pending = [...calls.map((call) => answerLeftover(draft, request, call)), ...draft.pending];
	return true;
}

function closeLeftovers(draft: Draft, request: TurnRequest): void {
	if (draft.turn > 0 || !request.repair) return;
	draft.pending = closeOpenCalls(draft.pending, (call) => answerLeftover(draft, request, call));
}

async function bodyOf(draft: Draft, request: TurnRequest): Promise<JsonRecord> {
	const items = await request.encode(draft.history.concat(draft.pending));
	const { parts, deferred } = request;
	const whole = { tools: parts.tools, items: fitToSend(items, draft.filesApart) };
	const sent = deferred ? (draft.needsAllTools ? allAtOnce : deferring)(whole, deferred) : whole;
	return buildBody(draft, { ...parts, tools: sent.tools }, sent.items);
}

/** The request for a batch, which gets no second try. */
export function firstBody(draft: Draft, request: TurnRequest): Promise<JsonRecord> {
	closeLeftovers(draft, request);
	mendInAdvance(draft);
	return bodyOf(draft, request);
}

/** Gets the response to a thread's pending items, with retries, and with each repair tried once. */
export async function respond(
	connection: Connection,
	draft: Draft,
	request: TurnRequest,
): Promise<JsonRecord> {
	if (draft.state === 'conversation') await prepareConversation(connection, draft);
	closeLeftovers(draft, request);

	const findLanded = async () => {
		if (!draft.isUnsure || draft.state !== 'conversation') return undefined;
		await redeliver(connection, draft);
		const landed = await recoverLanded(connection, draft, await request.encode(draft.pending));
		if (landed) warn(draft, LANDED);
		return landed;
	};
	const attempt = async () => {
		request.onAttempt();
		const landed = await findLanded();
		if (landed) return landed;
		const body = await bodyOf(draft, request);
		try {
			return await exchange(connection, body, request.delivery);
		} catch (error) {
			draft.isUnsure ||= !(error instanceof ServerError) || mayHaveLanded(error.facts);
			request.onFault?.(error);
			throw error;
		}
	};

	const tried = new Set<unknown>();
	let clashes = 0;
	const repair = async (error: ServerError) => {
		const mayClash = clashes++ < MAX_CLASHES;
		if (
			error.kind === 'open_call' &&
			mayClash &&
			(await answerOpenCalls(connection, draft, request))
		)
			return true;
		if (error.kind === 'orphan_result' && mayClash && draft.state === 'conversation') {
			const { pending } = draft;
			await redeliver(connection, draft);
			if (draft.pending !== pending || clashes === 1) return true;
		}
		const isDeferring = request.deferred !== undefined && !draft.needsAllTools;
		if (isDeferring && blamesDeferring(error)) return (draft.needsAllTools = true);
		if (repairHistory(draft, error, tried)) return true;
		return isDeferring && mayBlameDeferring(error) && (draft.needsAllTools = true);
	};
	const settleMs = draft.state === 'conversation' ? SETTLE_MS : 0;
	const { history, pending, warnings, needsAllTools } = draft;
	for (;;) {
		try {
			return await withRetries(attempt, { ...connection, settleMs });
		} catch (error) {
			if (error instanceof ServerError && (await repair(error))) continue;
			// The last attempt may have landed too, and its calls would stay open.
			const landed = await findLanded().catch(() => undefined);
			if (landed) return landed;
			// Mends that did not help must not cost the user a part of the history.
			if (draft.state === 'replay' && tried.size > 0)
				Object.assign(draft, { history, pending, warnings });
			draft.needsAllTools = needsAllTools;
			throw await explainShutdown(connection, request.parts.model, error);
		}
	}
}
