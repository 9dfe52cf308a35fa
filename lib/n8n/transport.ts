import type {
	IExecuteFunctions,
	IHttpRequestMethods,
	ILoadOptionsFunctions,
	NodeEgressFilter,
} from 'n8n-workflow';

import { NO_TIMEOUT } from '../providers/responses/connection';
import type { HttpResponse, Transport } from '../http/send';
import { keptTransport } from '../http/keptTransport';
import { internals } from '../engine/internals';

export type RequestContext = IExecuteFunctions | ILoadOptionsFunctions;

const httpHelperTransport =
	(context: RequestContext): Transport =>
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
		})) as HttpResponse;

function userAgent(): string {
	const { N8N_ENFORCE_GLOBAL_USER_AGENT: enforce = '', N8N_GLOBAL_USER_AGENT_VALUE } = process.env;
	if (!/^(true|1)$/i.test(enforce)) return 'n8n';
	return N8N_GLOBAL_USER_AGENT_VALUE || 'Mozilla/5.0 (compatible; n8n; +https://n8n.io/)';
}

/**
 * `helpers.httpRequest` opens a connection for every request. It is bypassed only where n8n hands out
 * its egress filter, so that SSRF protection still applies, and shows that it is not mocking the server for an
 * evaluation (`evalLlmMockHandler`, which that helper reads).
 */
export function transportOf(context: RequestContext, nodeName: string): Transport {
	const { additionalData } = internals(context);
	const filter: NodeEgressFilter | undefined = context.helpers.getSecureEgressFilter?.();
	if (!filter || !additionalData || additionalData.evalLlmMockHandler)
		return httpHelperTransport(context);

	const send = keptTransport({
		lookup: filter.createSecureLookup(),
		async check(url) {
			const result = await filter.validateUrl(url);
			if (!result.ok) throw result.error;
		},
	});
	const identity = { 'user-agent': userAgent() };
	return (request) => {
		const headers = { ...identity, ...request.headers };
		additionalData.otel?.injectTraceHeaders?.(additionalData.executionId, nodeName, headers);
		return send({ ...request, headers });
	};
}
