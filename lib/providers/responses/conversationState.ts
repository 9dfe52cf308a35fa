import { randomBytes } from 'node:crypto';

import mapValues from 'lodash/mapValues';
import unzip from 'lodash/unzip';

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
import { addItems, fingerprint } from './conversationItems';

/** Open calls block a conversation, so they are always near its end. */
const TAIL_LENGTH = 500;

/** A conversation's newest items, oldest first, back to the one before which `stop` holds. */
export async function tailOf(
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
		requestState.conversationId = (
			await connection.send((client) => client.conversations.create({}))
		).id;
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
 * After a request that may have landed: takes what did land off `draft.pending`, and gives the
 * model's output if that landed too. `sent` is the pending items as they were sent.
 */
export async function recoverLanded(
	connection: Connection,
	requestState: RequestState,
	sent: HistoryItem[],
): Promise<JsonRecord | undefined> {
	const added = await tailOf(
		connection,
		requestState.conversationId ?? '',
		(item) => item.id === requestState.lastItemId,
	);
	const prints = added.map(fingerprint);
	let [landed, end] = [0, 0];
	for (const item of sent) {
		const position = prints.indexOf(fingerprint(item), end);
		if (position === -1) break;
		[landed, end] = [landed + 1, position + 1];
	}
	requestState.pending = requestState.pending.slice(landed);
	if (end > 0) requestState.lastItemId = String(added[end - 1]?.id);
	if (landed < sent.length) return undefined;

	const rest = added.slice(end);
	const next = rest.findIndex((item) => item.role === 'user');
	const output = next === -1 ? rest : rest.slice(0, next);
	if (!output.some((item) => item.role === 'assistant' || isCall(item))) return undefined;
	const isWhole = output.every(
		(item) => item.status !== 'incomplete' && item.status !== 'in_progress',
	);
	return { id: '', status: isWhole ? 'completed' : 'incomplete', output };
}

/** A call and its answer under a new ID. */
function reissue(call: CallItem, answer: HistoryItem): [HistoryItem, HistoryItem] {
	const [old, mark] = [callIdOf(call), randomBytes(12).toString('hex')];
	const renew = (id: unknown) => `${/^[a-z]+_/.exec(String(id))?.[0] ?? ''}${mark}`;
	const renamed = (item: HistoryItem) =>
		mapValues(item, (value, key) => (/(^|_)id$/.test(key) && value === old ? renew(old) : value));
	// An item's own ID ties it to its reasoning, and only a function call can do without one.
	const id = call.type === 'function_call' ? undefined : renew(call.id);
	return [
		asHistoryItem(withoutUnset({ ...renamed(call), id, created_by: undefined })),
		asHistoryItem(renamed(answer)),
	];
}

/**
 * Makes room for pending answers whose calls were answered by someone else: a run that failed, or
 * another execution's message. The real result then stays tool data, and never a message.
 */
export async function redeliver(connection: Connection, requestState: RequestState): Promise<void> {
	const { conversationId = '', lastItemId, calls = [], pending } = requestState;
	if (requestState.turn === 0 && !pending.some(isToolOutput)) return;
	const added = await tailOf(connection, conversationId, (item) => item.id === lastItemId);
	// Another message has come between, so the model's next words would be about that one.
	const next = added.find((item) => !isToolOutput(item));
	const isOvertaken =
		next?.role === 'user' && !pending.map(fingerprint).includes(fingerprint(next));
	const [first] = pending;
	if (isOvertaken && requestState.turn > 0 && first?.role === 'user') {
		const content = `About my earlier message ${JSON.stringify(requestState.question)}: ${readText(first.content)}`;
		Object.assign(requestState, { pending: [{ ...first, content }], lastItemId: added.at(-1)?.id });
		return;
	}
	// A later turn may use an ID again, so only the first answer to each counts.
	const stored = new Map(
		added
			.filter(isToolOutput)
			.reverse()
			.map((item) => [callIdOf(item), item]),
	);
	const storedFor = (item: HistoryItem) =>
		isToolOutput(item) ? stored.get(callIdOf(item)) : undefined;
	const isTaken = (item: HistoryItem) => {
		const other = storedFor(item);
		if (other && isOvertaken) return true;
		if (!other || typeof other.output !== 'string' || typeof item.output !== 'string')
			return other !== undefined && isPlaceholder(other);
		return isPlaceholder(other) || other.output !== item.output.toWellFormed();
	};
	if (!pending.some(isTaken)) return;

	// No model has read them, so they can still be taken back.
	if (calls.length > 0 && added.every(isToolOutput)) {
		for (const { id } of added) {
			await connection.send((client) =>
				client.conversations.items.delete(String(id), { conversation_id: conversationId }),
			);
		}
		return;
	}
	const again = calls.flatMap((call) => {
		const answer = pending.find((item) => isTaken(item) && callIdOf(item) === callIdOf(call));
		return answer ? [reissue(call, answer)] : [];
	});
	const [newCalls = [], answers = []] = unzip(again);
	requestState.pending = [...pending.filter((item) => !storedFor(item)), ...newCalls, ...answers];
	requestState.calls = [...calls, ...newCalls.filter(isCall)];
	requestState.lastItemId = String(added.at(-1)?.id);
}

/** Adds those of `answers` whose calls are still open. */
export async function closeCalls(
	connection: Connection,
	conversationId: string,
	answers: readonly HistoryItem[],
): Promise<void> {
	const open = findOpenCalls(await tailOf(connection, conversationId)).map(callIdOf);
	const closing = answers.filter((answer) => open.includes(callIdOf(answer)));
	if (closing.length > 0) await addItems(connection, conversationId, closing);
}
