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
import { addMissingOutputs } from '../../history/replay';
import { responsePath } from './background';
import type { Connection } from './connection';
import {
	prepareConversation,
	recoverLostResponse,
	resolveOutputConflicts,
	fetchConversationTail,
} from './conversationState';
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
import { mayHaveReachedServer, withRetries } from '../errors/retry';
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
	/**
	 * Whether a call is to a function that ends the loop. A response chain gets its output only
	 * next turn.
	 */
	endsLoop(call: CallItem): boolean;
}

/** Time for a request that did reach the server to show in its conversation. */
const SETTLE_MS = 200;

/** How often a turn is retried after a conflict with another execution in the same conversation. */
const MAX_CONFLICTS = 10;

const RECOVERED_WARNING =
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

/** The newest items that the server holds of this thread. */
async function fetchServerItems(
	connection: Connection,
	{ state, conversationId, responseId }: RequestState,
): Promise<HistoryItem[]> {
	if (conversationId) return await fetchConversationTail(connection, conversationId);
	if (state !== 'previousResponse' || !responseId) return [];
	const response = await connection.send((client) =>
		client.get<JsonRecord>(responsePath(responseId)),
	);
	return recordsIn(response.output).map(asHistoryItem);
}

/** Adds outputs for the calls that are open on the server. False where it adds none. */
async function closeServerCalls(
	connection: Connection,
	requestState: RequestState,
	request: TurnRequest,
): Promise<boolean> {
	const serverItems = await fetchServerItems(connection, requestState);
	const calls = findOpenCalls([...serverItems, ...requestState.pending]).filter((call) =>
		serverItems.includes(call),
	);
	if (calls.length === 0 || !(request.repair || calls.some((call) => request.endsLoop(call))))
		return false;
	requestState.pending = [
		...calls.map((call) => outputForLeftover(requestState, request, call)),
		...requestState.pending,
	];
	return true;
}

function closeLeftoverCalls(requestState: RequestState, request: TurnRequest): void {
	if (requestState.turn > 0 || !request.repair) return;
	requestState.pending = addMissingOutputs(requestState.pending, (call) =>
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
	const adaptTools = requestState.needsAllTools ? withoutDeferredTools : withDeferredTools;
	const sent = deferred ? adaptTools(whole, deferred) : whole;
	return buildBody(requestState, { ...parts, tools: sent.tools }, sent.items);
}

/** The request for a batch, which gets no second try. */
export function buildBatchBody(
	requestState: RequestState,
	request: TurnRequest,
): Promise<JsonRecord> {
	closeLeftoverCalls(requestState, request);
	repairInAdvance(requestState);
	return buildTurnBody(requestState, request);
}

/**
 * Changes `requestState` so that the server may accept the next attempt. False where nothing is
 * left to try.
 */
async function repairRequest(
	connection: Connection,
	requestState: RequestState,
	request: TurnRequest,
	error: ServerError,
	{ tried, errorCount }: { tried: Set<unknown>; errorCount: number },
): Promise<boolean> {
	const mayBeConflict = errorCount <= MAX_CONFLICTS;
	if (error.kind === 'open_call' && mayBeConflict) {
		const hasClosedCalls = await closeServerCalls(connection, requestState, request);
		if (hasClosedCalls) return true;
	}
	if (error.kind === 'orphan_result' && mayBeConflict && requestState.state === 'conversation') {
		const { pending } = requestState;
		await resolveOutputConflicts(connection, requestState);
		if (requestState.pending !== pending || errorCount === 1) return true;
	}

	const isDeferring = request.deferred !== undefined && !requestState.needsAllTools;
	if (isDeferring && blamesDeferring(error)) {
		requestState.needsAllTools = true;
		return true;
	}
	if (repairHistory(requestState, error, tried)) return true;
	// A vague refusal is put down to deferred tools only once no repair of the history is left.
	if (isDeferring && mayBlameDeferring(error)) {
		requestState.needsAllTools = true;
		return true;
	}
	return false;
}

/** Gets the response to a thread's pending items, with retries, and with each repair tried once. */
export async function respond(
	connection: Connection,
	requestState: RequestState,
	request: TurnRequest,
): Promise<JsonRecord> {
	if (requestState.state === 'conversation') await prepareConversation(connection, requestState);
	closeLeftoverCalls(requestState, request);

	const findLostResponse = async () => {
		if (!requestState.isUnsure || requestState.state !== 'conversation') return undefined;
		await resolveOutputConflicts(connection, requestState);
		const recovered = await recoverLostResponse(
			connection,
			requestState,
			await request.encode(requestState.pending),
		);
		if (recovered) addWarning(requestState, RECOVERED_WARNING);
		return recovered;
	};
	const attempt = async () => {
		request.onAttempt();
		const recovered = await findLostResponse();
		if (recovered) return recovered;
		const body = await buildTurnBody(requestState, request);
		try {
			return await createResponse(connection, body, request.delivery);
		} catch (error) {
			requestState.isUnsure ||=
				!(error instanceof ServerError) || mayHaveReachedServer(error.facts);
			request.onAttemptFailed?.(error);
			throw error;
		}
	};

	const tried = new Set<unknown>();
	let errorCount = 0;
	const settleMs = requestState.state === 'conversation' ? SETTLE_MS : 0;
	const { history, pending, warnings, needsAllTools } = requestState;
	for (;;) {
		try {
			return await withRetries(attempt, { ...connection, settleMs });
		} catch (error) {
			if (error instanceof ServerError) {
				errorCount++;
				const attempts = { tried, errorCount };
				if (await repairRequest(connection, requestState, request, error, attempts)) continue;
			}
			// The last attempt may have reached the server too, and its calls would stay open.
			const recovered = await findLostResponse().catch(() => undefined);
			if (recovered) return recovered;
			// Repairs that did not help must not cost the user a part of the history.
			if (requestState.state === 'replay' && tried.size > 0)
				Object.assign(requestState, { history, pending, warnings });
			requestState.needsAllTools = needsAllTools;
			throw await explainShutdown(connection, request.parts.model, error);
		}
	}
}
