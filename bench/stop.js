// How long after Stop the server sees a request end, or a background response cancelled.
const { setTimeout: sleep } = require('node:timers/promises');
const { fault, reply, say } = require('../test/stand-in');
const { webhook } = require('../test/support/stockNodes.ts');
const { Flow, modelId, withCredentials } = require('../test/support/workflow.ts');

const never = new Promise(() => {});
const isAborted = ([first]) => first.aborted;
const CASES = {
	request: [fault.stall(), 'onReceived', {}, isAborted],
	stream: [reply(say('Once upon'), { gate: never }), 'streaming', {}, isAborted],
	polling: [
		reply(say('Late'), { gate: never }),
		'onReceived',
		{ background: 'wait' },
		(requests) => requests.at(-1).path.endsWith('/cancel'),
	],
};

async function until(condition) {
	for (const deadline = Date.now() + 30_000; !condition(); await sleep(1))
		if (Date.now() > deadline)
			throw new Error('An execution did not start or stop within 30 seconds.');
}

/** The slowest of all runs of all cases, in milliseconds. */
async function measureStop({ n8n, server, credentials }, runs) {
	const times = [];
	for (const [name, [step, responseMode, options, hasEnded]] of Object.entries(CASES)) {
		const flow = new Flow();
		flow.nodes = [];
		const parameters = { model: modelId(server.model([step])), message: 'Hello', options };
		flow
			.add('Start', ...webhook(name, responseMode))
			.add('Agent', 'responsesToolCalling', parameters);
		const { id, webhookUrl } = await n8n.deploy(
			withCredentials(flow.wire('Start', 'Agent'), credentials),
		);
		for (let run = 0; run < runs; run++) {
			server.requests.length = 0;
			const client = new AbortController();
			await fetch(webhookUrl(name), { method: 'POST', signal: client.signal });
			await until(() => server.requests.length > 0);
			await sleep(300);
			const { results } = await n8n.rest(
				'GET',
				`/executions?filter=${JSON.stringify({ workflowId: id })}`,
			);
			const start = performance.now();
			const stopped = n8n.stop(results.find(({ status }) => status === 'running').id);
			await until(() => hasEnded(server.requests));
			times.push(performance.now() - start);
			await stopped;
			client.abort();
		}
	}
	return Math.max(...times);
}

module.exports = { measureStop };
