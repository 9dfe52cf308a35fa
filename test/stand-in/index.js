// A scriptable Responses server that refuses what the real one refuses. See README.md.
const { once } = require('node:events');
const http = require('node:http');
const { endBatch } = require('./batches');
const { FORCED_ANSWER } = require('./build-response');
const { findConversation } = require('./conversations');
const { createDispatcher } = require('./dispatch');
const { TRANSCRIPT, addContainerFile, addFile } = require('./files');
const { flavorNamed } = require('./flavors');
const { encryptedContentFor } = require('./items');
const { createRouter } = require('./router');
const { hasSpec } = require('./spec');
const { call, fault, reasoning, refuse, reply, say } = require('./steps');
const { addVectorStore } = require('./vector-stores');

async function startStandIn({
	port = 0,
	apiKey = 'sk-stand-in-secret',
	checkSpec = true,
	flavor,
	extraParameters = [],
	keepBodies = true,
} = {}) {
	const state = {
		apiKey,
		extraParameters,
		keepBodies,
		checkSpec: checkSpec && hasSpec,
		flavor: flavorNamed(flavor),
		requests: [],
		violations: [],
		interceptors: new Set(),
		ownRoutes: createRouter(),
		models: new Map(),
		attempts: new Map(),
		issued: new Map(),
		responses: new Map(),
		conversations: new Map(),
		files: new Map(),
		batches: new Map(),
		vectorStores: new Map(),
		containers: new Map(),
		expiredContainers: new Set(),
	};
	// Idle connections stay open: closing one just as a client reuses it would be an unscripted fault.
	const server = http.createServer({ keepAliveTimeout: 0 }, createDispatcher(state));
	await once(server.listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening');
	const origin = `http://127.0.0.1:${server.address().port}`;

	return {
		origin,
		url: origin + state.flavor.basePath,
		apiKey,
		requests: state.requests,
		violations: state.violations,
		model(script, { name = `model-${state.models.size + 1}`, reasoning = true, ...rest } = {}) {
			const model = { name, script, reasoning, ...rest, requests: [], inFlight: 0, maxInFlight: 0 };
			state.models.set(name, model);
			return model;
		},
		intercept(interceptor) {
			state.interceptors.add(interceptor);
			return () => void state.interceptors.delete(interceptor);
		},
		route: state.ownRoutes.add,
		conversationItems: (id) => [...findConversation(state, id).items],
		stored: () => [...state.responses.keys(), ...state.conversations.keys()],
		batches: () => [...state.batches.values()],
		endBatch: (id, options) => endBatch(state, id, options),
		addFile: (file) => addFile(state, file),
		addVectorStore: (store) => addVectorStore(state, store),
		addContainerFile: (containerId, file) => addContainerFile(state, containerId, file),
		expireContainer: (containerId) => void state.expiredContainers.add(containerId),
		async close() {
			const closed = new Promise((resolve) => server.close(resolve));
			server.closeAllConnections();
			await closed;
			if (state.violations.length === 0) return;
			const lines = state.violations.map(
				({ method, path, errors }) => `${method} ${path}: ${errors.join('\n  ')}`,
			);
			throw new Error(
				`Requests that break the API description:\n${[...new Set(lines)].join('\n')}`,
			);
		},
	};
}

module.exports = {
	startStandIn,
	say,
	call,
	refuse,
	reasoning,
	reply,
	fault,
	encryptedContentFor,
	FORCED_ANSWER,
	TRANSCRIPT,
};
