// Templates in the editor's chat, and a long execution in its viewer, in Chromium.
import { call, reply, say } from '../../stand-in';
import { set } from '../../support/stockNodes';
import { ask, loop } from '../../support/workflow';
import { useEditor } from '../support/suite';
import { importTemplate } from '../support/templates';

jest.setTimeout(180_000);

const suite = useEditor();

test('streaming-chat shows text before the model has finished', async () => {
	const { page, show, sendChat, lastReply } = suite.editor;
	const gate = Promise.withResolvers();
	const bot = await importTemplate(suite, 'streaming-chat', [
		call('current_time'),
		reply(say('Tick tock, it is late.'), { gate: gate.promise }),
	]);
	await show(bot.id);
	await sendChat('What time is it?');
	await page.locator('.chat-message-from-bot').getByText('Tick').waitFor();
	expect(await lastReply()).toBe('Tick t');
	gate.resolve();
	await page.locator('.chat-message-from-bot').getByText('Tick tock, it is late.').waitFor();
});

test('human-approval runs a refund and an MCP call only when they are approved', async () => {
	const { page, show, sendChat, lastReply } = suite.editor;
	const mcpRequest = {
		type: 'mcp_approval_request',
		server_label: 'deepwiki',
		name: 'ask_question',
		arguments: '{}',
	};
	const bot = await importTemplate(suite, 'human-approval', [
		({ userText }) =>
			userText === 'refund' ? call('refund_order', { order_id: 'A-1', amount: 20 }) : mcpRequest,
		({ results: [{ value }] }) => say(`Result: ${value.error ?? value.refunded ?? value.approve}`),
	]);
	await show(bot.id);
	const answers = [];
	for (const [text, button] of [
		['refund', 'Approve'],
		['refund', 'Decline'],
		['mcp', 'Approve'],
		['mcp', 'Decline'],
	]) {
		await sendChat(text);
		await page
			.getByRole('button', { name: button })
			.and(page.locator(':not([class*=disabled])'))
			.click();
		await page
			.getByText(/^Result: /)
			.and(page.locator('.chat-message p'))
			.nth(answers.length)
			.waitFor();
		answers.push(await lastReply());
	}
	expect(answers).toEqual([
		'Result: 20',
		'Result: A person declined this refund.',
		'Result: true',
		'Result: false',
	]);
});

test('a finished execution of 50 turns opens, with every turn to look at', async () => {
	const { page, byId } = suite.editor;
	const model = suite.server.model(({ turn }) =>
		turn < 50 ? call('a', { q: `step ${turn}` }) : say('Fifty turns done'),
	);
	const flow = loop({
		model,
		tools: { a: set('{ page: "x".repeat(2000) }') },
		parameters: { options: { maxTurns: 60 } },
	});
	const run = await suite.run(flow);
	await page.goto(`${suite.n8n.url}/workflow/${run.execution.workflowId}/executions/${run.id}`);
	await suite.editor.openNode('Agent');
	await byId('output-panel').getByText('Fifty turns done').first().waitFor();
	expect(await byId('run-selector', byId('output-panel')).locator('input').inputValue()).toMatch(
		/^50 of 50/,
	);
});

test("the Logs panel shows a batch's tokens, each counted once", async () => {
	const { page, byId } = suite.editor;
	const model = suite.server.model(({ turn, userText }) =>
		turn <= Number(userText) ? call('a', {}) : say('Done'),
	);
	const flow = loop({
		model,
		tools: { a: set('{ ok: 1 }') },
		parameters: { options: { showTokens: true } },
	});
	const run = await suite.run(flow, ask('0', '2'));
	const total = run.json('Agent').reduce((sum, { usage }) => sum + usage.total_tokens, 0);
	await page.goto(`${suite.n8n.url}/workflow/${run.execution.workflowId}/executions/${run.id}`);
	await suite.editor.node('Agent').waitFor();
	if (!(await byId('logs-overview-status').isVisible())) await byId('logs-overview-header').click();
	expect(await byId('logs-overview-status').innerText()).toContain(`${total} Tokens`);
});
