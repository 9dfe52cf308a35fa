// The examples of docs/guides/move-from-the-ai-agent.md, and the connectors in the editor.
import { readFileSync } from 'node:fs';

import { call, fault, say } from '../../stand-in';
import { recall } from '../../support/script';
import { generation, withCredentials } from '../../support/workflow';
import { chooseCredentials } from '../support/credentials';
import { useVendors } from '../support/subNodes';
import { useEditor } from '../support/suite';

jest.setTimeout(180_000);

const suite = useEditor();
const vendors = useVendors(suite);

/** What the example's last node gives for each message of one chat. */
async function chat(example, texts) {
	const { n8n } = suite;
	const workflow = JSON.parse(
		readFileSync(require.resolve(`../../../docs/examples/${example}.json`)),
	);
	const credentials = {
		...suite.credentials,
		...vendors.credentials.anthropic,
		...vendors.credentials.gemini,
	};
	const { id } = await n8n.createWorkflow(await chooseCredentials(n8n, workflow, credentials));
	const replies = [];
	for (const chatInput of texts) {
		const item = { json: { action: 'sendMessage', sessionId: id, chatInput } };
		const run = await n8n.execution(await n8n.runFrom(id, 'Chat', item));
		replies.push(run.error?.message ?? run.json('Reply')[0].text);
	}
	// The AI Agent's own requests are not ours to check.
	if (example.endsWith('before')) suite.server.violations.length = 0;
	return replies;
}

test.each([
	['tools', ['a: 42', 'b: 42']],
	['memory', ['a: 42', 'a+b: 42']],
	['model', ['a: 42', 'a+b: 42']],
])('the %s example answers the same before and after', async (kind, replies) => {
	const script = [
		({ body }) => call(body.tools[0].name, { input: '6*7' }),
		(context) =>
			say(
				`${recall(context).content[0].text}: ${/\d+/.exec(JSON.stringify(context.results[0].value))}`,
			),
	];
	suite.server.model(script, { name: 'gpt-5.4-mini', reasoning: false });
	vendors.server.model(script, 'claude-sonnet-4-6');
	expect(await chat(`${kind}-before`, ['a', 'b'])).toEqual(replies);
	expect(await chat(`${kind}-after`, ['a', 'b'])).toEqual(replies);
});

test('the fallback example answers the same before and after', async () => {
	const sorted = { topic: 'delivery', urgent: false };
	vendors.server.model(() => fault.status(404), 'gemini-3-flash-preview');
	// The AI Agent has the answer handed in as a call.
	vendors.server.model(
		({ body }) =>
			body.tools?.length
				? call(body.tools[0].name, { output: sorted })
				: say(JSON.stringify(sorted)),
		'claude-sonnet-4-6',
	);
	for (const side of ['before', 'after'])
		expect(await chat(`fallback-${side}`, ['Late!'])).toEqual(['delivery']);
});

test('the editor shows a connector once it is chosen, and of the Responses API only what is set', async () => {
	const { page, byId, node, show, openNode, closeNode } = suite.editor;
	const flow = generation('m', { options: { background: 'wait' } });
	await show((await suite.n8n.createWorkflow(withCredentials(flow, suite.credentials))).id);
	const panel = byId('node-parameters');
	const offered = page.locator('[role=option]:visible');
	const choose = async (field, label) => {
		await field.click();
		await offered.filter({ hasText: label }).first().waitFor();
		const labels = (await offered.allInnerTexts()).map((text) => text.split('\n')[0]);
		await offered.filter({ hasText: label }).first().click();
		await offered.first().waitFor({ state: 'hidden' });
		return labels;
	};
	const connectors = async () =>
		(await byId('canvas-node-input-handle', node('Generation')).allInnerTexts())
			.map((text) => text.replace(/\W/g, ''))
			.filter(Boolean);
	expect(await connectors()).toEqual([]);

	await openNode('Generation');
	expect(await choose(byId('parameter-input-authentication'), 'Chat Model Sub-Node')).toEqual([
		'Responses API',
		'OpenAI',
		'Chat Model Sub-Node',
	]);
	expect(await choose(byId('parameter-input-state'), 'Memory Sub-Node')).toEqual([
		'In the Workflow',
		'Memory Sub-Node',
	]);
	const options = await choose(panel.getByPlaceholder('Add Option'), 'Fallback Model');
	expect(options).toContain('Structured Output (Answer as Data)');
	expect(
		options.filter((label) => /Temperature|Background|Compact|Extra Body/.test(label)),
	).toEqual([]);
	expect(new Set(options).size).toBe(options.length);
	await byId('parameter-input-fallbackModel')
		.locator('[aria-checked=true]')
		.first()
		.waitFor({ state: 'attached' });
	const text = await panel.innerText();
	expect(text).not.toMatch(/Built-In Tools|Credential/);
	expect([
		await byId('parameter-input-model').count(),
		await byId('parameter-input-background').count(),
	]).toEqual([0, 1]);
	await closeNode();
	expect(await connectors()).toEqual(['Model', 'Backup', 'Memory']);
});
