// docs/start/first-agent.md, step by step in Chromium. What to click and type is read from the page.
import { readFileSync } from 'node:fs';

import { demoModel } from '../../stand-in/demo-model';
import { useEditor } from '../support/suite';

jest.setTimeout(240_000);

const suite = useEditor();
const read = (file) => readFileSync(require.resolve(`../../../${file}`), 'utf8');

test('the first-agent guide works word for word', async () => {
	const { page, byId, node, show, openNode, closeNode, chat, drag, addBehind } = suite.editor;
	const steps = read('docs/start/first-agent.md').match(/(?<=^\d+\. ).*/gm);
	/** The next step must say these words. Gives what it has in bold, in italics or as code. */
	function step(words) {
		const text = steps.shift();
		expect(text).toMatch(words);
		return [...text.matchAll(/\*\*(.+?)\*\*|`(.+?)`|_(.+?)_$/g)].map((each) =>
			each.slice(1).join(''),
		);
	}
	const button = (name, within = page) => within.getByRole('button', { name, exact: true }).last();
	const field = (label, within = byId('node-parameters')) =>
		within.getByText(label, { exact: true }).last().locator('xpath=following::input[1]');
	async function enter(label, text, within?) {
		const input = field(label, within);
		await input.fill(text);
		await input.blur();
		await page.waitForTimeout(400);
	}
	suite.server.model(demoModel, { name: 'a-model' });

	// A newcomer has no credential yet.
	const lists = (url) => /^\/rest\/credentials(\/for-workflow)?$/.test(url.pathname);
	await page.route(lists, (route) => route.fulfill({ json: { data: [] } }));

	step(/starter-agent\.json.*copy all/);
	step(/create a new workflow/);
	await show();
	await page.evaluate(
		(json) => navigator.clipboard.writeText(json),
		read('templates/starter-agent.json'),
	);
	step(/Ctrl\+V/);
	await page.keyboard.press('ControlOrMeta+v');

	await openNode(step(/^Double-click/)[0]);
	await button(step(/^At the top/)[0]).click();
	await page.unroute(lists);
	const [[key, url], form] = [step(/Paste your key/), byId('editCredential-modal')];
	await enter(key, suite.server.apiKey, form);
	await enter(url, suite.server.url, form);
	await button(step(/^Click/)[0], form).click();
	await form.waitFor({ state: 'hidden' });
	await byId('node-parameters')
		.getByText(step(/from the list/)[0], { exact: true })
		.waitFor();
	await byId('rlc-input').click();
	await byId('rlc-item').getByText('a-model').click();
	step(/^Close the node/);
	await closeNode();

	await button(step(/^Click/)[0]).click();
	expect(await chat(step(/^Ask/)[0])).toMatch(/city Oslo[^]*A-1001, status shipped/);

	const [calls, kind] = step(/^Drag a wire from the output/);
	await addBehind('Tool Calling', calls, kind);
	const [nameLabel, name] = step(/^As its/);
	await enter(nameLabel, name);
	await enter(...step(/^As its/));
	const [addField, ...argument] = step(/^Click/);
	await button(addField).click();
	await enter(...argument);
	step(/^Close the node/);
	await closeNode();
	expect(await node(kind).innerText()).toContain(name);

	const [tool] = step(/the plus at the new node/);
	await addBehind(kind, '', tool);
	await closeNode();
	await byId('zoom-to-fit').click();
	await page.waitForTimeout(700);
	await drag(
		byId('canvas-node-output-handle', node(tool)),
		byId('canvas-node-input-handle', node(step(/^Drag a wire/)[0])),
	);
	const [question] = step(/^Ask/);
	await chat(question);
	await openNode(step(/^Double-click/)[0]);
	const [day, area] = step(/^Drag/);
	await byId('node-parameters').getByText(area).waitFor();
	await drag(
		byId('ndv-input-panel').getByText(day, { exact: true }).first(),
		byId('assignment-collection-drop-area'),
	);
	const [add, fieldName, hours] = step(/^Click/);
	await byId('node-parameters').getByText(add).last().click();
	for (const [id, text] of [
		['assignment-name', fieldName],
		['assignment-value', hours],
	]) {
		await byId(id).nth(1).locator('input').fill(text);
		await page.waitForTimeout(600);
	}
	step(/ask again/);
	await closeNode();
	expect(await chat(question)).toContain(hours);
	expect(steps).toEqual([]);
});
