// How long after Stop the server sees a request end, or a background response cancelled.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Json } from '../scripts/lib/n8n-types.ts';
import {
	credentialsFor,
	fromTests,
	type StandInRequest,
	type Step,
} from '../scripts/lib/test-support.ts';
import type { Arena } from './measure.ts';

const { fault, reply, say } = fromTests('stand-in/index.js');
const { webhook } = fromTests('support/stockNodes.ts');
const { Flow, modelId, withCredentials } = fromTests('support/workflow.ts');

type Case = [
	step: Step,
	responseMode: string,
	options: Json,
	hasEnded: (requests: StandInRequest[]) => boolean,
];

const never = new Promise(() => {});
const isAborted = ([first]: StandInRequest[]) => first?.aborted === true;
const CASES: Record<string, Case> = {
	request: [fault.stall(), 'onReceived', {}, isAborted],
	stream: [reply(say('Once upon'), { gate: never }), 'streaming', {}, isAborted],
	polling: [
		reply(say('Late'), { gate: never }),
		'onReceived',
		{ background: 'wait' },
		(requests) => requests.at(-1)?.path.endsWith('/cancel') === true,
	],
};

async function until(condition: () => boolean): Promise<void> {
	for (const deadline = Date.now() + 30_000; !condition(); await sleep(1))
		if (Date.now() > deadline)
			throw new Error('An execution did not start or stop within 30 seconds.');
}

/** The slowest of all runs of all cases, in milliseconds. */
export async function measureStop({ n8n, server }: Arena, runs: number): Promise<number> {
	const credentials = await credentialsFor(n8n, server);
	const times: number[] = [];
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
			const running = (await n8n.executionsOf(id)).find(({ status }) => status === 'running');
			if (!running) throw new Error(`The execution for '${name}' ended before it was stopped.`);
			const start = performance.now();
			const stopped = n8n.stop(running.id);
			await until(() => hasEnded(server.requests));
			times.push(performance.now() - start);
			await stopped;
			client.abort();
		}
	}
	return Math.max(...times);
}
