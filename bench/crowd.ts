// Many visitors at once, each in an execution of their own.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { credentialsFor } from '../scripts/lib/test-support.ts';
import { median, publish, type Arena } from './measure.ts';
import { NAMES, table, whole } from './report.ts';
import { visitorWorkflow } from './workflows.ts';
import { DEFAULTS, questionsOf, rightAnswers, serve, type Workload } from './workloads.ts';

const CROWD: Workload = {
	...DEFAULTS,
	name: 'crowd',
	entrants: [],
	items: 100,
	rounds: 2,
	calls: 3,
	modelMs: 300,
	toolMs: 100,
	attached: true,
	state: 'memoryNode',
	hasSessions: true,
};

/** n8n saves an execution after it has replied, and that work must not fall to the next entrant. */
async function untilIdle({ n8n }: Arena, workflowId: string): Promise<void> {
	while ((await n8n.executionsOf(workflowId)).some(({ status }) => status !== 'success'))
		await sleep(200);
	await sleep(1000);
}

export async function crowdTable(arena: Arena, runs: number): Promise<string> {
	const { n8n, server } = arena;
	serve(server, CROWD);
	const setting = { origin: server.origin, credentials: await credentialsFor(n8n, server) };
	const entrants = await Array.fromAsync(['loop', 'agent'] as const, async (name) => {
		const published = await publish(n8n, (path) =>
			visitorWorkflow(name, CROWD, { ...setting, path }),
		);
		return { name, ...published, all: [] as number[], typical: [] as number[] };
	});

	for (let round = 0; round <= runs; round++) {
		for (const { id, post, all, typical } of round % 2 ? entrants.toReversed() : entrants) {
			const start = performance.now();
			const visits = await Promise.all(
				questionsOf(CROWD).map(async (text) => {
					const [item] = await post({ text, session: randomUUID() });
					return { answer: item?.output, ms: performance.now() - start };
				}),
			);
			assert.deepEqual(
				visits.map(({ answer }) => answer),
				rightAnswers(CROWD),
			);
			const times = visits.map(({ ms }) => ms);
			if (round > 0) all.push(Math.max(...times));
			if (round > 0) typical.push(median(times));
			await untilIdle(arena, id);
		}
	}

	const ours = median(entrants[0]?.all ?? []);
	return table(
		['Entrant', 'Until all have their answer', 'Range', 'Time ÷ ours', 'A typical visitor waits'],
		entrants.map(({ name, all, typical }) => [
			NAMES[name],
			`${whole(median(all))} ms`,
			[Math.min(...all), Math.max(...all)].map(whole).join('–'),
			(median(all) / ours).toFixed(2),
			`${whole(median(typical))} ms`,
		]),
	);
}
