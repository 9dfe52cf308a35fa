import { once } from 'node:events';
import net from 'node:net';

/** The system may hand a port out again before the process that it is for has taken it. */
const given = new Set<number>();

/** A loopback port that is free now: `preferred` if it is, else any. */
export async function freePort(preferred = 0): Promise<number> {
	const server = net.createServer();
	try {
		await once(server.listen(preferred, '127.0.0.1'), 'listening');
	} catch (error) {
		if (preferred === 0) throw error;
		return await freePort();
	}
	const { port } = server.address() as net.AddressInfo;
	await new Promise((resolve) => server.close(resolve));
	if (preferred === 0 && given.has(port)) return await freePort();
	given.add(port);
	return port;
}
