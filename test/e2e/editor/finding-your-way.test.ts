// What a newcomer sees of a node: its options, its connectors and its page in the manual.
import { loop, withCredentials } from '../../support/workflow';
import { useEditor } from '../support/suite';

jest.setTimeout(180_000);

const suite = useEditor();

async function showAgent(parameters) {
	const flow = loop({ model: 'm', parameters, settings: { typeVersion: 3 } });
	flow.nodes.forEach((node, at) => (node.position = [at * 480, 0]));
	await suite.editor.show(
		(await suite.n8n.createWorkflow(withCredentials(flow, suite.credentials))).id,
	);
}

async function opened(link) {
	const [tab] = await Promise.all([suite.editor.page.context().waitForEvent('page'), link.click()]);
	await tab.locator('h1').waitFor();
	return tab;
}

test('the five options that most people need come first', async () => {
	const { page, byId, openNode } = suite.editor;
	await showAgent();
	await openNode('Agent');
	await byId('node-parameters').getByPlaceholder('Add Option').last().click();
	const offered = page.locator('[role=option]:visible');
	await offered.first().waitFor();
	expect((await offered.allInnerTexts()).slice(0, 6)).toEqual([
		'Max Turns (Limit the Loop)',
		'Structured Output (Answer as Data)',
		'Include Cost (In US Dollars)',
		'Run Report (See Each Step)',
		'Fallback Model (If the First Fails)',
		'Allow Multi-Input Nodes',
	]);
});

test('no labels touch where four connectors show', async () => {
	const { byId, node } = suite.editor;
	await showAgent({
		authentication: 'modelNode',
		options: { fallbackModel: true },
	});
	const labels = byId('canvas-node-input-handle', node('Agent'))
		.locator('[class*=label]')
		.filter({ hasText: /\w/ });
	await labels.nth(3).waitFor();
	const boxes = await labels.evaluateAll((all) =>
		all.map((each) => each.getBoundingClientRect().toJSON()),
	);
	const gaps = boxes.slice(1).map(({ left }, at) => (left - boxes[at].right) / boxes[at].height);
	expect([gaps.length, gaps.filter((gap) => gap < 0.25)]).toEqual([3, []]);
});

test("a node's and a credential's link open the manual, with its pictures and templates", async () => {
	const { page, byId, openNode } = suite.editor;
	await showAgent();
	await openNode('Agent');
	const tab = await opened(page.getByRole('link', { name: 'Docs' }));
	expect(await tab.locator('h1').innerText()).toBe('Responses Tool Calling');
	for (const text of ['All pages', 'Build your first agent']) await tab.getByText(text).click();
	await tab.getByText('Paste the starter').waitFor();
	await tab.waitForLoadState();
	const widths = await tab
		.locator('img')
		.evaluateAll((all) => all.map((each) => each.naturalWidth > 0));
	expect(widths).toEqual([true, true, true, true]);
	await tab.getByText('starter-agent.json').click();
	expect(JSON.parse(await tab.locator('pre.whole').innerText()).nodes.length).toBeGreaterThan(5);

	await byId('credential-edit-button').click();
	const other = await opened(byId('editCredential-modal').getByRole('link', { name: 'manual' }));
	expect(await other.locator(':target').innerText()).toBe('Responses API');
});
