import { readTemplate } from '../../../scripts/start/templates';

/** Imports a template as it is, chooses the credential, and has `script` play the model that it names. */
export async function importTemplate({ n8n, server, credentials }, name, script) {
	const model = server.model(script, { name: 'gpt-5.4-mini' });
	const saved = await n8n.createWorkflow(readTemplate(`${name}.json`, credentials));
	const succeeded = (run) => {
		expect(run.error).toBeUndefined();
		return run;
	};
	const start = async (trigger, item = { json: {} }) =>
		succeeded(await n8n.execution(await n8n.runFrom(saved.id, trigger, item)));
	return {
		id: saved.id,
		model,
		start,
		/** The run, and as `reply` what the chat would show: the last node's text. */
		async chat(chatInput, { sessionId = saved.id, binary = undefined } = {}) {
			const run = await start('Chat', {
				json: { action: 'sendMessage', sessionId, chatInput },
				binary,
			});
			return {
				...run,
				reply: run.json(run.execution.data.resultData.lastNodeExecuted).at(-1)?.text,
			};
		},
		/** Publishes the workflow and sends its form. Each field is a text or a list of files, which n8n may reorder. */
		async submit(fields, options = {}) {
			const current = await n8n.rest('GET', `/workflows/${saved.id}`);
			if (!current.active) await n8n.activate(current);
			const body = new FormData();
			fields.forEach((field, at) =>
				[field].flat().forEach((value) => body.append(`field-${at}`, value)),
			);
			const { webhookId } = saved.nodes.find(({ name }) => name === 'Upload');
			const reply = await fetch(`${n8n.url}/form/${webhookId}`, { method: 'POST', body });
			expect(reply.status).toBe(200);
			const [{ id: newest }] = await n8n.executionsOf(saved.id);
			return { ...succeeded(await n8n.execution(newest, options)), answer: await reply.json() };
		},
	};
}
