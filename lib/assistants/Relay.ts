// n8n can send a caller its own lines of JSON while an execution runs, from a worker too.
// This turns those lines into what an Assistants client expects.
import { tryParseJson } from '../input/json';
import { readText, recordOr, stringOr } from '../input/values';
import { messageDelta, type StreamClosing, type StreamOpening, type RunEvent } from './events';
import { toErrorResponse, headersFor, refusal, type JsonResponse } from './refusal';

/** A whole HTTP response, or one of the two parts of a streamed run. */
export type EndpointReply = JsonResponse | { opening: StreamOpening } | { closing: StreamClosing };

/** A reply travels as the content of a line of this type. A model node sends its text as 'item'. */
export const REPLY_LINE = 'end';

export interface ClientConnection {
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

const toServerSentEvents = (events: RunEvent[]) =>
	events.map(({ event, data }) => `event: ${event}\ndata: ${JSON.stringify(data)}\n\n`).join('');

const textDelta = ({ messageId }: StreamOpening, value: string) =>
	messageDelta(messageId, { type: 'text', text: { value, annotations: [] } });

export class Relay {
	private opening?: StreamOpening;
	private sentText = '';
	private hasEnded = false;
	private failure = 'The execution in n8n was stopped, or ended without a reply.';

	constructor(private readonly client: ClientConnection) {}

	take(line: string): void {
		if (this.hasEnded) return;
		const { type, content, metadata } = recordOr(tryParseJson(line));
		if (type === REPLY_LINE && content) this.reply(JSON.parse(readText(content)) as EndpointReply);
		else if (type === 'item') this.addText(stringOr(content));
		else if (type === 'keepalive' && this.opening) this.client.write(': keepalive\n\n');
		else if (type === 'error')
			this.failure = `The step '${readText(recordOr(metadata).nodeName)}' failed in n8n. Its execution has the cause.`;
	}

	/** Called when the execution ends, so that no client is left waiting. */
	close(): void {
		if (!this.hasEnded) this.reply(toErrorResponse(refusal(500, this.failure)));
	}

	private addText(text: string): void {
		const { opening } = this;
		if (!opening || !text) return;
		const firstEvents = this.sentText ? [] : opening.beforeText;
		this.client.write(toServerSentEvents([...firstEvents, textDelta(opening, text)]));
		this.sentText += text;
	}

	private reply(reply: EndpointReply): void {
		const { client, sentText: sent } = this;
		if ('opening' in reply) {
			this.opening = reply.opening;
			client.begin(200, STREAM_HEADERS);
			client.write(toServerSentEvents(reply.opening.events));
			return;
		}
		this.hasEnded = true;
		if ('closing' in reply) {
			const { events, afterText, text } = reply.closing;
			if (sent && text.startsWith(sent)) this.addText(text.slice(sent.length));
			client.end(toServerSentEvents(sent ? afterText : events) + DONE);
		} else if (this.opening) {
			// The status has gone out, so the error travels as an event.
			client.end(toServerSentEvents([{ event: 'error', data: reply.body }]) + DONE);
		} else {
			client.begin(reply.status, headersFor(reply));
			client.end(JSON.stringify(reply.body));
		}
	}
}
