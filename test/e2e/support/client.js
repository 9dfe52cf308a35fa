// Runs workflows in an n8n, as production executions.
const { randomUUID } = require('node:crypto');
const fs = require('node:fs');
const { FINISHED, createClient } = require('../../../scripts/lib/rest.ts');

const WEBHOOK = 'Test Webhook';

/** A busy n8n can close a kept connection just as it is used again, so none is kept. */
const post = (url, body) =>
	fetch(url, {
		method: 'POST',
		headers: { 'content-type': 'application/json', connection: 'close' },
		body: JSON.stringify(body),
	});

/** Swaps the manual trigger 'Start' for a webhook and a node that emits what was posted. */
function withTestStart(workflow, path) {
	const start = workflow.nodes.find(
		({ name, type }) => name === 'Start' && type.endsWith('.manualTrigger'),
	);
	if (!start) return workflow;
	const webhook = {
		name: WEBHOOK,
		type: 'n8n-nodes-base.webhook',
		// Later versions insist that the answer comes from a Respond to Webhook node.
		typeVersion: 1.1,
		position: [-440, -220],
		parameters: { httpMethod: 'POST', path, responseMode: 'responseNode', options: {} },
	};
	const replacement = { ...start, type: 'CUSTOM.testStart', typeVersion: 1, parameters: {} };
	return {
		...workflow,
		nodes: [...workflow.nodes.map((node) => (node === start ? replacement : node)), webhook],
		connections: {
			...workflow.connections,
			[WEBHOOK]: { main: [[{ node: 'Start', type: 'main', index: 0 }]] },
		},
	};
}

function toRun(execution, { url, cookie }) {
	const { error, lastNodeExecuted, runData: all = {} } = execution.data?.resultData ?? {};
	const { [WEBHOOK]: _posted, ...runData } = all;
	const items = (node, output = 0) =>
		(runData[node] ?? []).flatMap(({ data }) => data?.main?.[output] ?? []);
	return {
		id: execution.id,
		status: execution.status,
		error: error && { ...error, node: error.node?.name ?? lastNodeExecuted },
		execution,
		runData,
		runs: (node) => runData[node]?.length ?? 0,
		items,
		json: (node, output) => items(node, output).map(({ json }) => json),
		async binary(item, property = 'data') {
			const { id, data } = item.binary[property];
			if (!id) return Buffer.from(data, 'base64');
			const response = await fetch(
				`${url}/rest/binary-data?${new URLSearchParams({ id, action: 'download' })}`,
				{ headers: { cookie } },
			);
			if (!response.ok)
				throw new Error(`n8n answered ${response.status} for the binary data ${id}.`);
			return Buffer.from(await response.arrayBuffer());
		},
	};
}

function createTestClient(connection) {
	const { url, cookie, logFile } = connection;
	const client = createClient(url, cookie);
	const webhookUrl = (path) => `${url}/webhook/${path.replace(/^\//, '')}`;

	/** Waits for the end, or for `until`: a status, a list of them, or a test of the run. */
	async function execution(id, { until, timeoutMs } = {}) {
		const isReached = (saved) =>
			typeof until === 'function'
				? until(toRun(saved, connection))
				: [until].flat().includes(saved.status);
		const isDone = (saved) => FINISHED.includes(saved.status) || isReached(saved);
		return toRun(await client.waitForExecution(id, isDone, timeoutMs), connection);
	}

	async function deploy(workflow) {
		const path = randomUUID();
		const saved = await client.createWorkflow(withTestStart(workflow, path));
		await client.activate(saved);
		async function start(items = [{ json: {} }]) {
			const response = await post(webhookUrl(path), { items });
			const text = await response.text();
			if (!response.ok)
				throw new Error(
					`The workflow did not start (${response.status}): ${text}\n${log().slice(-1500)}`,
				);
			return JSON.parse(text).executionId;
		}
		const run = async (items, options) => await execution(await start(items), options);
		return { id: saved.id, nodes: saved.nodes, webhookUrl, start, run };
	}

	const log = () => fs.readFileSync(logFile, 'utf8');
	return {
		...connection,
		...client,
		log,
		deploy,
		execution,
		run: async (workflow, { items, ...options } = {}) =>
			await (await deploy(workflow)).run(items, options),
		stop: (id) => client.rest('POST', `/executions/${id}/stop`),
	};
}

module.exports = { createTestClient, post };
