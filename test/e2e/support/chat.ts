// A public chat, called as its widget or anyone else would call it.
import { randomUUID } from 'node:crypto';

import { until } from '../../support/script';
import { langchain } from '../../support/stockNodes';
import { post } from './client';

/** Makes a flow's 'Start' a public Chat Trigger. */
export function asChat(flow, responseMode = 'lastNode') {
	const [type, parameters, settings] = langchain('chatTrigger', 1.4, {
		public: true,
		options: { responseMode },
	});
	Object.assign(flow.node('Start'), { type, parameters, ...settings, webhookId: randomUUID() });
	return flow;
}

export async function executionIds(n8n, workflowId) {
	return (await n8n.executionsOf(workflowId)).map(({ id }) => Number(id)).reverse();
}

/** Posts to a published chat. Gives all that the visitor got, and the execution. */
export async function postToChat(n8n, { id, nodes }, body, options?) {
	const { webhookId } = nodes.find(({ type }) => type.endsWith('.chatTrigger'));
	const last = (await executionIds(n8n, id)).at(-1) ?? 0;
	const response = await post(`${n8n.url}/webhook/${webhookId}/chat`, {
		action: 'sendMessage',
		sessionId: randomUUID(),
		...body,
	});
	const raw = await response.text();
	const lines = raw.split('\n').flatMap((line) => (line ? JSON.parse(line) : []));
	const started = async () => (await executionIds(n8n, id)).find((each) => each > last);
	await until(started, `an execution for the reply ${raw}`);
	return {
		raw,
		json: lines[0],
		streamed: lines.map(({ type, content }) => (type === 'item' ? content : '')).join(''),
		run: await n8n.execution(await started(), options),
	};
}
