import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { LookupFunction } from 'node:net';
import { pipeline, type Readable } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';

import { readText, recordOr } from '../input/values';
import { ServerError } from '../providers/errors/ServerError';
import type { HttpResponse, HttpRequest, Transport } from './send';
import { getPool, type OriginPool } from './pool';

/** Where requests may go. */
export interface NetworkRules {
	/**
	 * Rejects for an address that is not allowed. It runs for every request, on a reused connection
	 * too.
	 */
	check(url: URL): Promise<void>;
	/** Resolves the name for a new connection, and refuses what it may not lead to. */
	lookup?: LookupFunction;
}

/** A dead connection shows within a round trip. One that breaks later had reached the server. */
const ROUND_TRIP_MS = 2000;

function decompress(reply: IncomingMessage): Readable {
	const encoding = readText(reply.headers['content-encoding']).toLowerCase();
	if (!/^(gzip|x-gzip|deflate|br)$/.test(encoding) || reply.statusCode === 204) return reply;
	// A failure of either stream destroys the last one, whose reader then sees it.
	return pipeline(reply, encoding === 'br' ? createBrotliDecompress() : createUnzip(), () => {});
}

function sendOn(pool: OriginPool, url: URL, request: HttpRequest, rules: NetworkRules) {
	const { method, headers, body, signal } = request;
	return new Promise<HttpResponse>((resolve, reject) => {
		// As in n8n, a proxy that the operator has set needs no permission, and resolves names itself.
		const lookup = pool.isDirect ? rules.lookup : undefined;
		const options = { method, signal, lookup, agent: pool.agent };
		const outgoing = (url.protocol === 'https:' ? https : http).request(url, options);
		// A pooled socket holds on to its first request's options, so the key must not be among them.
		const all = { 'accept-encoding': 'gzip, br', 'content-length': body?.length, ...headers };
		for (const [name, value] of Object.entries(all))
			if (value !== undefined) outgoing.setHeader(name, value);

		const startedAt = performance.now();
		let isAnswered = false;
		const wasIdle = () =>
			outgoing.reusedSocket && !isAnswered && performance.now() - startedAt < ROUND_TRIP_MS;
		const failAsIdle = (reason: string) => {
			pool.suspendKeepAlive();
			const message = `The connection to the server was lost: ${reason}`;
			const address = url.origin + url.pathname;
			reject(new ServerError({ message, code: 'connection_lost', url: address, wasIdle: true }));
		};
		outgoing.on('error', (error) => {
			const isClosed = /^(ECONNRESET|EPIPE)$/.test(readText(recordOr(error).code));
			if (isClosed && !signal.aborted && wasIdle()) failAsIdle(error.message);
			else reject(error);
		});
		outgoing.on('response', (reply) => {
			const { statusCode = 0 } = reply;
			// Some proxies say 408 as they close an idle connection.
			const isIdleClose = statusCode === 408 && reply.headers.connection === 'close' && wasIdle();
			isAnswered = true;
			if (!isIdleClose)
				return resolve({ statusCode, headers: reply.headers, body: decompress(reply) });
			reply.destroy();
			failAsIdle('it was closed as idle');
		});
		outgoing.end(body);
	});
}

/** Sends requests over keep-alive connections, which spares a TCP and a TLS handshake on every turn. */
export const keptTransport =
	(rules: NetworkRules): Transport =>
	(request) =>
		new Promise((resolve, reject) => {
			const { signal } = request;
			const url = new URL(request.url);
			// Neither a DNS lookup nor the opening of a proxy tunnel honours the signal.
			const giveUp = () => reject(signal.reason);
			signal.addEventListener('abort', giveUp);
			Promise.all([getPool(url), rules.check(url)])
				.then(([pool]) => {
					signal.throwIfAborted();
					return sendOn(pool, url, request, rules);
				})
				.then(resolve, reject)
				.finally(() => signal.removeEventListener('abort', giveUp));
		});
