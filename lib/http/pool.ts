import http from 'node:http';
import https from 'node:https';

import { LRUCache } from 'lru-cache';
import { getProxyForUrl } from 'proxy-from-env';

export const POOL = {
	origins: 16,
	idlePerOrigin: 128,
	/** Under the 60 seconds after which common load balancers forget a connection. */
	idleMs: 50_000,
	/** How long nothing is kept for an origin after one of its connections proved dead. */
	distrustMs: 2000,
};

const KEPT = { keepAlive: true, maxFreeSockets: POOL.idlePerOrigin, timeout: POOL.idleMs };

/** The way to one origin, with its idle connections. Those carry no key, and keep no process alive. */
export class Route {
	private distrustedUntil = 0;

	constructor(
		private readonly kept: http.Agent,
		private readonly single: http.Agent,
		readonly isDirect: boolean,
	) {}

	get agent(): http.Agent {
		return performance.now() < this.distrustedUntil ? this.single : this.kept;
	}

	/** What closed one idle connection, such as a restart, has usually closed the others too. */
	distrust(): void {
		this.distrustedUntil = performance.now() + POOL.distrustMs;
		for (const socket of Object.values(this.kept.freeSockets).flat()) socket?.destroy();
	}
}

/** n8n's helper uses these same three libraries, so the proxy variables mean the same here. */
async function newRoute(url: URL, proxy: string): Promise<Route> {
	const isSecure = url.protocol === 'https:';
	const agent = async (options: http.AgentOptions) => {
		if (!proxy) return new (isSecure ? https : http).Agent(options);
		if (isSecure) return new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, options);
		return new (await import('http-proxy-agent')).HttpProxyAgent(proxy, options);
	};
	return new Route(await agent(KEPT), await agent({}), !proxy);
}

/** Shared by all executions of the process. A route that is pushed out closes its idle connections. */
const routes = new LRUCache<string, Promise<Route>>({
	max: POOL.origins,
	dispose: (route) => void route.then((each) => each.distrust()).catch(() => undefined),
});

export function routeTo(url: URL): Promise<Route> {
	const proxy = getProxyForUrl(url.origin);
	const key = `${url.origin} ${proxy}`;
	const route = routes.get(key) ?? newRoute(url, proxy);
	routes.set(key, route);
	return route;
}
