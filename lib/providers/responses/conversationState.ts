import { recordOr, type JsonRecord } from '../../input/values';
import { abortedAnswer, isPlaceholder } from '../../tools/calls/answers';
import type { Transcript } from '../../ledger/thread';
import { callIdOf, isAnswer, isCall, openCalls, type HistoryItem } from '../../history/items';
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
			const item = recordOr(listed);
			if (stop(item, items.length)) break;
			items.push(item);
		}
		return items.reverse();
	});
}

/** Creates the conversation if there is none, and notes where it ends before we add to it. */
export async function prepareConversation(
	connection: Connection,
	thread: Transcript,
): Promise<void> {
	const { conversationId } = thread;
	if (conversationId === undefined) {
		thread.conversationId = (await connection.send((client) => client.conversations.create({}))).id;
		thread.lastItemId = null;
	} else if (thread.lastItemId === undefined) {
		const page = await connection.send((client) =>
			client.conversations.items.list(conversationId, { order: 'desc', limit: 1 }),
		);
		thread.lastItemId = page.data[0]?.id ?? null;
	}
}

/**
 * After a request that may have landed: takes what did land off `thread.pending`, and gives the
 * model's output if that landed too. `sent` is the pending items as they were sent.
 */
export async function recoverLanded(
	connection: Connection,
	thread: Transcript,
	sent: HistoryItem[],
): Promise<JsonRecord | undefined> {
	const added = await tailOf(
		connection,
		thread.conversationId ?? '',
		(item) => item.id === thread.lastItemId,
	);
	const prints = added.map(fingerprint);
	let [landed, end] = [0, 0];
	for (const item of sent) {
		const position = prints.indexOf(fingerprint(item), end);
		if (position === -1) break;
		[landed, end] = [landed + 1, position + 1];
	}
	thread.pending = thread.pending.slice(landed);
	if (end > 0) thread.lastItemId = String(added[end - 1]?.id);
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

/**
 * A failed run closes its calls, so that the conversation stays usable. Its retry has the real
 * results, and takes the answers of that turn out again to make room for them.
 */
export async function reopenCalls(connection: Connection, thread: Transcript): Promise<void> {
	const { conversationId = '', lastItemId } = thread;
	const ids = new Set(thread.pending.filter(isAnswer).map(callIdOf));
	if (ids.size === 0) return;
	const added = await tailOf(connection, conversationId, (item) => item.id === lastItemId);
	// A later turn may use an ID again, so only the first answer to each is ours.
	const answers = added.filter((item) => isAnswer(item) && ids.delete(callIdOf(item)));
	if (!answers.some(isPlaceholder)) return;
	for (const { id } of answers) {
		await connection.send((client) =>
			client.conversations.items.delete(String(id), { conversation_id: conversationId }),
		);
	}
}

/** Answers those of `ids` that are still open: from `answers` where it has one, else as interrupted. */
export async function closeCalls(
	connection: Connection,
	conversationId: string,
	ids: readonly string[],
	answers: readonly HistoryItem[],
): Promise<void> {
	const open = openCalls(await tailOf(connection, conversationId)).filter((call) =>
		ids.includes(callIdOf(call)),
	);
	const closing = open.map(
		(call) => answers.find((answer) => callIdOf(answer) === callIdOf(call)) ?? abortedAnswer(call),
	);
	if (closing.length > 0) await addItems(connection, conversationId, closing);
}
