// Runs an agent once, as the editor's chat would.
import { randomUUID } from 'node:crypto';
import type { SavedWorkflow } from '../lib/n8n-types.ts';
import type { Client } from '../lib/rest.ts';
import type { Service } from './service.ts';
import { readTemplate } from './templates.ts';

export const STARTER = 'starter-agent.json';
/** The starter, with a Merge and an Aggregate in its tools. `npm start` runs this one. */
export const DEMO = 'multi-step-tools.json';
export const QUESTION = 'What is the weather in Oslo, and where are orders A-1001 and A-1002?';

interface Outcome {
	answer: string;
	turns: number;
	functions: string[];
}

/** Rejects with the workflow's error, if it has one. */
export async function askAgent(client: Client, workflowId: string): Promise<Outcome> {
	const { nodes } = await client.rest<SavedWorkflow>('GET', `/workflows/${workflowId}`);
	const nameOf = (type: string) =>
		nodes.find((node) => node.type.endsWith(`.${type}`))?.name ?? type;
	const json = { action: 'sendMessage', sessionId: randomUUID(), chatInput: QUESTION };
	const executionId = await client.runFrom(workflowId, nameOf('chatTrigger'), { json });
	const execution = await client.waitForExecution(executionId, undefined, 300_000);
	const { error, runData = {} } = execution.data?.resultData ?? {};
	if (error) throw new Error([error.message, error.description].filter(Boolean).join('\n'));
	const runs = (runData[nameOf('responsesToolCalling')] ?? []).map((run) => run.data.main);
	const done = runs.at(-1)?.[0]?.[0];
	if (!done) throw new Error(`The execution ended as '${execution.status}' with no answer.`);
	const calls = runs.flatMap((outputs) => outputs.slice(2).flatMap((items) => items ?? []));
	return {
		answer: String(done.json.output),
		turns: Number(done.json.turn),
		functions: [...new Set(calls.map((call) => String(call.json.name)))],
	};
}

/** The user's own version may do anything, or cost money elsewhere, so it is never run unasked. */
export async function askTemporaryCopy(
	client: Client,
	{ url, apiKey, model }: Service,
): Promise<Outcome> {
	const credential = await client.credential(
		'responsesApi',
		{ url, apiKey },
		'Temporary (npm start)',
	);
	let copy: SavedWorkflow | undefined;
	try {
		copy = await client.createWorkflow({
			...readTemplate(DEMO, { responsesApi: credential }, model),
			name: 'Temporary (npm start)',
		});
		return await askAgent(client, copy.id);
	} finally {
		await client.rest('DELETE', `/credentials/${credential.id}`);
		if (copy) {
			await client.rest('POST', `/workflows/${copy.id}/archive`);
			await client.rest('DELETE', `/workflows/${copy.id}`);
		}
	}
}
