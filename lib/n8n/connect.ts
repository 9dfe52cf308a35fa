import memoize from 'lodash/memoize';
import once from 'lodash/once';
import type { IExecuteFunctions, IHttpRequestMethods, ILoadOptionsFunctions } from 'n8n-workflow';

import { readNumber, type JsonRecord } from '../input/values';
import {
	createConnection,
	DEFAULT_PATIENCE,
	NO_TIMEOUT,
	type Connection,
	type Patience,
} from '../responses/connection';
import { endpointOf } from '../responses/endpoint';
import type { HttpReply, Transport } from '../responses/http';

type Context = IExecuteFunctions | ILoadOptionsFunctions;

const transportOf =
	(context: Context): Transport =>
	async ({ method, signal, ...request }) =>
		(await context.helpers.httpRequest({
			...request,
			method: method as IHttpRequestMethods,
			abortSignal: signal,
			encoding: 'stream',
			returnFullResponse: true,
			ignoreHttpStatusErrors: true,
			disableFollowRedirect: true,
			timeout: NO_TIMEOUT,
		})) as HttpReply;

function readPatience(options: JsonRecord): Patience {
	const seconds = readNumber(options.timeout, 'Timeout', { min: 0.1, max: 86_400 });
	const retries = readNumber(options.maxRetries, 'Max Retries', { min: 0, max: 20, whole: true });
	return {
		timeoutMs: seconds === undefined ? DEFAULT_PATIENCE.timeoutMs : seconds * 1000,
		maxRetries: retries ?? DEFAULT_PATIENCE.maxRetries,
	};
}

/** Gives a connection for an item's options (`timeout`, `maxRetries`). */
export type Connect = (options?: JsonRecord) => Promise<Connection>;

/** Call this once per run of a node: the credential is looked up once, on first use. */
export function connector(context: Context, node = context.getNode()): Connect {
	const signal =
		'getExecutionCancelSignal' in context ? context.getExecutionCancelSignal() : undefined;
	const endpoint = once(async () => {
		const { authentication } = node.parameters;
		const type = authentication === 'openAiApi' ? 'openAiApi' : 'responsesApi';
		return endpointOf(await context.getCredentials(type));
	});
	const connect = memoize(
		async (patience: Patience) =>
			await createConnection(transportOf(context), await endpoint(), patience, signal),
		(patience) => `${patience.timeoutMs} ${patience.maxRetries}`,
	);
	return async (options = {}) => await connect(readPatience(options));
}
