import { recordsIn, type JsonRecord } from '../../input/values';
import { abortedOutput, endingOutput, pendingOutput } from '../../tools/calls/toolOutputs';
import { addWarning, type RequestState } from '../requestState';
import { toWireItems } from '../../history/wireItems';
import {
	asHistoryItem,
	callIdOf,
	findOpenCalls,
	type CallItem,
	type HistoryItem,
} from '../../history/items';
import { closeOpenCalls } from '../../history/replay';
import { responsePath } from './background';
import type { Connection } from './connection';
import { prepareConversation, recoverLanded, redeliver, tailOf } from './conversationState';
import { createResponse, type Delivery } from './createResponse';
import { ServerError } from '../errors/ServerError';
import { repairInAdvance, repairHistory } from '../repair';
import {
	withoutDeferredTools,
	blamesDeferring,
	withDeferredTools,
	mayBlameDeferring,
} from './onDemand';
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
	onAttemptFailed?: (error: unknown) => void;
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

function outputForLeftover(
	requestState: RequestState,
	request: TurnRequest,
	call: CallItem,
): HistoryItem {
	if (request.endsLoop(call)) return endingOutput(call);
	const mayRun = requestState.state === 'conversation';
	addWarning(
		requestState,
		leftoverWarning(call, mayRun ? 'has none yet, and not to repeat it' : undefined),
	);
	return mayRun ? pendingOutput(call) : abortedOutput(call);
}

async function answerOpenCalls(
	connection: Connection,
	requestState: RequestState,
	request: TurnRequest,
): Promise<boolean> {
	const { state, conversationId, responseId } = requestState;
	const fetchOutput = async (id: string) =>
		recordsIn(
			(await connection.send((client) => client.get<JsonRecord>(responsePath(id)))).output,
		).map(asHistoryItem);
	const held = conversationId
		? await tailOf(connection, conversationId)
		: state === 'previousResponse' && responseId
			? await fetchOutput(responseId)
			: [];
	const calls = findOpenCalls([...held, ...requestState.pending]).filter((call) =>
		held.includes(call),
	);
	if (calls.length === 0 || !(request.repair || calls.some((call) => request.endsLoop(call))))
		return false;
	requestState.pending = [
		...calls.map((call) => outputForLeftover(requestState, request, call)),
		...requestState.pending,
	];
	return true;
}

function closeLeftovers(requestState: RequestState, request: TurnRequest): void {
	if (requestState.turn > 0 || !request.repair) return;
	requestState.pending = closeOpenCalls(requestState.pending, (call) =>
		outputForLeftover(requestState, request, call),
	);
}

async function buildTurnBody(
	requestState: RequestState,
	request: TurnRequest,
): Promise<JsonRecord> {
	const items = await request.encode(requestState.history.concat(requestState.pending));
	const { parts, deferred } = request;
	const whole = { tools: parts.tools, items: toWireItems(items, requestState.filesApart) };
	const sent = deferred
		? (requestState.needsAllTools ? withoutDeferredTools : withDeferredTools)(whole, deferred)
		: whole;
	return buildBody(requestState, { ...parts, tools: sent.tools }, sent.items);
}

/** The request for a batch, which gets no second try. */
export function firstBody(requestState: RequestState, request: TurnRequest): Promise<JsonRecord> {
	closeLeftovers(requestState, request);
	repairInAdvance(requestState);
	return buildTurnBody(requestState, request);
}

/** Gets the response to a thread's pending items, with retries, and with each repair tried once. */
export async function respond(
	connection: Connection,
	requestState: RequestState,
	request: TurnRequest,
): Promise<JsonRecord> {
	if (requestState.state === 'conversation') await prepareConversation(connection, requestState);
	closeLeftovers(requestState, request);

	const findLanded = async () => {
		if (!requestState.isUnsure || requestState.state !== 'conversation') return undefined;
		await redeliver(connection, requestState);
		const landed = await recoverLanded(
			connection,
			requestState,
			await request.encode(requestState.pending),
		);
		if (landed) addWarning(requestState, LANDED);
		return landed;
	};
	const attempt = async () => {
		request.onAttempt();
		const landed = await findLanded();
		if (landed) return landed;
		const body = await buildTurnBody(requestState, request);
		try {
			return await createResponse(connection, body, request.delivery);
		} catch (error) {
			requestState.isUnsure ||= !(error instanceof ServerError) || mayHaveLanded(error.facts);
			request.onAttemptFailed?.(error);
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
			(await answerOpenCalls(connection, requestState, request))
		)
			return true;
		if (error.kind === 'orphan_result' && mayClash && requestState.state === 'conversation') {
			const { pending } = requestState;
			await redeliver(connection, requestState);
			if (requestState.pending !== pending || clashes === 1) return true;
		}
		const isDeferring = request.deferred !== undefined && !requestState.needsAllTools;
		if (isDeferring && blamesDeferring(error)) return (requestState.needsAllTools = true);
		if (repairHistory(requestState, error, tried)) return true;
		return isDeferring && mayBlameDeferring(error) && (requestState.needsAllTools = true);
	};
	const settleMs = requestState.state === 'conversation' ? SETTLE_MS : 0;
	const { history, pending, warnings, needsAllTools } = requestState;
	for (;;) {
		try {
			return await withRetries(attempt, { ...connection, settleMs });
		} catch (error) {
			if (error instanceof ServerError && (await repair(error))) continue;
			// The last attempt may have landed too, and its calls would stay open.
			const landed = await findLanded().catch(() => undefined);
			if (landed) return landed;
			// Mends that did not help must not cost the user a part of the history.
			if (requestState.state === 'replay' && tried.size > 0)
				Object.assign(requestState, { history, pending, warnings });
			requestState.needsAllTools = needsAllTools;
			throw await explainShutdown(connection, request.parts.model, error);
		}
	}
}
