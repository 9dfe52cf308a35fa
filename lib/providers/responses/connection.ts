import once from 'lodash/once';
import type OpenAI from 'openai';

import { Problem } from '../../input/problem';
import { recordOr, type JsonRecord } from '../../input/values';
import type { Endpoint } from '../../http/endpoint';
import { redactError, redactValues } from '../../http/secrets';
import { brokenReply, ServerError } from '../errors/ServerError';
import { createFetch } from '../../http/fetch';
import {
	createSend,
	jsonContent,
	type Incoming,
	type Outgoing,
	type Send,
	type Transport,
} from '../../http/send';
import { withRetries, type RetryPolicy } from '../errors/retry';

export interface RetryOptions {
	timeoutMs: number;
	maxRetries: number;
}

/** The longest delay that a timer takes. Our `fetch` enforces the timeout, not the SDK. */
export const NO_TIMEOUT = 2 ** 31 - 1;

type SdkCall<T> = (client: OpenAI) => PromiseLike<T>;

/** A POST of `json` or `content`, or a GET where there is neither. */
export interface RawRequest {
	path: string;
	query?: Record<string, string>;
	json?: JsonRecord;
	content?: Outgoing['content'];
	inChunks?: boolean;
	signal?: AbortSignal;
}

/** The SDK, with retries, the execution's stop signal, and failures that are safe to show. */
export interface Connection {
	baseUrl: string;
	signal?: AbortSignal;
	maxRetries: number;
	isAzure: boolean;
	/** Makes a request, with retries. Pass `repeatable: false` where a second copy would do harm. */
	send<T>(call: SdkCall<T>, options?: Pick<RetryPolicy, 'repeatable' | 'signal'>): Promise<T>;
	/** A single attempt, for callers that decide about retries themselves. */
	sendOnce<T>(call: SdkCall<T>): Promise<T>;
	/**
	 * Like `sendOnce`, but without the SDK, whose stream parser is too strict and whose overhead
	 * adds up.
	 */
	requestOnce<T>(request: RawRequest, read: (reply: Incoming) => Promise<T>): Promise<T>;
	/** A single, short attempt that is made even though the execution was stopped. */
	sendDespiteStop<T>(call: SdkCall<T>): Promise<T>;
	/** Hides these values too, from now on. */
	addSecrets(secrets: string[]): void;
	redactError(message: string): string;
	redactValues(record: JsonRecord): JsonRecord;
}

export async function createConnection(
	transport: Transport,
	endpoint: Endpoint,
	{ timeoutMs, maxRetries }: RetryOptions,
	signal?: AbortSignal,
): Promise<Connection> {
	const sdk = await import('openai');
	const secrets = new Set(endpoint.secrets);
	const redact = (message: string) => redactError(message, [...secrets]);

	const clientFor = (send: Send) =>
		new sdk.OpenAI({
			// The real key is added by our `fetch`. The SDK only insists on having one.
			apiKey: 'unused',
			organization: null,
			project: null,
			baseURL: endpoint.baseUrl,
			defaultQuery: endpoint.query,
			fetch: createFetch(send),
			timeout: NO_TIMEOUT,
			maxRetries: 0,
			logLevel: 'off',
		});

	const toSafeError = (error: unknown): unknown => {
		const { cause } = recordOr(error);
		// The SDK wraps what our `fetch` throws in an error of its own.
		const isWrappedBySdk = cause instanceof Problem && !(error instanceof Problem);
		const inner = isWrappedBySdk ? cause : error;
		if (inner instanceof ServerError) {
			// No `cause`: the original message may hold a secret.
			return new ServerError({ ...inner.facts, message: redact(inner.facts.message) }, inner.kind);
		}
		return recordOr(inner).name === 'SyntaxError' ? brokenReply() : inner;
	};

	const attempt = async <T>(work: () => PromiseLike<T>, stop?: AbortSignal) => {
		try {
			return await work();
		} catch (error) {
			stop?.throwIfAborted();
			throw toSafeError(error);
		}
	};

	const sendWithTimeout = createSend(transport, endpoint, timeoutMs);
	const sendUntilStop: Send = (request) => {
		const signals = [signal, request.signal].filter((each) => each instanceof AbortSignal);
		return sendWithTimeout({ ...request, signal: AbortSignal.any(signals) });
	};
	const client = once(() => clientFor(sendUntilStop));
	const sendOnce = <T>(call: SdkCall<T>) => attempt(() => call(client()), signal);
	return {
		baseUrl: endpoint.baseUrl,
		signal,
		maxRetries,
		isAzure:
			'api-key' in endpoint.headers ||
			/\.azure\.(com|us|cn)$/.test(new URL(endpoint.baseUrl).hostname),
		sendOnce,
		send: (call, options) => withRetries(() => sendOnce(call), { maxRetries, signal, ...options }),
		sendDespiteStop: (call) =>
			attempt(() => call(clientFor(createSend(transport, endpoint, 5000)))),
		requestOnce: ({ path, query, json, content, inChunks, signal: abort }, read) =>
			attempt(async () => {
				const search = new URLSearchParams({ ...endpoint.query, ...query }).toString();
				const reply = await sendUntilStop({
					address: endpoint.baseUrl + path + (search && `?${search}`),
					method: json || content ? 'POST' : 'GET',
					content: json ? jsonContent(JSON.stringify(json)) : content,
					inChunks,
					signal: abort,
				});
				return await read(reply);
			}, signal),
		addSecrets: (more) => more.forEach((secret) => secrets.add(secret)),
		redactError: redact,
		redactValues: (record) => redactValues(record, [...secrets]),
	};
}
