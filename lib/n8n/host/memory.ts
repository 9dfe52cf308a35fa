import { randomUUID } from 'node:crypto';

import type { IExecuteFunctions } from 'n8n-workflow';

import type { Thread } from '../../agent/thread';
import { perExecution } from '../../engine/execution';
import { detachFromServer } from '../../history/detach';
import { asHistoryItem, type HistoryItem } from '../../history/items';
import { shareItems } from '../../history/share';
import { messageOf, Problem } from '../../input/problem';
import { isList, recordsIn } from '../../input/values';
import { ChatMemory, type SuppliedMemory } from '../../providers/langchain/ChatMemory';
import { runWithIdleTimeout } from '../../providers/langchain/deadline';
import { contentText } from '../../providers/langchain/itemText';
import { MemoryPool } from './MemoryPool';
import { subNodeNames, supplySubNodes } from './subNodes';

/** n8n saves all of a session's messages with each read that it logs, which is quadratic in a batch. */
const LOGGED_READS_PER_SESSION = 5;
const TIMEOUT_MS = 60_000;
const CHECK_STORE = "Check the sub-node's credential, and that its database is running.";

function messageWithoutFiles(message: HistoryItem): HistoryItem {
	const words = recordsIn(message.content).filter(({ text }) => text !== undefined);
	if (!isList(message.content) || words.length === message.content.length) return message;
	const content = contentText(words.length > 0 ? words : message.content);
	return asHistoryItem({ ...message, content });
}

/** The words that an exchange began with, and its answer. */
function withoutCalls(items: readonly HistoryItem[], answer: string): HistoryItem[] {
	const asked = items.findLastIndex(({ role }) => role !== undefined && role !== 'assistant') + 1;
	const messages = items
		.slice(0, asked)
		.filter(({ role }) => role !== undefined)
		.map(messageWithoutFiles);
	return answer ? [...messages, { role: 'assistant', content: answer }] : messages;
}

interface OpenMemory {
	memory: ChatMemory;
	session: string;
}

/** By session: how often this execution has read it, and what it got the last time. */
const sessionReads = perExecution(() => new Map<string, { count: number; items: HistoryItem[] }>());

/** The memory sub-node, with each item in its own session. */
export class MemoryNode {
	private readonly pool: MemoryPool<OpenMemory>;

	constructor(
		private readonly context: IExecuteFunctions,
		concurrency: () => number,
	) {
		this.pool = new MemoryPool(context, concurrency, (supplier, index) =>
			this.open(supplier, index),
		);
	}

	sessionOf(itemIndex: number): Promise<string> {
		return this.pool.use(itemIndex, async ({ session }) => session);
	}

	load(itemIndex: number): Promise<HistoryItem[]> {
		return this.pool.use(itemIndex, async ({ memory, session }) => {
			const reads = sessionReads(this.context);
			const earlier = reads.get(session) ?? { count: 0, items: [] };
			const isLogged = earlier.count < LOGGED_READS_PER_SESSION;
			const loaded = await this.attempt('read', () => memory.load(isLogged));
			const items = shareItems(loaded, earlier.items);
			reads.set(session, { count: earlier.count + 1, items });
			return items;
		});
	}

	/** Stop keeps this from starting, but does not cut it short, which would leave half an exchange. */
	async save(
		itemIndex: number,
		thread: Thread,
		answer: string,
		forgetsCalls: boolean,
	): Promise<void> {
		const { unsaved: all = [], exchange = randomUUID() } = thread.memory ?? {};
		const unsaved = forgetsCalls ? withoutCalls(all, answer) : all;
		// The next message goes to the first model again, which cannot read the fallback's reasoning.
		const items = thread.hasFallenBack ? detachFromServer(unsaved) : [...unsaved];
		await this.pool.use(itemIndex, async ({ memory }) => {
			this.context.getExecutionCancelSignal()?.throwIfAborted();
			const write = () => memory.save(items, answer, exchange, thread.isUnsure);
			await this.attempt('written', write, { text: answer });
		});
		await this.pool.close(itemIndex);
	}

	private async open(supplier: IExecuteFunctions, itemIndex: number): Promise<OpenMemory> {
		// This throws where none is connected.
		subNodeNames(this.context, 'ai_memory');
		const [supplied] = await supplySubNodes(supplier, 'ai_memory', itemIndex);
		const memory = new ChatMemory(supplied as SuppliedMemory);
		return { memory, session: await this.attempt('opened', () => memory.open()) };
	}

	private async attempt<T>(done: string, work: () => Promise<T>, details = {}): Promise<T> {
		const stop = done === 'written' ? undefined : this.context.getExecutionCancelSignal();
		const onTimeout = () => new Error(`it did not answer within ${TIMEOUT_MS / 1000} seconds`);
		try {
			return await runWithIdleTimeout(work, { stop, timeoutMs: TIMEOUT_MS, onTimeout });
		} catch (error) {
			stop?.throwIfAborted();
			const [name] = subNodeNames(this.context, 'ai_memory');
			const message = `The memory '${name}' could not be ${done}: ${messageOf(error)}`;
			throw new Problem(message, CHECK_STORE, details, { cause: error });
		}
	}
}
