// Bare requests, for tests of the stand-in itself.

function send(server, method, path, body, headers = { authorization: `Bearer ${server.apiKey}` }) {
	return fetch(server.url + path, {
		method,
		headers: { 'content-type': 'application/json', ...headers },
		body: JSON.stringify(body),
		redirect: 'manual',
	});
}

/** Resolves to the answer's body. A refusal gets its HTTP status as `status`. */
async function post(server, path, body, headers) {
	const response = await send(server, 'POST', path, body, headers);
	return { ...JSON.parse(await response.text()), ...(!response.ok && { status: response.status }) };
}

module.exports = { send, post };
