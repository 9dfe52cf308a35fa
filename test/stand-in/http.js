// Reading requests, writing answers, and the faults that happen on the wire.
const { once } = require('node:events');
const { STATUS_CODES } = require('node:http');
const { ApiError, invalid } = require('./errors');

async function readForm(buffer, contentType) {
	const form = await new Response(buffer, { headers: { 'content-type': contentType } }).formData();
	const body = {};
	for (const [key, value] of form) {
		body[key] =
			typeof value === 'string'
				? value
				: {
						filename: value.name,
						type: value.type,
						content: Buffer.from(await value.arrayBuffer()),
					};
	}
	return body;
}

/** The body is undefined when there is none, or when it does not parse. */
async function readRequest(incoming) {
	const at = Date.now();
	const chunks = [];
	for await (const chunk of incoming) chunks.push(chunk);
	const buffer = Buffer.concat(chunks);
	const raw = buffer.toString();
	const { method, headers } = incoming;
	const [path, search] = incoming.url.split(/\?(.*)/s);
	const query = {};
	for (const [key, value] of new URLSearchParams(search)) {
		query[key] = key in query || key.endsWith('[]') ? [query[key] ?? [], value].flat() : value;
	}
	const type = headers['content-type'] ?? '';
	let body;
	try {
		if (/^multipart\/|x-www-form-urlencoded/.test(type)) body = await readForm(buffer, type);
		else if (type.includes('json')) body = JSON.parse(raw);
	} catch {
		body = undefined;
	}
	return {
		method,
		path,
		query,
		headers,
		body,
		raw,
		bytes: buffer.length,
		status: undefined,
		at,
		aborted: false,
	};
}

function requireBody({ body }) {
	if (typeof body !== 'object' || body === null || Array.isArray(body)) {
		throw invalid('We could not parse the JSON body of your request.');
	}
	return body;
}

/** One request with the means to answer it. `closed` settles when the exchange is over. */
function createExchange(request, outgoing, flavor) {
	let droppedHere = false;
	const closed = once(outgoing, 'close').then(() => {
		request.aborted = !outgoing.writableFinished && !droppedHere;
	});
	const exchange = {
		request,
		closed,
		outgoing,
		begin(status, headers) {
			request.status = status;
			outgoing.writeHead(status, headers);
		},
		send(status, body, headers = {}) {
			const isJson = typeof body !== 'string' && !Buffer.isBuffer(body);
			const payload = isJson ? (JSON.stringify(body) ?? '') : body;
			const type = isJson
				? 'application/json'
				: typeof body === 'string'
					? 'text/plain; charset=utf-8'
					: 'application/octet-stream';
			outgoing.setHeader('content-type', type);
			outgoing.setHeader('content-length', Buffer.byteLength(payload));
			exchange.begin(status, headers);
			outgoing.end(payload);
		},
		refuse({ status, details }, headers) {
			exchange.send(status, { error: flavor.stringErrors ? details.message : details }, headers);
		},
		drop() {
			droppedHere = true;
			outgoing.destroy();
		},
		/** Sends the first half of a JSON body, then closes the connection. */
		async cut(body) {
			const payload = Buffer.from(JSON.stringify(body));
			exchange.begin(200, { 'content-type': 'application/json', 'content-length': payload.length });
			await Promise.race([
				closed,
				new Promise((sent) => outgoing.write(payload.subarray(0, payload.length >> 1), sent)),
			]);
			exchange.drop();
		},
	};
	return exchange;
}

function defaultsFor(status) {
	if (status === 429)
		return {
			type: 'requests',
			code: 'rate_limit_exceeded',
			message: 'Rate limit reached. Please try again later.',
		};
	if (status >= 500)
		return {
			type: 'server_error',
			message: 'The server had an error while processing your request.',
		};
	return { message: STATUS_CODES[status] };
}

/** Plays a fault that stores nothing. Resolves to false for the other kinds. */
async function playWireFault(exchange, fault) {
	switch (fault.name) {
		case 'status': {
			// A test that names only a type means a code that says nothing else.
			const base = { ...defaultsFor(fault.status), ...(fault.error.type && { code: null }) };
			const { message, retryAfter, ...details } = { ...base, ...fault.error };
			const headers = retryAfter === undefined ? {} : { 'retry-after': String(retryAfter) };
			exchange.refuse(new ApiError(fault.status, message, details), headers);
			return true;
		}
		case 'html': {
			const title = `${fault.status} ${STATUS_CODES[fault.status]}`;
			const page = `<!DOCTYPE html>\n<html><head><title>${title}</title></head><body><h1>${title}</h1></body></html>`;
			exchange.send(fault.status, page, { 'content-type': 'text/html' });
			return true;
		}
		case 'redirect':
			exchange.send(307, '', { location: fault.url });
			return true;
		case 'drop':
			exchange.drop();
			return true;
		case 'stall':
			await exchange.closed;
			return true;
		default:
			return false;
	}
}

module.exports = { readRequest, requireBody, createExchange, playWireFault };
