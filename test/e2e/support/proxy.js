// A test n8n sends all HTTPS to a proxy port on loopback. So nothing can leave the machine, and a
// template that names a real service can run unchanged, with the stand-in answering in its place.
const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const net = require('node:net');
const path = require('node:path');
const { TLSSocket } = require('node:tls');
const { freePort } = require('../../../scripts/lib/ports.ts');

const HOSTS = [
	'api.open-meteo.com',
	'model.test',
	'api.groq.com',
	'api.mistral.ai',
	'api.openai.com',
	'www.googleapis.com',
];

/** Makes a certificate for `HOSTS` that only this n8n trusts. */
async function prepareProxy(home) {
	const port = await freePort();
	const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test';
	const names = `subjectAltName=${HOSTS.map((host) => `DNS:${host}`).join(',')}`;
	const files = ['-keyout', 'proxy.key', '-out', 'proxy.pem', '-addext', names];
	execFileSync('openssl', [...request.split(' '), ...files], { cwd: home, stdio: 'pipe' });
	const [address, direct] = [`http://127.0.0.1:${port}`, '127.0.0.1,localhost'];
	const env = { HTTPS_PROXY: address, https_proxy: address, NO_PROXY: direct, no_proxy: direct };
	return { port, env: { ...env, NODE_EXTRA_CA_CERTS: path.join(home, 'proxy.pem') } };
}

/** Leads every tunnel to the stand-in `server`. Resolves to a function that ends it. */
async function startProxy({ home, proxyPort }, server) {
	const [key, cert] = ['proxy.key', 'proxy.pem'].map((file) =>
		fs.readFileSync(path.join(home, file)),
	);
	const sockets = [];
	const proxy = http.createServer().on('connect', (_request, socket) => {
		socket.write('HTTP/1.1 200 OK\r\n\r\n');
		const outer = new TLSSocket(socket, { isServer: true, key, cert });
		const inner = net.connect(new URL(server.origin).port, '127.0.0.1');
		for (const each of [outer, inner]) sockets.push(each.on('error', () => socket.destroy()));
		outer.pipe(inner).pipe(outer);
	});
	await once(proxy.listen(proxyPort, '127.0.0.1'), 'listening');
	return () => {
		sockets.forEach((socket) => socket.destroy());
		proxy.close();
	};
}

module.exports = { prepareProxy, startProxy };
