// The input tokens that each entrant is billed for.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { credentialsFor } from '../scripts/lib/test-support.ts';
import { publish, type Arena } from './measure.ts';
import { PromptCache } from './prompt-cache.ts';
import { NAMES, table, whole } from './report.ts';
import { workflowFor } from './workflows.ts';
import { DEFAULTS, questionsOf, rightAnswers, serve, type Workload } from './workloads.ts';

const RULES = 'Answer in a friendly way, and look every fact up before you say it. '.repeat(118);
const BASE = {
	...DEFAULTS,
	entrants: [],
	attached: true,
	resultBytes: 2000,
	instructions: `={{ $now }}\n${RULES}`,
};
const CHAT = { ...BASE, items: 10, state: 'memoryNode', hasSessions: true } as const;

const CASES: Workload[] = [
	{ ...BASE, name: 'ten-calls', rounds: 10 },
	{ ...BASE, name: 'ten-calls-no-clock', rounds: 10, instructions: RULES },
	{ ...CHAT, name: 'chat' },
	{ ...CHAT, name: 'chat-date-only', instructions: `={{ $today }}\n${RULES}` },
	{ ...BASE, name: 'hundred-tools', rounds: 3, tools: 100, moreArguments: 4 },
];

type Entrant = 'loop' | 'agent' | 'openAi';

/** The OpenAI node has no connector for a memory, so its chat is kept in a conversation. */
async function newSession(entrant: Entrant, { url, apiKey }: Arena['server']): Promise<string> {
	if (entrant !== 'openAi') return randomUUID();
	const headers = { authorization: `Bearer ${apiKey}`, 'content-type': 'application/json' };
	const reply = await fetch(`${url}/conversations`, { method: 'POST', headers, body: '{}' });
	return ((await reply.json()) as { id: string }).id;
}

/** Sends the workload's items as messages, each in an execution of its own. */
async function billOf(entrant: Entrant, given: Workload, { n8n, server }: Arena) {
	const [cache, workload] = [new PromptCache(), { ...given, name: `bill-${randomUUID()}` }];
	serve(server, workload, (turn) => cache.take(turn));
	const setting = { origin: server.origin, credentials: await credentialsFor(n8n, server) };
	const { post } = await publish(n8n, (path) =>
		workflowFor(entrant, workload, { ...setting, path }),
	);
	const session = await newSession(entrant, server);
	const answers = [];
	for (const text of questionsOf(workload))
		answers.push((await post({ items: [{ text, session }] }))[0]?.answer);
	assert.deepEqual(answers, rightAnswers(workload));
	return cache;
}

export async function billTable(arena: Arena): Promise<string> {
	const rows: string[][] = [];
	for (const workload of CASES) {
		const bills = new Map<string, PromptCache>();
		const ours = await billOf('loop', workload, arena);
		bills.set(NAMES.loop, ours);
		if (workload.tools > 1) {
			const onDemand = await billOf('loop', { ...workload, toolsOnDemand: true }, arena);
			bills.set(`${NAMES.loop}, tools on demand`, onDemand);
		}
		for (const peer of ['agent', 'openAi'] as const)
			bills.set(NAMES[peer], await billOf(peer, workload, arena));
		for (const [name, bill] of bills) {
			const figures = [bill.read, bill.cached, bill.billed].map(whole);
			rows.push([
				bill === ours ? workload.name : '',
				name,
				...figures,
				(bill.billed / ours.billed).toFixed(2),
			]);
		}
	}
	return table(['Workload', 'Entrant', 'Read', 'From the cache', 'Billed', 'Bill ÷ ours'], rows);
}
