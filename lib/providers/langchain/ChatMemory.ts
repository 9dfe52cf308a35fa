import { randomUUID } from 'node:crypto';

import type { BaseMessage } from '@langchain/core/messages';

import { isList, isRecord, readText } from '../../input/values';
import type { HistoryItem } from '../../history/items';
import { fromStored, tagOf, toStored } from './exchanges';
import { toLangChain, toPlainMessage } from './messages';

/** What we use of the LangChain memories that n8n's sub-nodes supply. */
export interface SuppliedMemory {
	/** The length of its window, if it has one. */
	k?: number;
	sessionId?: unknown;
	chatHistory: {
		sessionId?: unknown;
		lc_namespace?: string[];
		ensureReadiness?(): Promise<unknown>;
		getMessages(): Promise<BaseMessage[]>;
		addMessages(messages: BaseMessage[]): Promise<void>;
	};
	loadMemoryVariables(values: object): Promise<Record<string, unknown>>;
	saveContext(input: object, output: object): Promise<void>;
}

/** Simple Memory names no session, but supplies the same store for one each time. */
const storeNames = new WeakMap<object, string>();

/** One session of a memory sub-node. */
export class ChatMemory {
	constructor(private readonly memory: SuppliedMemory) {}

	/** Gives a key that is the same for all items of the session. */
	async open(): Promise<string> {
		const { chatHistory, sessionId } = this.memory;
		// The Redis node throws, where nobody can catch it, when it closes a client that never connected.
		await chatHistory.ensureReadiness?.();
		const id = chatHistory.sessionId ?? sessionId;
		// Older memory nodes pass a visitor's JSON on, and to MongoDB { "$ne": "" } means every session.
		if (isList(id) || isRecord(id)) throw new Error('its session ID is not text');
		const name = readText(id);
		if (name) return name;
		if (!storeNames.has(chatHistory)) storeNames.set(chatHistory, randomUUID());
		return storeNames.get(chatHistory) ?? '';
	}

	/** n8n saves all the messages with the sub-node's run, unless `isLogged` is off. */
	async load(isLogged = true): Promise<HistoryItem[]> {
		const { memory } = this;
		// n8n's proxy logs the method that it is asked for (log-wrapper.ts in @n8n/ai-utilities), and not the class's.
		const { loadMemoryVariables } = Object.getPrototypeOf(memory) as Partial<SuppliedMemory>;
		const variables = await (isLogged || !loadMemoryVariables
			? memory.loadMemoryVariables({})
			: loadMemoryVariables.call(memory, {}));
		const recent = ([variables.chat_history, ...Object.values(variables)].find(isList) ??
			(await memory.chatHistory.getMessages())) as BaseMessage[];
		const exchanges = Number(memory.k) > 0 ? Number(memory.k) : Infinity;
		// The sub-node's own window counts messages, so it may have cut an exchange in two.
		const messages =
			recent.length < 2 * exchanges ? recent : await memory.chatHistory.getMessages();
		return fromStored(messages.map(toPlainMessage), exchanges);
	}

	/** `isRepeat` where an earlier try may have written the exchange, or a part of it. */
	async save(
		items: HistoryItem[],
		answer: string,
		exchange: string,
		isRepeat = false,
	): Promise<void> {
		const { memory } = this;
		const messages = toStored(items, answer, exchange);
		// Zep and Motorhead keep their messages on a server of their own, and take only the two texts.
		if (memory.k === undefined && memory.chatHistory.lc_namespace?.at(-1) === 'in_memory') {
			const input = messages.findLast(({ type }) => type === 'human')?.data.content ?? '';
			return await memory.saveContext({ input }, { output: answer });
		}
		const stored = isRepeat ? (await memory.chatHistory.getMessages()).map(toPlainMessage) : [];
		const written = stored.filter((message) => tagOf(message)?.exchange === exchange).length;
		await memory.chatHistory.addMessages(await toLangChain(messages.slice(written)));
	}
}
