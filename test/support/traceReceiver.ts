// A trace back end on loopback. It reads OTLP with a decoder that shares no code with the sender.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

import { parse } from 'protobufjs';

// The field numbers are those of OTLP 1.
const Request = parse(`syntax = "proto3";
	message Request { repeated ResourceSpans all = 1; }
	message ResourceSpans { Resource resource = 1; repeated ScopeSpans scopes = 2; }
	message Resource { repeated Pair attributes = 1; }
	message ScopeSpans { repeated Span spans = 2; }
	message Span { bytes traceId = 1; bytes spanId = 2; bytes parentId = 4; string name = 5; int32 kind = 6;
		fixed64 start = 7; fixed64 end = 8; repeated Pair attributes = 9; repeated Event events = 11; Status status = 15; }
	message Event { string name = 2; repeated Pair attributes = 3; }
	message Status { string message = 2; int32 code = 3; }
	message Pair { string key = 1; Value value = 2; }
	message Value { oneof value { string text = 1; bool flag = 2; int64 whole = 3; double real = 4; List list = 5; } }
	message List { repeated Value values = 1; }`).root.lookupType('Request');

const valueOf = (value) => value.list?.values.map(valueOf) ?? Object.values(value)[0];
const recordOf = (pairs) =>
	Object.fromEntries(pairs.map(({ key, value }) => [key, valueOf(value)]));
const hex = (bytes) => (bytes?.length ? Buffer.from(bytes).toString('hex') : undefined);

const spansIn = (bytes) =>
	Request.toObject(Request.decode(bytes), { longs: Number, arrays: true }).all.flatMap(
		({ resource, scopes }) =>
			scopes
				.flatMap(({ spans }) => spans)
				.map((span) => ({
					...span,
					traceId: hex(span.traceId),
					spanId: hex(span.spanId),
					parentId: hex(span.parentId),
					ms: (span.end - span.start) / 1e6,
					attributes: recordOf(span.attributes),
					events: span.events.map(({ name, attributes }) => ({ name, ...recordOf(attributes) })),
					resource: recordOf(resource.attributes),
				})),
	);

/** Spans as an outline, in the order of their start. One whose parent is missing is not shown. */
export const outline = (spans, parent?, depth = 0) =>
	spans
		.filter(({ parentId }) => parentId === parent)
		.toSorted((a, b) => a.start - b.start)
		.flatMap(({ name, spanId, status }) => [
			`${'  '.repeat(depth)}${name.replace(/^chat .*/, 'chat')}${status.code === 2 ? ' !' : ''}`,
			...outline(spans, spanId, depth + 1),
		]);

/** A new one for each test. `answer` can be replaced, to play a fault. */
export function useTraceReceiver() {
	const receiver = { url: '', requests: [], spans: [], answer: undefined };
	const server = createServer(async (request, response) => {
		const bytes = await buffer(request);
		receiver.requests.push({ path: request.url, headers: request.headers, raw: bytes.toString() });
		receiver.spans.push(...spansIn(bytes));
		receiver.answer(response, request);
	});
	beforeAll(async () => {
		await once(server.listen(0, '127.0.0.1'), 'listening');
		receiver.url = `http://127.0.0.1:${server.address().port}`;
	});
	beforeEach(() => {
		Object.assign(receiver, { requests: [], spans: [], answer: (response) => response.end() });
	});
	afterAll(() => void server.close().closeAllConnections());
	return receiver;
}
