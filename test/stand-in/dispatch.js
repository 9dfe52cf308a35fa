// The way of one request: intercepted, a test's own route, or the API.
const { addBatchRoutes } = require('./batches');
const { addConversationRoutes } = require('./conversations');
const { ApiError, notFound } = require('./errors');
const { addFileRoutes } = require('./files');
const { authorize } = require('./flavors');
const { createExchange, playWireFault, readRequest } = require('./http');
const { newId } = require('./items');
const { addResponseRoutes } = require('./responses');
const { createRouter } = require('./router');
const { checkBody, checkItem } = require('./spec');
const { addVectorStoreRoutes } = require('./vector-stores');

function noteViolations(template, { method, path, body }, state) {
	if (method !== 'POST' || typeof body !== 'object' || body === null) return;
	// A client must replay what it was given, even a scripted item that the description lacks.
	const skipItem = (item) =>
		state.issued.has(item?.id) && checkItem(state.issued.get(item.id).item).length > 0;
	const known = Object.entries(body).filter(([key]) => !state.extraParameters.includes(key));
	const errors = checkBody(template, Object.fromEntries(known), { skipItem });
	if (errors.length > 0) state.violations.push({ method, path, errors, body });
}

async function answerOwnRoute(exchange, { handler, ids }) {
	const result = await handler(exchange.request, ...ids);
	const isFull =
		result &&
		(typeof result.status === 'number' || (result.headers && 'body' in result)) &&
		Object.keys(result).every((key) => ['status', 'headers', 'body'].includes(key));
	if (isFull) exchange.send(result.status ?? 200, result.body, result.headers);
	else exchange.send(200, result);
}

function createDispatcher(state) {
	const { flavor } = state;
	const api = createRouter();
	for (const addRoutes of [
		addResponseRoutes,
		addConversationRoutes,
		addFileRoutes,
		addVectorStoreRoutes,
		addBatchRoutes,
	])
		addRoutes(api, state);

	async function answer(exchange) {
		const { request } = exchange;
		const { method, path } = request;
		let fault;
		for (const interceptor of state.interceptors) fault ??= await interceptor(request);
		if (fault && (await playWireFault(exchange, fault))) return;
		// The other faults let the request take effect, and spoil its answer.
		if (fault)
			exchange.send = (_, body) =>
				fault.name === 'cutStream' ? exchange.cut(body) : exchange.drop();

		const own = state.ownRoutes.find(method, path);
		if (own) return await answerOwnRoute(exchange, own);
		const apiPath = path.startsWith(`${flavor.basePath}/`)
			? path.slice(flavor.basePath.length)
			: '';
		const route = flavor.lacks?.test(apiPath) ? undefined : api.find(method, apiPath);
		if (!route) throw notFound(`Invalid URL (${method} ${path})`);
		authorize(request, state.apiKey, flavor);
		if (state.checkSpec) noteViolations(route.template, request, state);
		const result = await route.handler(exchange, ...route.ids);
		if (result !== undefined) exchange.send(200, result);
	}

	return async (incoming, outgoing) => {
		const request = await readRequest(incoming).catch(() => undefined);
		if (!request) return outgoing.destroy();
		state.requests.push(request);
		outgoing.setHeader('x-request-id', newId('req_'));
		const exchange = createExchange(request, outgoing, flavor);
		try {
			await answer(exchange);
		} catch (error) {
			if (outgoing.headersSent) exchange.drop();
			else
				exchange.refuse(
					error instanceof ApiError
						? error
						: new ApiError(500, `The stand-in failed: ${error.stack}`, { type: 'server_error' }),
				);
		}
		if (!state.keepBodies) Object.assign(request, { body: undefined, raw: undefined });
	};
}

module.exports = { createDispatcher };
