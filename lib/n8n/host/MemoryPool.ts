import type { IExecuteFunctions } from 'n8n-workflow';

import { createClosableContext } from '../../engine/closableContext';
import { hintOnce } from '../../engine/execution';

const ALL_STAY_OPEN =
	"This version of n8n keeps every item's memory open until the node has run, whatever 'Concurrency' says. If the memory's database refuses connections, send fewer items at once.";

interface PooledMemory<Memory> {
	memory: Memory;
	close?: () => Promise<void>;
}

/** Each item's memory has a connection of its own, so no more than `size` are open at once. */
export class MemoryPool<Memory> {
	/** By item, the longest unused first. */
	private readonly idle = new Map<number, PooledMemory<Memory>>();
	private inUse = 0;

	constructor(
		private readonly context: IExecuteFunctions,
		private readonly size: () => number,
		private readonly open: (context: IExecuteFunctions, itemIndex: number) => Promise<Memory>,
	) {}

	async use<T>(itemIndex: number, work: (memory: Memory) => Promise<T>): Promise<T> {
		let pooled = this.idle.get(itemIndex);
		this.idle.delete(itemIndex);
		this.inUse++;
		try {
			pooled ??= await this.openFor(itemIndex);
			return await work(pooled.memory);
		} finally {
			this.inUse--;
			if (pooled) this.idle.set(itemIndex, pooled);
		}
	}

	/** For an item that needs its memory no more. */
	async close(itemIndex: number): Promise<void> {
		const pooled = this.idle.get(itemIndex);
		this.idle.delete(itemIndex);
		await pooled?.close?.();
	}

	private async openFor(itemIndex: number): Promise<PooledMemory<Memory>> {
		const closable = createClosableContext(this.context);
		const [longestUnused] = this.idle.keys();
		if (longestUnused !== undefined && this.idle.size + this.inUse > this.size()) {
			if (closable) await this.close(longestUnused);
			else hintOnce(this.context, ALL_STAY_OPEN);
		}
		try {
			const memory = await this.open(closable?.context ?? this.context, itemIndex);
			return { memory, close: closable?.close };
		} catch (error) {
			await closable?.close();
			throw error;
		}
	}
}
