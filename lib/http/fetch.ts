import { jsonContent, type Outgoing, type Send } from './send';

async function encodeRequestBody(body: RequestInit['body']): Promise<Outgoing['content']> {
	if (body === undefined || body === null) return undefined;
	if (typeof body === 'string') return jsonContent(body);
	const form = new Response(body);
	return {
		type: form.headers.get('content-type') ?? '',
		bytes: Buffer.from(await form.arrayBuffer()),
	};
}

/** The `fetch` that the SDK gets. It ignores the SDK's headers, which can hold the host's `OPENAI_*` variables. */
export function createFetch(send: Send): typeof globalThis.fetch {
	const fetch: typeof globalThis.fetch = async (input, init = {}) => {
		const { body, contentType, requestId } = await send({
			address: input instanceof Request ? input.url : String(input),
			method: init.method ?? 'GET',
			content: await encodeRequestBody(init.body),
			signal: init.signal,
		});
		const headers = { 'content-type': contentType, 'x-request-id': requestId };
		return new Response(Buffer.isBuffer(body) ? body : ReadableStream.from(body), { headers });
	};
	// Without this property, the SDK probes for upload support by fetching a data URL.
	return Object.assign(fetch, { Response });
}
