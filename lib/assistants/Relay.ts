// n8n can send a caller its own lines of JSON while an execution runs, from a worker too.
// This turns those lines into what an Assistants client expects.
import { tryParseJson } from '../input/json';
import { readText, recordOr, stringOr } from '../input/values';
import { messageDelta, type Closing, type Opening, type RunEvent } from './events';
import { answerTo, headersFor, refusal, type HttpAnswer } from './refusal';

export type Reply = HttpAnswer | { opening: Opening } | { closing: Closing };

/** A reply travels as the content of a line of this type. A model node sends its text as 'item'. */
export const REPLY_LINE = 'end';

export interface Client {
	begin(status: number, headers: Record<string, string>): void;
	write(text: string): void;
	end(text: string): void;
}

const STREAM_HEADERS = {
	'content-type': 'text/event-stream; charset=utf-8',
	// No proxy may hold the events back.
	'cache-control': 'no-cache, no-transform',
	'x-accel-buffering': 'no',
};

const DONE = 'event: done\ndata: [DONE]\n\n';

const written = (events: RunEvent[]) =>
	events.map(({ event, data }) => `event: ${event}\ndata: ${JSON.stringify(data)}\n\n`).join('');

const textDelta = ({ messageId }: Opening, value: string) =>
	messageDelta(messageId, { type: 'text', text: { value, annotations: [] } });

export class Relay {
	private opening?: Opening;
	private sent = '';
	private hasEnded = false;
	private failure = 'The execution in n8n was stopped, or ended without a reply.';

	constructor(private readonly client: Client) {}

	take(line: string): void {
		if (this.hasEnded) return;
		const { type, content, metadata } = recordOr(tryParseJson(line));
		if (type === REPLY_LINE && content) this.reply(JSON.parse(readText(content)) as Reply);
		else if (type === 'item') this.addText(stringOr(content));
		else if (type === 'keepalive' && this.opening) this.client.write(': keepalive\n\n');
		else if (type === 'error')
			this.failure = `The step '${readText(recordOr(metadata).nodeName)}' failed in n8n. Its execution has the cause.`;
	}

	/** For the end of the execution. */
	close(): void {
		if (!this.hasEnded) this.reply(answerTo(refusal(500, this.failure)));
	}

	private addText(text: string): void {
		const { opening } = this;
		if (!opening || !text) return;
		this.client.write(
			written([...(this.sent ? [] : opening.beforeText), textDelta(opening, text)]),
		);
		this.sent += text;
	}

	private reply(reply: Reply): void {
		const { client, sent } = this;
		if ('opening' in reply) {
			this.opening = reply.opening;
			client.begin(200, STREAM_HEADERS);
			return client.write(written(reply.opening.events));
		}
		this.hasEnded = true;
		if ('closing' in reply) {
			const { events, afterText, text } = reply.closing;
			if (sent && text.startsWith(sent)) this.addText(text.slice(sent.length));
			client.end(written(sent ? afterText : events) + DONE);
		} else if (this.opening) client.end(written([{ event: 'error', data: reply.body }]) + DONE);
		else {
			client.begin(reply.status, headersFor(reply));
			client.end(JSON.stringify(reply.body));
		}
	}
}
