import { randomUUID } from 'node:crypto';

import OpenAI from 'openai';

import { readTemplate } from '../../../scripts/start/templates';
import { reply, say } from '../../stand-in';

export const TOKEN = 'a-long-random-token';
export const POLL = { pollIntervalMs: 100 };

/** Publishes a copy of the template assistants-endpoint, after `edit`, and gives an SDK client for it. */
export async function publishEndpoint({ n8n, credentials }, edit = () => {}) {
	const template = readTemplate('assistants-endpoint.json', credentials);
	edit(template);
	const trigger = template.nodes.find(({ name }) => name === 'Request');
	trigger.webhookId = randomUUID();
	trigger.credentials = {
		httpBearerAuth: await n8n.credential('httpBearerAuth', { token: TOKEN }),
	};
	const saved = await n8n.createWorkflow(template);
	await n8n.activate(saved);
	const baseURL = `${n8n.url}/webhook/${trigger.webhookId}/v1`;
	return {
		id: saved.id,
		baseURL,
		client: new OpenAI({ baseURL, apiKey: TOKEN }),
		close: () => n8n.rest('POST', `/workflows/${saved.id}/deactivate`, {}),
	};
}

/** The model holds back the rest of its answer until the client has the first piece. */
export async function expectLiveText({ server }, { beta }) {
	const gate = Promise.withResolvers();
	const text = 'It arrives\n\ndata: on Friday.';
	const model = server.model([reply(say(text), { gate: gate.promise })]);
	const { id: assistant_id } = await beta.assistants.create({ model: model.name });
	const thread = { messages: [{ role: 'user', content: 'When?' }] };
	const pieces = [];
	const stream = beta.threads.createAndRunStream({ assistant_id, thread });
	stream.on('textDelta', ({ value }) => gate.resolve(pieces.push(value)));
	const { status, thread_id } = await stream.finalRun();
	expect([status, pieces[0], pieces.join('')]).toEqual(['completed', 'It arri', text]);
	await beta.threads.messages.create(thread_id, { role: 'user', content: 'At once' });
}
