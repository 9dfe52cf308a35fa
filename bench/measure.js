// Times one workload for each of its entrants, in turns.
const assert = require('node:assert/strict');
const { randomUUID } = require('node:crypto');
const { execFileSync } = require('node:child_process');
const path = require('node:path');
const manifest = require('../package.json');
const { installN8n } = require('../scripts/lib/install-n8n');
const { bareFetch } = require('./bare-fetch');
const { probeWorkflow, workflowFor } = require('./workflows');
const { questionsOf, rightAnswers, serve } = require('./workloads');

const PEERS = ['agent', 'openAi'];

function median(values) {
	const sorted = values.toSorted((a, b) => a - b);
	return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Publishes the workflow that `build(path)` gives. */
async function publish(n8n, build) {
	const webhookPath = randomUUID();
	const { id, webhookUrl } = await n8n.deploy(build(webhookPath));
	const post = async (body = {}) => {
		const headers = { 'content-type': 'application/json' };
		const reply = await fetch(webhookUrl(webhookPath), {
			method: 'POST',
			headers,
			body: JSON.stringify(body),
		});
		if (!reply.ok)
			throw new Error(`A workflow failed. The end of n8n's log:\n${n8n.log().slice(-1500)}`);
		return await reply.json();
	};
	return { id, post };
}

async function entrantFor(name, workload, { n8n, server, credentials }) {
	if (name === 'fetch')
		return { run: () => bareFetch(workload, server), savedBytes: () => undefined };
	const { origin } = server;
	const { id, post } = await publish(n8n, (path) =>
		workflowFor(name, workload, { origin, credentials, path }),
	);
	const items = questionsOf(workload).map((text) => ({ text }));
	return {
		run: async () => (await post({ items })).map(({ answer }) => answer),
		async savedBytes() {
			const { results } = await n8n.rest(
				'GET',
				`/executions?filter=${JSON.stringify({ workflowId: id })}`,
			);
			return (await n8n.waitForExecution(results[0].id)).savedBytes;
		},
	};
}

async function measure(workload, arena, runs) {
	const { n8n, server } = arena;
	serve(server, workload);
	const probe = await publish(n8n, probeWorkflow);
	const entrants = [];
	for (const name of workload.entrants)
		entrants.push({ name, samples: [], ...(await entrantFor(name, workload, arena)) });

	// Round 0 warms up and is not counted. Each round starts with the next entrant.
	for (let round = 0; round <= runs; round++) {
		for (const offset of entrants.keys()) {
			const { name, run, samples } = entrants[(round + offset) % entrants.length];
			await probe.post();
			server.requests.length = 0;
			const start = performance.now();
			const answers = await run();
			const ms = performance.now() - start;
			const [{ peakBytes }] = await probe.post();
			const expected = rightAnswers(workload);
			const right = expected.filter((answer, index) => answer === answers[index]).length;
			// A peer's wrong answers are reported. Our own would make the figures worthless.
			if (!PEERS.includes(name)) assert.deepEqual(answers, expected);
			const sentBytes = server.requests.reduce((sum, { bytes }) => sum + bytes, 0);
			if (round > 0) samples.push({ ms, right, sentBytes, peakBytes });
		}
	}

	const results = {};
	for (const { name, samples, savedBytes } of entrants) {
		const all = (field) => samples.map((sample) => sample[field]);
		results[name] = {
			ms: median(all('ms')),
			range: [Math.min(...all('ms')), Math.max(...all('ms'))],
			right: `${Math.min(...all('right'))} of ${workload.items}`,
			sentBytes: median(all('sentBytes')),
			savedBytes: await savedBytes(),
			peakBytes: name === 'fetch' ? undefined : median(all('peakBytes')),
		};
	}
	return results;
}

/** The time to load every node and credential, in a new process that has loaded `n8n-workflow` as n8n has. */
async function measureLoading({ home }, runs) {
	const folder = path.join(home, '.n8n/nodes/node_modules', manifest.name);
	const files = [...manifest.n8n.nodes, ...manifest.n8n.credentials].map((file) =>
		path.join(folder, file),
	);
	const script = `
		require('n8n-workflow');
		const start = performance.now();
		for (const file of ${JSON.stringify(files)}) for (const Class of Object.values(require(file))) new Class();
		console.log(performance.now() - start);`;
	const env = { NODE_PATH: path.resolve(await installN8n(), '../../..') };
	const once = () => Number(execFileSync(process.execPath, ['-e', script], { cwd: home, env }));
	return median(Array.from({ length: runs }, once));
}

module.exports = { measure, measureLoading };
