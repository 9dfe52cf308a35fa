import { recordsIn, type JsonRecord } from '../../input/values';
import { abortedAnswer, endingAnswer } from '../../tools/calls/answers';
import { warn, type Transcript } from '../../ledger/thread';
import { fitToSend } from '../../history/fit';
import { callIdOf, openCalls, type CallItem, type HistoryItem } from '../../history/items';
import { closeOpenCalls } from '../../history/replay';
import { pathOf } from './background';
import type { Connection } from './connection';
import { prepareConversation, recoverLanded, reopenCalls, tailOf } from './conversationState';
import { exchange, type Delivery } from './exchange';
import { ApiFailure } from '../errors/ServerError';
import { repairHistory } from '../repair';
import { buildBody, type RequestParts } from './request';
import { mayHaveLanded, withRetries } from '../errors/retry';
import { explainShutdown } from './shutdown';

export interface TurnRequest {
	parts: RequestParts;
	delivery: Delivery;
	/** Puts bytes in place of file references. */
	encode(items: HistoryItem[]): Promise<HistoryItem[]>;
	onAttempt(): void;
	repair: boolean;
	/** Whether a call is to a function that ends the loop. A chain has no other way to hold its answer. */
	endsLoop(call: CallItem): boolean;
	/** An earlier run of the node may have sent this turn already. */
	isRepeat: boolean;
}

/** Gives a request that did land the time to show in its conversation. */
const SETTLE_MS = 200;

const LANDED =
	"A reply was lost on its way and was read from the conversation. Its tokens are missing from 'usage'.";

export const leftoverWarning = (call: CallItem): string =>
	`An earlier run left the call '${String(call.name ?? call.type)}' (${callIdOf(call)}) without a result. The model was told that it was interrupted.`;

function answerLeftover(thread: Transcript, request: TurnRequest, call: CallItem): HistoryItem {
	if (request.endsLoop(call)) return endingAnswer(call);
	warn(thread, leftoverWarning(call));
	return abortedAnswer(call);
}

async function answerOpenCalls(
	connection: Connection,
	thread: Transcript,
	request: TurnRequest,
): Promise<boolean> {
	const { state, conversationId, responseId } = thread;
	const fetchOutput = async (id: string) =>
		recordsIn((await connection.send((client) => client.get<JsonRecord>(pathOf(id)))).output);
	const held = conversationId
		? await tailOf(connection, conversationId)
		: state === 'previousResponse' && responseId
			? await fetchOutput(responseId)
			: [];
	const calls = openCalls([...held, ...thread.pending]).filter((call) => held.includes(call));
	if (calls.length === 0 || !(request.repair || calls.some((call) => request.endsLoop(call))))
		return false;
	thread.pending = [
		...calls.map((call) => answerLeftover(thread, request, call)),
		...thread.pending,
	];
	return true;
}

function closeLeftovers(thread: Transcript, request: TurnRequest): void {
	if (thread.turn > 0 || !request.repair) return;
	thread.pending = closeOpenCalls(thread.pending, (call) => answerLeftover(thread, request, call));
}

async function bodyOf(thread: Transcript, request: TurnRequest): Promise<JsonRecord> {
	const items = await request.encode(thread.history.concat(thread.pending));
	return buildBody(thread, request.parts, fitToSend(items, thread.filesApart));
}

/** What `respond` would send first, for a request that goes into a batch. */
export function firstBody(thread: Transcript, request: TurnRequest): Promise<JsonRecord> {
	closeLeftovers(thread, request);
	return bodyOf(thread, request);
}

/** Gets the response to a thread's pending items, with retries, and with each repair tried once. */
export async function respond(
	connection: Connection,
	thread: Transcript,
	request: TurnRequest,
): Promise<JsonRecord> {
	if (thread.state === 'conversation') await prepareConversation(connection, thread);
	if (thread.state === 'conversation' && request.isRepeat) await reopenCalls(connection, thread);
	closeLeftovers(thread, request);

	let isUncertain = request.isRepeat;
	const findLanded = async () => {
		if (!isUncertain || thread.state !== 'conversation') return undefined;
		const landed = await recoverLanded(connection, thread, await request.encode(thread.pending));
		if (landed) warn(thread, LANDED);
		return landed;
	};
	const attempt = async () => {
		request.onAttempt();
		const landed = await findLanded();
		if (landed) return landed;
		const body = await bodyOf(thread, request);
		try {
			return await exchange(connection, body, request.delivery);
		} catch (error) {
			isUncertain ||= error instanceof ApiFailure && mayHaveLanded(error.fault);
			throw error;
		}
	};

	const tried = new Set<unknown>();
	const repair = async (failure: ApiFailure) => {
		if (failure.kind === 'open_call' && !tried.has(answerOpenCalls)) {
			tried.add(answerOpenCalls);
			if (await answerOpenCalls(connection, thread, request)) return true;
		}
		return repairHistory(thread, failure, tried);
	};
	const settleMs = thread.state === 'conversation' ? SETTLE_MS : 0;
	const { history, pending, warnings } = thread;
	for (;;) {
		try {
			return await withRetries(attempt, { ...connection, settleMs });
		} catch (error) {
			if (error instanceof ApiFailure && (await repair(error))) continue;
			// The last attempt may have landed too, and its calls would stay open.
			const landed = await findLanded().catch(() => undefined);
			if (landed) return landed;
			// Mends that did not help must not cost the user a part of the history.
			if (thread.state === 'replay' && tried.size > 0)
				Object.assign(thread, { history, pending, warnings });
			throw await explainShutdown(connection, request.parts.model, error);
		}
	}
}
