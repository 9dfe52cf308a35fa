// A provider that is far away: TLS, behind a line on which everything takes its time.
import { once } from 'node:events';
import fs from 'node:fs';
import net, { type AddressInfo, type Socket } from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import { run } from '../scripts/lib/command.ts';

export interface Certificate {
	file: string;
	key: Buffer;
	cert: Buffer;
}

/** A certificate for loopback, which this process trusts from now on. n8n is given its `file`. */
export async function makeCertificate(folder: string): Promise<Certificate> {
	const request =
		'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=far -addext subjectAltName=IP:127.0.0.1 -keyout far.key -out far.pem';
	await run('openssl', request.split(' '), { cwd: folder });
	const file = path.join(folder, 'far.pem');
	const cert = fs.readFileSync(file);
	tls.setDefaultCACertificates([cert]);
	return { file, cert, key: fs.readFileSync(path.join(folder, 'far.key')) };
}

/** Passes on what `from` sends `delayMs` later, in order, and nothing before the time `notBefore`. */
function delay(from: Socket, to: Socket, delayMs: number, notBefore = 0): void {
	let queue = Promise.resolve();
	const later = (send: () => void) => {
		const due = Math.max(performance.now(), notBefore) + delayMs;
		queue = queue.then(async () => {
			const left = due - performance.now();
			if (left > 0) await new Promise((resolve) => setTimeout(resolve, left));
			send();
		});
	};
	from.on('data', (chunk) => later(() => to.write(chunk)));
	from.on('close', () => later(() => to.end()));
}

export interface FarAway {
	/** Where the server is to be found from afar. */
	url: string;
	/** Closes every connection, so that a run pays for its own. Gives how many were made since last time. */
	hangUp(): number;
	close(): void;
}

/** Puts the server at `url` behind TLS, a round trip of `roundTripMs` away. */
export async function moveFarAway(
	url: string,
	{ key, cert }: Certificate,
	roundTripMs: number,
): Promise<FarAway> {
	const sockets = new Set<Socket>();
	let connections = 0;
	const tracked = (socket: Socket) => {
		sockets.add(socket.setNoDelay());
		return socket.on('error', () => socket.destroy()).on('close', () => sockets.delete(socket));
	};
	const listen = async (server: net.Server) => {
		await once(server.listen(0, '127.0.0.1'), 'listening');
		return (server.address() as AddressInfo).port;
	};
	const { port, pathname } = new URL(url);

	const secure = tls.createServer({ key, cert }, (outer) => {
		const inner = tracked(net.connect(Number(port), '127.0.0.1'));
		tracked(outer)
			.on('close', () => inner.destroy())
			.pipe(inner)
			.pipe(outer);
	});
	const securePort = await listen(secure);
	const line = net.createServer((near) => {
		connections++;
		const far = tracked(net.connect(securePort, '127.0.0.1'));
		// Loopback accepts at once. Over a real line the first byte leaves after TCP's own round trip.
		delay(tracked(near), far, roundTripMs / 2, performance.now() + roundTripMs);
		delay(far, near, roundTripMs / 2);
	});
	const hangUp = () => {
		for (const socket of sockets) socket.destroy();
		const count = connections;
		connections = 0;
		return count;
	};
	return {
		url: `https://127.0.0.1:${await listen(line)}${pathname}`,
		hangUp,
		close() {
			hangUp();
			line.close();
			secure.close();
		},
	};
}
