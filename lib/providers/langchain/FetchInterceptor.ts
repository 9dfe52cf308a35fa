// LangChain's clients drop fields of the response (errors, reasoning, usage) and cannot send reasoning
// back. Wrapping their `fetch` gives access to the raw request and response.
import get from 'lodash/get';

import { readEvents, parseReply } from '../../http/events';
import { isRecord, recordOr, recordsIn, type JsonRecord } from '../../input/values';

type Fetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;

/** What a server sent with a status of success. */
export interface RawResponse {
	text: string;
	/** Its events, or the one object of a reply that is no stream. */
	events: JsonRecord[];
}

/** Where the clients keep their `fetch`: before they have made their SDK's client, and after. */
const FETCH_PATHS = [
	['clientConfig', 'fetch'],
	['clientOptions', 'fetch'],
	['client', 'fetch'],
	['batchClient', 'fetch'],
	['streamingClient', 'fetch'],
	['httpClient', 'fetcher'],
] as const;

const originalFetches = new WeakMap<object, Fetch>();

/** A model with tools wraps the model, and OpenAI's holds one client for each of its APIs. */
export const findClients = (runnable: unknown): JsonRecord[] =>
	isRecord(runnable)
		? [
				runnable,
				...['bound', 'responses', 'completions'].flatMap((at) => findClients(runnable[at])),
			]
		: [];

/** One attempt's request and reply. An unknown client keeps its own `fetch`, and nothing is recorded. */
export class FetchInterceptor {
	private chunks?: Buffer[];
	private readonly recordedEvents: JsonRecord[] = [];

	constructor(
		readonly signal: AbortSignal,
		private readonly rewrite?: (body: string) => string,
	) {}

	attach(runnable: unknown): void {
		for (const client of findClients(runnable)) {
			for (const [path, key] of FETCH_PATHS) {
				const holder: unknown = get(client, path);
				if (!isRecord(holder)) continue;
				const currentFetch = (holder[key] ?? fetch) as Fetch;
				const originalFetch = originalFetches.get(currentFetch) ?? currentFetch;
				const intercepted: Fetch = (input, init) => this.send(originalFetch, input, init);
				originalFetches.set(intercepted, originalFetch);
				holder[key] = intercepted;
			}
		}
	}

	/** For a client whose `fetch` is out of reach. */
	recordEvent(event: JsonRecord): void {
		this.recordedEvents.push(event);
	}

	async rawResponse(): Promise<RawResponse | undefined> {
		if (this.recordedEvents.length > 0)
			return { text: JSON.stringify(this.recordedEvents), events: this.recordedEvents };
		if (!this.chunks) return undefined;
		const text = Buffer.concat(this.chunks).toString();
		const events = /^\s*[{[]/.test(text) ? recordsIn([parseReply(text)].flat()) : [];
		if (events.length === 0) for await (const event of readEvents(this.chunks)) events.push(event);
		return { text, events };
	}

	private async send(originalFetch: Fetch, ...[input, init]: Parameters<Fetch>): Promise<Response> {
		const given = input instanceof Request ? input : init;
		const signal = AbortSignal.any([this.signal, given?.signal ?? this.signal]);
		const text = this.rewrite && (input instanceof Request ? await input.text() : init?.body);
		const changes: RequestInit = { signal };
		if (this.rewrite && typeof text === 'string') {
			const headers = new Headers(given?.headers);
			headers.delete('content-length');
			Object.assign(changes, { body: this.rewrite(text), headers });
		}
		const sent =
			input instanceof Request
				? originalFetch(new Request(input, changes))
				: originalFetch(input, { ...init, ...changes });
		const response = await sent.catch((error: unknown) => {
			// OpenRouter's sub-node parses the reply before we see it, and fails on a blank one.
			if (recordOr(error).name === 'SyntaxError') this.chunks = [];
			throw error;
		});
		const { ok, status, headers, body } = response;
		if (!ok || !(Symbol.asyncIterator in recordOr(body))) return response;

		const chunks: Buffer[] = [];
		this.chunks = chunks;
		async function* recorded() {
			for await (const chunk of body as AsyncIterable<Uint8Array>) {
				chunks.push(Buffer.from(chunk));
				yield chunk;
			}
		}
		return new Response(recorded(), { status, headers: [...headers] });
	}
}
