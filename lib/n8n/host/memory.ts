import { randomUUID } from 'node:crypto';

import memoize from 'lodash/memoize';
import type { IExecuteFunctions } from 'n8n-workflow';

import { messageOf, Problem } from '../../input/problem';
import { ChatMemory, type SuppliedMemory } from '../../providers/langchain/ChatMemory';
import { untilStopped } from '../../providers/langchain/deadline';
import { asHistoryItem, type HistoryItem } from '../../history/items';
import { detachFromServer } from '../../history/detach';
import type { Thread } from '../../agent/thread';
import { isList, recordsIn } from '../../input/values';
import { contentText } from '../../providers/langchain/itemText';
import { subNodeNames, supplySubNodes } from './subNodes';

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

/** The memory sub-node, with each item in its own session. */
export class MemoryNode {
	private readonly open = memoize(async (itemIndex: number) => {
		subNodeNames(this.context, 'ai_memory');
		const [supplied] = await supplySubNodes(this.context, 'ai_memory', itemIndex);
		const memory = new ChatMemory(supplied as SuppliedMemory);
		return { memory, session: await this.attempt('opened', () => memory.open()) };
	});

	constructor(private readonly context: IExecuteFunctions) {}

	async sessionOf(itemIndex: number): Promise<string> {
		return (await this.open(itemIndex)).session;
	}

	async load(itemIndex: number): Promise<HistoryItem[]> {
		const { memory } = await this.open(itemIndex);
		return await this.attempt('read', () => memory.load());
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
		const { memory } = await this.open(itemIndex);
		this.context.getExecutionCancelSignal()?.throwIfAborted();
		const write = () => memory.save(items, answer, exchange, thread.isUnsure);
		await this.attempt('written', write, { text: answer });
	}

	private async attempt<T>(done: string, work: () => Promise<T>, details = {}): Promise<T> {
		const stop = done === 'written' ? undefined : this.context.getExecutionCancelSignal();
		const onTimeout = () => new Error(`it did not answer within ${TIMEOUT_MS / 1000} seconds`);
		try {
			return await untilStopped(work, { stop, timeoutMs: TIMEOUT_MS, onTimeout });
		} catch (error) {
			stop?.throwIfAborted();
			const [name] = subNodeNames(this.context, 'ai_memory');
			const message = `The memory '${name}' could not be ${done}: ${messageOf(error)}`;
			throw new Problem(message, CHECK_STORE, details);
		}
	}
}
