import type { IExecuteFunctions } from 'n8n-workflow';

import type { ItemRun } from '../../agent/itemRun';
import type { Listener } from '../../agent/listener';

/** One turn's text on its way to n8n's chat or a streaming webhook. A turn without text opens no bubble. */
export class ChatStream {
	private isOpen = false;
	private sent = '';

	constructor(
		private readonly context: IExecuteFunctions,
		private readonly itemIndex: number,
	) {}

	async write(text: string): Promise<void> {
		if (text === '') return;
		if (!this.isOpen) await this.send('begin');
		const gap = this.isOpen && this.sent === '' ? '\n\n' : '';
		this.isOpen = true;
		this.sent += text;
		await this.send('item', gap + text);
	}

	/** Text that was sent cannot be taken back, so a retry starts a new paragraph. */
	restart(): void {
		this.sent = '';
	}

	/** Sends what the stream did not deliver of the final text, as after polling. */
	async end(text = ''): Promise<void> {
		if (!this.sent.includes(text)) {
			if (!text.startsWith(this.sent)) this.restart();
			await this.write(text.slice(this.sent.length));
		}
		if (this.isOpen) await this.send('end');
	}

	private async send(type: 'begin' | 'item' | 'end', text?: string): Promise<void> {
		await Promise.resolve(this.context.sendChunk(type, this.itemIndex, text));
	}
}

/** Sends each turn's text to the chat. */
export function chatStreamListener(context: IExecuteFunctions): Listener {
	const streams = new Map<ItemRun, ChatStream>();
	const end = async (itemRun: ItemRun, text?: string) => {
		const stream = streams.get(itemRun);
		streams.delete(itemRun);
		await stream?.end(text);
	};
	return {
		requestStarted({ itemRun, config }) {
			if (config.streamsText) streams.set(itemRun, new ChatStream(context, itemRun.position));
		},
		textRestarted: ({ itemRun }) => streams.get(itemRun)?.restart(),
		textReceived: ({ itemRun, text }) => streams.get(itemRun)?.write(text),
		async replyReceived({ itemRun, reply: { parsed } }) {
			const { progress } = itemRun;
			const text = progress.at === 'finishing' ? progress.answer.text : parsed.text;
			await end(itemRun, text || parsed.refusal);
		},
		itemEnded: ({ itemRun }) => end(itemRun),
	};
}
