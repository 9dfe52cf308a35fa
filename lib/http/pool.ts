import http from 'node:http';
import https from 'node:https';

import { getProxyForUrl } from 'proxy-from-env';

export const POOL = {
	origins: 16,
	idlePerOrigin: 64,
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
async function agentFor(url: URL, proxy: string, options: http.AgentOptions): Promise<http.Agent> {
	const isSecure = url.protocol === 'https:';
	if (!proxy) return new (isSecure ? https : http).Agent(options);
	return isSecure
		? new (await import('https-proxy-agent')).HttpsProxyAgent(proxy, options)
		: new (await import('http-proxy-agent')).HttpProxyAgent(proxy, options);
}

async function newRoute(url: URL, proxy: string): Promise<Route> {
	return new Route(await agentFor(url, proxy, KEPT), await agentFor(url, proxy, {}), !proxy);
}

/** Shared by all executions of the process, the one used longest ago first. */
const routes = new Map<string, Promise<Route>>();

export function routeTo(url: URL): Promise<Route> {
	const proxy = getProxyForUrl(url.origin);
	const key = `${url.origin} ${proxy}`;
	const route = routes.get(key) ?? newRoute(url, proxy);
	routes.delete(key);
	routes.set(key, route);
	for (const [oldest, evicted] of routes) {
		if (routes.size <= POOL.origins) break;
		routes.delete(oldest);
		evicted.then(
			(each) => each.distrust(),
			() => undefined,
		);
	}
	return route;
}
