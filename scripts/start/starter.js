// Runs an agent once, as the editor's chat would.
const { randomUUID } = require('node:crypto');
const { readTemplate } = require('./templates');

const STARTER = 'starter-agent.json';
/** The starter, with a Merge and an Aggregate in its tools. `npm start` runs this one. */
const DEMO = 'multi-step-tools.json';
const QUESTION = 'What is the weather in Oslo, and where are orders A-1001 and A-1002?';

/** Resolves to `{ answer, turns, functions }`, or rejects with the workflow's error. */
async function askAgent(client, workflowId) {
	const { nodes } = await client.rest('GET', `/workflows/${workflowId}`);
	const nameOf = (type) => nodes.find((node) => node.type.endsWith(`.${type}`)).name;
	const json = { action: 'sendMessage', sessionId: randomUUID(), chatInput: QUESTION };
	const executionId = await client.runFrom(workflowId, nameOf('chatTrigger'), { json });
	const execution = await client.waitForExecution(executionId, undefined, 300_000);
	const { error, runData } = execution.data.resultData;
	if (error) throw new Error([error.message, error.description].filter(Boolean).join('\n'));
	const runs = (runData[nameOf('responsesToolCalling')] ?? []).map((run) => run.data.main);
	const done = runs.at(-1)?.[0]?.[0];
	if (!done) throw new Error(`The execution ended as '${execution.status}' with no answer.`);
	const calls = runs.flatMap((outputs) => outputs.slice(2).flatMap((items) => items ?? []));
	return {
		answer: done.json.text,
		turns: done.json.turn,
		functions: [...new Set(calls.map((call) => call.json.name))],
	};
}

/** The user's own version may do anything, or cost money elsewhere, so it is never run unasked. */
async function askTemporaryCopy(client, { url, apiKey, model }) {
	const credential = await client.credential(
		'responsesApi',
		{ url, apiKey },
		'Temporary (npm start)',
	);
	let copy;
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

module.exports = { STARTER, DEMO, QUESTION, askAgent, askTemporaryCopy };
