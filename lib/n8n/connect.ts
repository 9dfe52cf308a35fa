import memoize from 'lodash/memoize';

import { readNumber, type JsonRecord } from '../input/values';
import {
	createConnection,
	DEFAULT_PATIENCE,
	type Connection,
	type Patience,
} from '../providers/responses/connection';
import { endpointOf } from '../http/endpoint';
import { transportOf, type Context } from './transport';

export function readPatience(options: JsonRecord): Patience {
	const seconds = readNumber(options.timeout, 'Timeout', { min: 0.1, max: 86_400 });
	const retries = readNumber(options.maxRetries, 'Max Retries', { min: 0, max: 20, whole: true });
	return {
		timeoutMs: seconds === undefined ? DEFAULT_PATIENCE.timeoutMs : seconds * 1000,
		maxRetries: retries ?? DEFAULT_PATIENCE.maxRetries,
	};
}

/** Gives a connection for an item's options (`timeout`, `maxRetries`). */
export type Connect = (options?: JsonRecord) => Promise<Connection>;

/** Call this once per run of a node: the credential is looked up on first use, until that succeeds. */
export function connector(context: Context, node = context.getNode()): Connect {
	const signal =
		'getExecutionCancelSignal' in context ? context.getExecutionCancelSignal() : undefined;
	const type = node.parameters.authentication === 'openAiApi' ? 'openAiApi' : 'responsesApi';
	const connect = memoize(
		async (patience: Patience) => {
			const endpoint = endpointOf(await context.getCredentials(type));
			return await createConnection(transportOf(context, node.name), endpoint, patience, signal);
		},
		(patience) => `${patience.timeoutMs} ${patience.maxRetries}`,
	);
	return async (options = {}) =>
		await connect(readPatience(options)).catch((error: unknown) => {
			connect.cache.clear?.();
			throw error;
		});
}
