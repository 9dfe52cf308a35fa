// n8n's Chat tool under the AI Agent and under our loop, with a visitor on the chat's socket.
import { randomUUID } from 'node:crypto';

import { call, say } from '../../stand-in';
import { langchain } from '../../support/stockNodes';
import { asChat } from '../support/chat';
import { post } from '../support/client';
import { attachToBoth, callsIn, sideBySide, SIDES } from '../support/oracle';
import { useVendors } from '../support/subNodes';
import { useN8n } from '../support/suite';

const suite = useN8n();
const vendors = useVendors(suite);

/** Sends a message, answers each question, and gives what the chat showed. */
async function visit({ nodes }, by) {
	const { webhookId } = nodes.find(({ name }) => name === 'Start');
	const sessionId = randomUUID();
	const message = { action: 'sendMessage', sessionId, session: sessionId, by, chatInput: by };
	const reply = await post(`${suite.n8n.url}/webhook/${webhookId}/chat`, message);
	const { executionId, resumeToken: token } = await reply.json();
	const query = new URLSearchParams({ sessionId, executionId, token, isPublic: 'true' });
	const socket = new WebSocket(`${suite.n8n.url.replace('http', 'ws')}/chat?${query}`);
	const shown = [];
	socket.onmessage = ({ data }) => {
		if (data === 'n8n|heartbeat') socket.send('n8n|heartbeat-ack');
		if (data.startsWith('n8n|')) return;
		shown.push(data);
		if (data.includes('Which?'))
			socket.send(JSON.stringify({ ...message, chatInput: 'The red one' }));
	};
	const run = await suite.n8n.execution(executionId).finally(() => socket.close());
	return { error: run.error?.message, shown };
}

// n8n looks for a chat's messages every three seconds, so all versions run at once.
test('in each version, the model is told that its message was sent, and what the visitor replied', async () => {
	const play = async (version) => {
		const chat = (waits) => ({
			node: langchain('chatTool', version, {
				message: "={{ $fromAI('say') }}",
				...(version < 1.1
					? { waitUserReply: waits }
					: { operation: waits ? 'sendAndWait' : 'send' }),
				options: {},
			}),
		});
		const steps = [
			call('Tell', { say: 'One moment' }),
			call('Ask', { say: 'Which?' }),
			say('Done'),
		];
		const model = vendors.model('openAi', ({ results }) => steps[results.length]);
		const flow = asChat(sideBySide(model, { message: 'chatInput' }), 'responseNodes');
		attachToBoth(attachToBoth(flow, 'Tell', chat(false)), 'Ask', chat(true));
		const deployed = await suite.deploy(flow);
		const [theirs, ours] = await Promise.all(SIDES.map((side) => visit(deployed, side)));
		const last = model.bodies.findLast(({ messages }) => messages.at(0).content === 'ours');
		return { theirs, ours, told: callsIn(last).map(({ content }) => content) };
	};
	for (const { theirs, ours, told } of await Promise.all([1, 1.1, 1.2, 1.3].map(play))) {
		expect(ours).toEqual({
			shown: ['One moment', 'Which?'].map((text) => expect.stringContaining(text)),
		});
		expect(ours).toEqual(theirs);
		expect(told).toEqual([
			expect.stringContaining('"sent":true'),
			expect.stringContaining('The red one'),
		]);
	}
}, 120_000);
