import { finished, type Readable } from 'node:stream';

import { tryParseJson } from '../input/json';
import { inMegabytes, LIMITS } from '../input/limits';
import { messageOf, Problem } from '../input/problem';
import { readText } from '../input/values';
import type { Endpoint } from './endpoint';
import { ServerError } from '../providers/errors/ServerError';
import { parseErrorBody, type ErrorFacts } from '../providers/errors/readError';
import { readRetryAfter } from '../providers/errors/retry';
import { parseNetworkError } from '../providers/errors/thrown';

export interface HttpRequest {
	url: string;
	method: string;
	headers: Record<string, string>;
	body?: Buffer;
	signal: AbortSignal;
}

export interface HttpResponse {
	statusCode: number;
	headers: Record<string, unknown>;
	body: Readable;
}

/** Sends one request and follows no redirect. It keeps to n8n's proxy and network rules. */
export type Transport = (request: HttpRequest) => Promise<HttpResponse>;

const MAX_REDIRECTS = 3;
const DRAIN_MS = 1000;

export function describeBody(text: string): ErrorFacts {
	const json = tryParseJson(text) ?? tryParseJson(/^data: ?(.*)/m.exec(text)?.[1] ?? '');
	if (json !== undefined) return parseErrorBody(json);
	if (!/^\s*</.test(text)) return parseErrorBody(text.trim() || 'The server sent an empty reply');
	const title = /<title>([^<]{1,200})/i.exec(text)?.[1]?.trim();
	const message = `The server sent a web page in place of an answer${title ? `: ${title}` : ''}`;
	return { message, code: 'not_json' };
}

async function readAll(chunks: AsyncIterable<Buffer>): Promise<Buffer<ArrayBuffer>> {
	const parts: Buffer[] = [];
	let size = 0;
	for await (const chunk of chunks) {
		parts.push(chunk);
		size += chunk.length;
		if (size > LIMITS.storedFileBytes) {
			throw new Problem(
				`The server's reply is larger than ${inMegabytes(LIMITS.storedFileBytes)}`,
				'Download a file of that size with an HTTP Request node.',
			);
		}
	}
	return Buffer.concat(parts);
}

/** Reads far enough to tell what a body is. `start` is its text after any padding. */
async function peek(chunks: AsyncGenerator<Buffer>) {
	const head: Buffer[] = [];
	let start = '';
	while (start.length < 32 && !start.includes('\n')) {
		const next = await chunks.next();
		if (next.done) break;
		head.push(next.value);
		start = (start + next.value.toString('utf8', 0, 4096)).trimStart();
	}
	async function* whole(): AsyncGenerator<Buffer> {
		try {
			yield* head;
			yield* chunks;
		} finally {
			await chunks.return(undefined);
		}
	}
	return { start, whole: whole() };
}

/** Readers stop at a stream's last event. The socket can be reused only once the rest is drained. */
function drainBody(body: Readable): void {
	if (body.readableEnded || body.destroyed) return;
	const timer = setTimeout(() => body.destroy(), DRAIN_MS).unref();
	finished(body.resume(), () => clearTimeout(timer));
}

/**
 * One request's idle timeout and abort handling. `timeoutMs` is the longest that the server may
 * stay silent.
 */
function watchRequest(url: string, timeoutMs: number, outer?: AbortSignal | null) {
	const controller = new AbortController();
	const abort = () => controller.abort();
	const timer = setTimeout(abort, timeoutMs);
	outer?.addEventListener('abort', abort);
	const end = () => {
		clearTimeout(timer);
		outer?.removeEventListener('abort', abort);
	};
	const toProblem = (error: unknown): unknown => {
		if (error instanceof Problem) return error;
		if (controller.signal.aborted) {
			const message = `The server did not answer within ${timeoutMs / 1000} seconds`;
			return new ServerError({ message, code: 'timeout', url });
		}
		const message = `The server cannot be reached: ${messageOf(error)}`;
		return new ServerError({ message, code: 'unreachable', ...parseNetworkError(error), url });
	};
	async function* chunksOf(body: Readable): AsyncGenerator<Buffer> {
		controller.signal.addEventListener('abort', () => body.destroy(new Error('aborted')));
		try {
			const chunks: AsyncIterable<Buffer> = body.iterator({ destroyOnReturn: false });
			for await (const chunk of chunks) {
				timer.refresh();
				yield chunk;
			}
		} catch (error) {
			throw toProblem(error);
		} finally {
			end();
			drainBody(body);
		}
	}
	return { signal: controller.signal, end, explain: toProblem, chunksOf };
}

async function sendWithinOrigin(transport: Transport, first: HttpRequest): Promise<HttpResponse> {
	let request = first;
	for (let hop = 0; ; hop++) {
		const reply = await transport(request);
		const status = reply.statusCode;
		if (status < 300 || status >= 400) return reply;
		reply.body.destroy();
		const target = URL.parse(readText(reply.headers.location), request.url);
		const keepsMethod = status >= 307 || request.method === 'GET';
		if (target?.origin !== new URL(first.url).origin || !keepsMethod || hop === MAX_REDIRECTS) {
			const address = target ? target.origin + target.pathname : 'another address';
			const message = `The server redirected the request to ${address}`;
			throw new ServerError({ message, code: 'redirect', status });
		}
		request = { ...request, url: target.href };
	}
}

export interface Outgoing {
	address: string;
	method: string;
	content?: { bytes: Buffer; type: string };
	signal?: AbortSignal | null;
	/** Asks for a file's content as it arrives, however large it is. */
	inChunks?: boolean;
}

export interface Incoming {
	requestId: string;
	contentType: string;
	/** An event stream comes in chunks, and anything else whole. */
	body: Buffer<ArrayBuffer> | AsyncGenerator<Buffer>;
}

/** Rejects with a `ServerError` for anything but a good reply. */
export type Send = (request: Outgoing) => Promise<Incoming>;

/** The API refuses half of a surrogate pair, which cutting text in a workflow can leave. */
export function jsonBytes(json: string): Buffer {
	const toWellFormed = (_key: string, value: unknown) =>
		typeof value === 'string' ? value.toWellFormed() : value;
	return Buffer.from(
		/\\ud[89a-f]/.test(json) ? JSON.stringify(JSON.parse(json), toWellFormed) : json,
	);
}

export const jsonContent = (json: string): Outgoing['content'] => ({
	bytes: jsonBytes(json),
	type: 'application/json',
});

export const createSend =
	(transport: Transport, endpoint: Endpoint, timeoutMs: number): Send =>
	async ({ address, method, content, signal, inChunks }) => {
		const url = address.replace(/\?.*/, '');
		signal?.throwIfAborted();
		const request = watchRequest(url, timeoutMs, signal);
		try {
			const reply = await sendWithinOrigin(transport, {
				url: address,
				method,
				headers: {
					accept: 'application/json',
					...(content && { 'content-type': content.type }),
					...endpoint.headers,
				},
				body: content?.bytes,
				signal: request.signal,
			});
			const status = reply.statusCode;
			const requestId = readText(reply.headers['x-request-id'] ?? reply.headers['apim-request-id']);
			const contentType = readText(reply.headers['content-type']);
			const chunks = request.chunksOf(reply.body);
			const isFile = status < 300 && url.endsWith('/content');
			if (isFile)
				return { requestId, contentType, body: inChunks ? chunks : await readAll(chunks) };
			const { start, whole } = await peek(chunks);
			// Servers stream unasked, and label a stream as JSON or JSON as a stream.
			if (status < 300 && /^((event|data|id|retry)?:|\{"type": ?"response\.created)/.test(start))
				return { requestId, contentType: 'text/event-stream', body: whole };

			const body = await readAll(whole);
			if (status < 300 && /^([{[]|$)/.test(start))
				return { requestId, contentType: 'application/json', body };
			const facts = describeBody(body.toString());
			throw new ServerError({
				...facts,
				code: facts.code ?? (status < 300 ? 'not_json' : undefined),
				status,
				requestId: requestId || undefined,
				url,
				retryAfterMs: readRetryAfter(reply.headers) ?? facts.retryAfterMs,
			});
		} catch (error) {
			request.end();
			throw request.explain(error);
		}
	};
