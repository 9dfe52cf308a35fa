const { once } = require('node:events');
const net = require('node:net');

/** A loopback port that is free now: `preferred` if it is, else any. */
async function freePort(preferred = 0) {
	const server = net.createServer();
	try {
		await once(server.listen(preferred, '127.0.0.1'), 'listening');
	} catch (error) {
		if (preferred === 0) throw error;
		return await freePort();
	}
	const { port } = server.address();
	await new Promise((resolve) => server.close(resolve));
	return port;
}

module.exports = { freePort };
