// Times one workload for each of its entrants, in turns.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import path from 'node:path';
import manifest from '../package.json' with { type: 'json' };
import { run } from '../scripts/lib/command.ts';
import { installN8n } from '../scripts/lib/install-n8n.ts';
import type { Execution, Json, Workflow } from '../scripts/lib/n8n-types.ts';
import { credentialsFor, type StandIn, type TestN8n } from '../scripts/lib/test-support.ts';
import { bareFetch } from './bare-fetch.ts';
import { moveFarAway, type Certificate } from './far-away.ts';
import { probeWorkflow, workflowFor } from './workflows.ts';
import { questionsOf, rightAnswers, serve, type Entrant, type Workload } from './workloads.ts';

export interface Arena {
	n8n: TestN8n;
	server: StandIn;
	/** One that n8n trusts. */
	certificate: Certificate;
}

export interface Result {
	name: Entrant;
	ms: number;
	range: [number, number];
	right: string;
	sentBytes: number;
	savedBytes?: number;
	peakBytes?: number;
	/** To a model that is far away. */
	connections?: number;
	/** How long the branch's Code node took in its first and its last runs. */
	codeMs?: [number, number];
}

/** By workload. */
export type Results = Record<string, Result[]>;

interface Runner {
	name: Entrant;
	run(): Promise<unknown[]>;
	/** Its newest execution. */
	saved(): Promise<Execution | undefined>;
	samples: Array<Record<'ms' | 'right' | 'sentBytes' | 'peakBytes' | 'connections', number>>;
}

const PEERS: Entrant[] = ['agent', 'openAi'];

export function median(values: number[]): number {
	const sorted = values.toSorted((a, b) => a - b);
	return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
}

function codeTimes(execution: Execution | undefined): [number, number] {
	const runs = execution?.data?.resultData.runData.lookup_0 ?? [];
	const times = runs.map(({ executionTime }) => executionTime);
	return [median(times.slice(0, 5)), median(times.slice(-5))];
}

/** Publishes the workflow that `build(path)` gives. */
export async function publish(n8n: TestN8n, build: (path: string) => Workflow) {
	const webhookPath = randomUUID();
	const { id, webhookUrl } = await n8n.deploy(build(webhookPath));
	const post = async (body = {}) => {
		const headers = { 'content-type': 'application/json', connection: 'close' };
		const reply = await fetch(webhookUrl(webhookPath), {
			method: 'POST',
			headers,
			body: JSON.stringify(body),
		});
		if (!reply.ok)
			throw new Error(`A workflow failed. The end of n8n's log:\n${n8n.log().slice(-1500)}`);
		return (await reply.json()) as Json[];
	};
	return { id, post };
}

/** The workload's entrants, with the model at `url`. */
async function runnersFor(
	workload: Workload,
	{ n8n, server }: Arena,
	url: string,
): Promise<Runner[]> {
	const { origin, apiKey } = server;
	const credentials = await credentialsFor(n8n, { url, apiKey });
	const items = questionsOf(workload).map((text) => ({ text }));
	const runners: Runner[] = [];
	for (const name of workload.entrants) {
		if (name === 'fetch') {
			const run = () => bareFetch(workload, { url, origin, apiKey });
			runners.push({ name, run, saved: async () => undefined, samples: [] });
			continue;
		}
		const { id, post } = await publish(n8n, (path) =>
			workflowFor(name, workload, { origin, credentials, path }),
		);
		runners.push({
			name,
			samples: [],
			run: async () => (await post({ items })).map(({ answer }) => answer),
			async saved() {
				const [newest] = await n8n.executionsOf(id);
				return newest && (await n8n.waitForExecution(newest.id));
			},
		});
	}
	return runners;
}

export async function measure(workload: Workload, arena: Arena, runs: number): Promise<Result[]> {
	const { n8n, server, certificate } = arena;
	serve(server, workload);
	const far = workload.roundTripMs
		? await moveFarAway(server.url, certificate, workload.roundTripMs)
		: undefined;
	const probe = await publish(n8n, probeWorkflow);
	const runners = await runnersFor(workload, arena, far?.url ?? server.url);
	const expected = rightAnswers(workload);

	// Round 0 warms up and is not counted. Each round starts with the next entrant.
	for (let round = 0; round <= runs; round++) {
		const first = round % runners.length;
		for (const { name, run, samples } of [...runners.slice(first), ...runners.slice(0, first)]) {
			await probe.post();
			server.requests.length = 0;
			const start = performance.now();
			const answers = await run();
			const ms = performance.now() - start;
			const connections = far?.hangUp() ?? 0;
			const peakBytes = Number((await probe.post())[0]?.peakBytes);
			const right = expected.filter((answer, index) => answer === answers[index]).length;
			// A peer's wrong answers are reported. Our own would make the figures worthless.
			if (!PEERS.includes(name)) assert.deepEqual(answers, expected);
			const sentBytes = server.requests.reduce((sum, { bytes }) => sum + bytes, 0);
			if (round > 0) samples.push({ ms, right, sentBytes, peakBytes, connections });
		}
	}
	far?.close();

	const results: Result[] = [];
	for (const { name, samples, saved } of runners) {
		const execution = await saved();
		const all = (field: keyof Runner['samples'][number]) => samples.map((sample) => sample[field]);
		results.push({
			name,
			ms: median(all('ms')),
			range: [Math.min(...all('ms')), Math.max(...all('ms'))],
			right: `${Math.min(...all('right'))} of ${workload.items}`,
			sentBytes: median(all('sentBytes')),
			savedBytes: execution?.savedBytes,
			codeMs: workload.alone === 'code' ? codeTimes(execution) : undefined,
			peakBytes: name === 'fetch' ? undefined : median(all('peakBytes')),
			connections: far && median(all('connections')),
		});
	}
	return results;
}

/** The time to load every node and credential, in a new process that has loaded `n8n-workflow` as n8n has. */
export async function measureLoading({ home }: TestN8n, runs: number): Promise<number> {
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
	// Waiting in a blocking call would keep this process from seeing n8n close its idle connections.
	const times: number[] = [];
	while (times.length < runs)
		times.push(Number(await run(process.execPath, ['-e', script], { cwd: home, env })));
	return median(times);
}
