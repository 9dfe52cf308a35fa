import memoize from 'lodash/memoize';

import { MAX_RETRIES } from '../input/limits';
import { readInteger, readNumber } from '../input/values';
import {
	createConnection,
	type Connection,
	type RetryOptions,
} from '../providers/responses/connection';
import { readEndpoint } from '../http/endpoint';
import type { RawOptions } from './config/options';
import { DEFAULT_RETRIES, DEFAULT_TIMEOUT } from './parameters/connection';
import { transportOf, type RequestContext } from './transport';

export function readRetryOptions(options: RawOptions): RetryOptions {
	const seconds = readNumber(options.timeout, 'Timeout', { min: 0.1, max: 86_400 });
	const retries = readInteger(options.maxRetries, 'Max Retries', 0, MAX_RETRIES);
	return { timeoutMs: (seconds ?? DEFAULT_TIMEOUT) * 1000, maxRetries: retries ?? DEFAULT_RETRIES };
}

/** Gives a connection for an item's options (`timeout`, `maxRetries`). */
export type Connect = (options?: RawOptions) => Promise<Connection>;

/** Call this once per run of a node: the credential is looked up on first use, until that succeeds. */
export function createConnector(context: RequestContext, node = context.getNode()): Connect {
	const signal =
		'getExecutionCancelSignal' in context ? context.getExecutionCancelSignal() : undefined;
	const type = node.parameters.authentication === 'openAiApi' ? 'openAiApi' : 'responsesApi';
	const connect = memoize(
		async (retryOptions: RetryOptions) => {
			const endpoint = readEndpoint(await context.getCredentials(type));
			return await createConnection(
				transportOf(context, node.name),
				endpoint,
				retryOptions,
				signal,
			);
		},
		(retryOptions) => `${retryOptions.timeoutMs} ${retryOptions.maxRetries}`,
	);
	return async (options = {}) =>
		await connect(readRetryOptions(options)).catch((error: unknown) => {
			connect.cache.clear?.();
			throw error;
		});
}
