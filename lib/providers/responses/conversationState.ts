import { randomBytes } from 'node:crypto';

import mapValues from 'lodash/mapValues';

import { readText, recordOr, withoutUnset, type JsonRecord } from '../../input/values';
import { isPlaceholder } from '../../tools/calls/toolOutputs';
import type { RequestState } from '../requestState';
import {
	asHistoryItem,
	callIdOf,
	isToolOutput,
	isCall,
	findOpenCalls,
	type CallItem,
	type HistoryItem,
} from '../../history/items';
import type { Connection } from './connection';
import { addItems, fingerprintItem } from './conversationItems';

/** Open calls block a conversation, so they are always near its end. */
const TAIL_LENGTH = 500;

/**
 * A conversation's newest items, oldest first, back to the first for which `stop` holds, which
 * is left out.
 */
export async function fetchConversationTail(
	connection: Connection,
	conversationId: string,
	stop: (item: HistoryItem, count: number) => boolean = (_item, count) => count >= TAIL_LENGTH,
): Promise<HistoryItem[]> {
	return await connection.send(async (client) => {
		const items: HistoryItem[] = [];
		for await (const listed of client.conversations.items.list(conversationId, {
			order: 'desc',
			limit: 100,
		})) {
			const item = asHistoryItem(recordOr(listed));
			if (stop(item, items.length)) break;
			items.push(item);
		}
		return items.reverse();
	});
}

/** Creates the conversation if there is none, and notes where it ends before we add to it. */
export async function prepareConversation(
	connection: Connection,
	requestState: RequestState,
): Promise<void> {
	const { conversationId } = requestState;
	if (conversationId === undefined) {
		const conversation = await connection.send((client) => client.conversations.create({}));
		requestState.conversationId = conversation.id;
		requestState.lastItemId = null;
	} else if (requestState.lastItemId === undefined) {
		const page = await connection.send((client) =>
			client.conversations.items.list(conversationId, { order: 'desc', limit: 1 }),
		);
		requestState.lastItemId = page.data[0]?.id ?? null;
	}
	if (requestState.startItemId === undefined) requestState.startItemId = requestState.lastItemId;
}

/**
 * After a request that may have reached the server: removes from `requestState.pending` what the
 * conversation holds already, and gives the model's output if that is there too.
 * `sent` is the pending items as they were sent.
 */
export async function recoverLostResponse(
	connection: Connection,
	requestState: RequestState,
	sent: HistoryItem[],
): Promise<JsonRecord | undefined> {
	const added = await fetchConversationTail(
		connection,
		requestState.conversationId ?? '',
		(item) => item.id === requestState.lastItemId,
	);
	const fingerprints = added.map(fingerprintItem);
	let storedCount = 0;
	let end = 0;
	for (const item of sent) {
		const position = fingerprints.indexOf(fingerprintItem(item), end);
		if (position === -1) break;
		storedCount++;
		end = position + 1;
	}
	requestState.pending = requestState.pending.slice(storedCount);
	if (end > 0) requestState.lastItemId = String(added[end - 1]?.id);
	if (storedCount < sent.length) return undefined;

	const rest = added.slice(end);
	const next = rest.findIndex((item) => item.role === 'user');
	const output = next === -1 ? rest : rest.slice(0, next);
	if (!output.some((item) => item.role === 'assistant' || isCall(item))) return undefined;
	const isWhole = output.every(
		(item) => item.status !== 'incomplete' && item.status !== 'in_progress',
	);
	return { id: '', status: isWhole ? 'completed' : 'incomplete', output };
}

/** A call and its output under a new ID. */
function reissueCall(
	call: CallItem,
	toolOutput: HistoryItem,
): { call: HistoryItem; toolOutput: HistoryItem } {
	const oldId = callIdOf(call);
	const suffix = randomBytes(12).toString('hex');
	const renew = (id: unknown) => `${/^[a-z]+_/.exec(String(id))?.[0] ?? ''}${suffix}`;
	const renamed = (item: HistoryItem) =>
		mapValues(item, (value, key) =>
			/(^|_)id$/.test(key) && value === oldId ? renew(oldId) : value,
		);
	// An item's own ID ties it to its reasoning, and only a function call can do without one.
	const id = call.type === 'function_call' ? undefined : renew(call.id);
	return {
		call: asHistoryItem(withoutUnset({ ...renamed(call), id, created_by: undefined })),
		toolOutput: asHistoryItem(renamed(toolOutput)),
	};
}

/**
 * Handles pending tool outputs whose calls were closed meanwhile, by a failed run or by another
 * execution. It deletes the stored outputs or repeats the calls under new IDs, so that a real result
 * reaches the model as a tool output and never as a message.
 */
export async function resolveOutputConflicts(
	connection: Connection,
	requestState: RequestState,
): Promise<void> {
	const { conversationId = '', lastItemId, calls = [], pending } = requestState;
	if (requestState.turn === 0 && !pending.some(isToolOutput)) return;
	const added = await fetchConversationTail(
		connection,
		conversationId,
		(item) => item.id === lastItemId,
	);
	// Another message has come between, so the model's next words would be about that one.
	const next = added.find((item) => !isToolOutput(item));
	const isInterleaved =
		next?.role === 'user' && !pending.map(fingerprintItem).includes(fingerprintItem(next));
	const [first] = pending;
	if (isInterleaved && requestState.turn > 0 && first?.role === 'user') {
		const content = `About my earlier message ${JSON.stringify(requestState.question)}: ${readText(first.content)}`;
		Object.assign(requestState, { pending: [{ ...first, content }], lastItemId: added.at(-1)?.id });
		return;
	}
	// A later turn may use an ID again, so only the first output for each counts.
	const stored = new Map(
		added
			.filter(isToolOutput)
			.reverse()
			.map((item) => [callIdOf(item), item]),
	);
	const storedFor = (item: HistoryItem) =>
		isToolOutput(item) ? stored.get(callIdOf(item)) : undefined;
	const hasConflict = (item: HistoryItem) => {
		const other = storedFor(item);
		if (other && isInterleaved) return true;
		if (!other || typeof other.output !== 'string' || typeof item.output !== 'string')
			return other !== undefined && isPlaceholder(other);
		return isPlaceholder(other) || other.output !== item.output.toWellFormed();
	};
	if (!pending.some(hasConflict)) return;

	// No model has read the stored outputs yet, so they can be deleted.
	if (calls.length > 0 && added.every(isToolOutput)) {
		for (const { id } of added) {
			await connection.send((client) =>
				client.conversations.items.delete(String(id), { conversation_id: conversationId }),
			);
		}
		return;
	}
	const reissued = calls.flatMap((call) => {
		const toolOutput = pending.find(
			(item) => hasConflict(item) && callIdOf(item) === callIdOf(call),
		);
		return toolOutput ? [reissueCall(call, toolOutput)] : [];
	});
	const newCalls = reissued.map(({ call }) => call);
	const toolOutputs = reissued.map(({ toolOutput }) => toolOutput);
	requestState.pending = [
		...pending.filter((item) => !storedFor(item)),
		...newCalls,
		...toolOutputs,
	];
	requestState.calls = [...calls, ...newCalls.filter(isCall)];
	requestState.lastItemId = String(added.at(-1)?.id);
}

/** Adds those of `toolOutputs` whose calls are still open. */
export async function closeConversationCalls(
	connection: Connection,
	conversationId: string,
	toolOutputs: readonly HistoryItem[],
): Promise<void> {
	const open = findOpenCalls(await fetchConversationTail(connection, conversationId)).map(callIdOf);
	const closing = toolOutputs.filter((toolOutput) => open.includes(callIdOf(toolOutput)));
	if (closing.length > 0) await addItems(connection, conversationId, closing);
}
