import http from 'node:http';
import https from 'node:https';

import { LRUCache } from 'lru-cache';
import { getProxyForUrl } from 'proxy-from-env';

export const POOL = {
	origins: 16,
	idlePerOrigin: 128,
	/** Under the 60 seconds after which common load balancers forget a connection. */
	idleMs: 50_000,
	/** How long keep-alive is off for an origin after one of its connections proved dead. */
	suspendMs: 2000,
};

const KEEP_ALIVE_OPTIONS = {
	keepAlive: true,
	maxFreeSockets: POOL.idlePerOrigin,
	timeout: POOL.idleMs,
};

/** The HTTP agents for one origin. Their idle sockets hold no API key, and keep no process alive. */
export class OriginPool {
	private suspendedUntil = 0;

	constructor(
		private readonly keepAliveAgent: http.Agent,
		private readonly singleUseAgent: http.Agent,
		readonly isDirect: boolean,
	) {}

	get agent(): http.Agent {
		return performance.now() < this.suspendedUntil ? this.singleUseAgent : this.keepAliveAgent;
	}

	/** What closed one idle connection, such as a restart, has usually closed the others too. */
	suspendKeepAlive(): void {
		this.suspendedUntil = performance.now() + POOL.suspendMs;
		for (const socket of Object.values(this.keepAliveAgent.freeSockets).flat()) socket?.destroy();
	}
}

/** n8n's helper uses these same three libraries, so the proxy variables mean the same here. */
async function createPool(url: URL, proxy: string): Promise<OriginPool> {
	const isSecure = url.protocol === 'https:';
	const createAgent = async (options: http.AgentOptions) => {
		if (!proxy) return new (isSecure ? https : http).Agent(options);
		if (isSecure) {
			const { HttpsProxyAgent } = await import('https-proxy-agent');
			return new HttpsProxyAgent(proxy, options);
		}
		const { HttpProxyAgent } = await import('http-proxy-agent');
		return new HttpProxyAgent(proxy, options);
	};
	return new OriginPool(await createAgent(KEEP_ALIVE_OPTIONS), await createAgent({}), !proxy);
}

/** Shared by all executions of the process. An evicted pool closes its idle connections. */
const pools = new LRUCache<string, Promise<OriginPool>>({
	max: POOL.origins,
	dispose: (pool) => void pool.then((each) => each.suspendKeepAlive()).catch(() => undefined),
});

export function getPool(url: URL): Promise<OriginPool> {
	const proxy = getProxyForUrl(url.origin);
	const key = `${url.origin} ${proxy}`;
	const pool = pools.get(key) ?? createPool(url, proxy);
	pools.set(key, pool);
	return pool;
}
