// For each kind of trigger that outsiders can reach, a way to send a message through it.
// `open` prepares the trigger and gives `send(visitor, text, fields)`, where `fields` go wherever that
// entrance lets a sender put more. `own` are the fields that make up the message and its sender.
import { post } from './client';
import { startMail } from './mail';

const asText = (value) => (typeof value === 'string' ? value : JSON.stringify(value));
const asTexts = (fields) => Object.entries(fields).map(([name, value]) => [name, asText(value)]);
const webhookUrl = ({ n8n }, { webhookId }, path) => `${n8n.url}/webhook/${webhookId}/${path}`;

const chatTrigger = {
	own: ['action', 'chatInput', 'sessionId'],
	open(suite, trigger) {
		trigger.parameters.public = true;
		const send = async (sessionId, chatInput, fields) => {
			const body = { ...fields, action: 'sendMessage', sessionId, chatInput };
			return await (await post(webhookUrl(suite, trigger, 'chat'), body)).text();
		};
		return { send };
	},
};

const formTrigger = {
	own: [],
	open({ n8n }, { webhookId, parameters }) {
		async function send(_visitor, text, fields) {
			const messages = [{ role: 'user', content: text }];
			const json = { id: 'asst_1', object: 'assistant', model: 'gpt-4o', tools: [], messages };
			const body = new FormData();
			parameters.formFields.values.forEach(({ fieldType, requiredField }, at) => {
				if (fieldType !== 'file') body.append(`field-${at}`, text);
				else if (requiredField) body.append(`field-${at}`, new File([asText(json)], 'a.json'));
			});
			for (const pair of asTexts(fields)) body.append(...pair);
			const query = new URLSearchParams(
				asTexts(fields).map(([name, value]) => [name, value.slice(0, 60)]),
			);
			return await (
				await fetch(`${n8n.url}/form/${webhookId}?${query}`, { method: 'POST', body })
			).text();
		}
		return { send };
	},
};

const telegramTrigger = {
	own: ['message', 'voice', 'audio', 'video_note'],
	async open({ n8n, server }) {
		let hook;
		const bot = (method, answer) =>
			server.route('POST', `/botvisitors/${method}`, ({ body }) => ({
				ok: true,
				result: answer(body),
			}));
		bot('getWebhookInfo', () => ({ url: '' }));
		bot('setWebhook', (body) => Boolean((hook = body)));
		for (const method of ['deleteWebhook', 'sendMessage']) bot(method, () => ({}));
		// The first to write is the owner, whom a template knows as 0.
		const chats = [];
		async function send(visitor, text, fields) {
			if (!chats.includes(visitor)) chats.push(visitor);
			const chat = { ...fields, id: chats.indexOf(visitor) };
			const response = await fetch(new URL(new URL(hook.url).pathname, n8n.url), {
				method: 'POST',
				headers: {
					'content-type': 'application/json',
					'x-telegram-bot-api-secret-token': hook.secret_token,
				},
				body: JSON.stringify({ ...fields, message: { ...fields, from: chat, chat, text } }),
			});
			return await response.text();
		}
		const data = { accessToken: 'visitors', baseUrl: server.origin };
		return { send, credentials: { telegramApi: await n8n.credential('telegramApi', data) } };
	},
};

const emailReadImap = {
	own: ['from', 'subject'],
	async open({ n8n }) {
		const mail = await startMail(n8n, []);
		function send(visitor, text, fields) {
			const headers = { From: `${visitor}@example.org`, Subject: 'A question' };
			mail.receive({ ...Object.fromEntries(asTexts(fields)), ...headers }, text);
			return '';
		}
		return { ...mail, send };
	},
};

const assistantsTrigger = {
	own: ['role', 'content', 'assistant_id', 'model', 'instructions', 'tools', 'metadata'],
	async open(suite, trigger) {
		const token = 'a-long-random-token';
		async function send(_visitor, content, fields) {
			const extra = asTexts(fields).map(([name, value]) => [name, value.slice(0, 60)]);
			const request = async (path, body) => {
				const url = `${webhookUrl(suite, trigger, `v1/${path}`)}?${new URLSearchParams(extra)}`;
				const headers = {
					...Object.fromEntries(extra),
					authorization: `Bearer ${token}`,
					'content-type': 'application/json',
				};
				const attempt = (more) =>
					fetch(url, { method: 'POST', headers, body: JSON.stringify({ ...more, ...body }) });
				// The endpoint refuses a body with fields that the API does not have.
				const first = await attempt(fields);
				return await (first.status === 400 ? await attempt({}) : first).json();
			};
			const assistant = await request('assistants', { model: 'gpt-5.4-mini' });
			const { id } = await request('threads', { messages: [{ role: 'user', content }] });
			return asText(await request(`threads/${id}/runs`, { assistant_id: assistant.id }));
		}
		const httpBearerAuth = await suite.n8n.credential('httpBearerAuth', { token });
		return { send, credentials: { httpBearerAuth } };
	},
};

export const ENTRANCES = {
	chatTrigger,
	formTrigger,
	telegramTrigger,
	emailReadImap,
	assistantsTrigger,
};

/** Triggers that only the owner or the clock can set off. */
export const PRIVATE_TRIGGERS = [
	'manualTrigger',
	'scheduleTrigger',
	'executeWorkflowTrigger',
	'evaluationTrigger',
];
