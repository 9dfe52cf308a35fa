import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';

/** Gives a test file relays: each is a new origin before a stand-in, which shows its connections. */
export function useRelays() {
	const all = [];
	afterAll(() => {
		for (const { listener, sockets } of all) {
			sockets.forEach((socket) => socket.destroy());
			listener.close();
		}
	});

	/** With `secure`, a key and a certificate, it speaks TLS. */
	async function to(server, secure?) {
		const [sockets, closed] = [[], []];
		let closesOnReuse = false;
		const serve = (outer) => {
			const inner = net.connect(new URL(server.origin).port, '127.0.0.1');
			let hasAnswered = false;
			inner.on('data', () => (hasAnswered = true)).pipe(outer);
			outer.on('data', (data) => {
				if (!(closesOnReuse && hasAnswered)) return inner.write(data);
				closed.push(outer);
				return outer.destroy();
			});
			for (const each of [outer, inner])
				each.on('error', () => {}).on('close', () => [outer.end(), inner.destroy()]);
		};
		const listener = secure ? tls.createServer(secure, serve) : net.createServer(serve);
		listener.on('connection', (socket) => sockets.push(socket));
		await once(listener.listen(0, '127.0.0.1'), 'listening');
		all.push({ listener, sockets });
		const origin = `${secure ? 'https' : 'http'}://127.0.0.1:${listener.address().port}`;
		return {
			url: server.url.replace(server.origin, origin),
			sockets,
			closed,
			/** From now on a connection's second request finds it closed, as when it crosses the server's goodbye. */
			closeOnReuse: () => void (closesOnReuse = true),
		};
	}
	return { to };
}
