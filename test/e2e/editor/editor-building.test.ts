// A new user's way through the editor, in Chromium.
import { call, say } from '../../stand-in';
import { demoModel } from '../../stand-in/demo-model';
import { until } from '../../support/script';
import { useEditor } from '../support/suite';
import { importTemplate } from '../support/templates';

jest.setTimeout(180_000);

const suite = useEditor();
const QUESTION = 'What is the weather in Oslo, and where is order A-1001?';

async function outputShows(pattern) {
	const read = () => suite.editor.byId('output-panel').innerText();
	// The panel fills in after the run has ended. The assertion says what it held if it never does.
	await until(async () => pattern.test(await read())).catch(() => {});
	expect(await read()).toMatch(pattern);
}

test('a search finds the nodes, and an agent grows from nothing to a sample call', async () => {
	const { page, byId, show, node, closeNode, openNode, fill, outputsOf, executeStep } =
		suite.editor;
	suite.server.model([call('get_weather', { city: 'Oslo' }), say('Sunny')], {
		name: 'listed-model',
	});
	await show();
	await page.keyboard.press('n');
	const found = byId('node-creator-item-name');
	for (const word of ['OpenAI', 'agent', 'tool']) {
		await byId('node-creator-search-bar').fill('nothing by this name');
		await found.getByText('Message Appender').waitFor({ state: 'hidden' });
		await byId('node-creator-search-bar').fill(word);
		await found.getByText('Message Appender').waitFor();
		expect(await found.allInnerTexts()).toEqual(
			expect.arrayContaining([
				'Responses Generation',
				'Responses Tool Calling',
				'Function Result Generator',
			]),
		);
	}
	await found.getByText('Responses Tool Calling').click();
	await page.getByText('Add to workflow').click();
	expect(await byId('node-hint').innerText()).toContain('Wire the loop');

	await byId('node-credentials-select').click();
	await byId('node-credentials-select-item-new').click();
	await fill('url', `${suite.server.url}/`);
	await fill('apiKey', 'wrong');
	await byId('credential-save-button').click();
	await page.getByText(/Couldn.t connect with these settings/).waitFor();
	await fill('apiKey', suite.server.apiKey);
	await byId('credential-save-button').click();
	// The dialog closes by itself once the test has passed.
	await byId('editCredential-modal').waitFor({ state: 'hidden' });

	await byId('rlc-input').click();
	await byId('rlc-item').getByText('listed-model').click();
	await byId('parameter-input-message').locator('.cm-content').fill('What is the weather in Oslo?');
	await page.getByRole('button', { name: 'Add Function' }).click();
	await fill('name', 'get_weather');
	await page.getByRole('button', { name: 'Add Field' }).click();
	await fill('name', 'city');
	await closeNode();
	expect(await outputsOf('Tool Calling')).toEqual(['Done', 'Waiting', 'get_weather']);
	expect(await node('Tool Calling').innerText()).toContain('listed-model');

	await openNode('Tool Calling');
	await executeStep();
	await outputShows(/does not lead to a Message Appender/);
	await closeNode();

	await byId('canvas-handle-plus', node('Tool Calling')).nth(2).click();
	await byId('node-creator-search-bar').fill('Edit Fields');
	await found.getByText('Edit Fields (Set)').click();
	await suite.editor.drag(
		byId('ndv-input-panel').getByText('city', { exact: true }),
		byId('assignment-collection-drop-area'),
	);
	expect(await byId('assignment-value').innerText()).toContain('{{ $json.args.city }}');
	await executeStep();
	await outputShows(/Oslo/);
});

test('Execute Step works on each node of the loop', async () => {
	const { show, openNode, closeNode, executeStep } = suite.editor;
	const starter = await importTemplate(suite, 'starter-agent', demoModel);
	await suite.n8n.rest('PATCH', `/workflows/${starter.id}`, {
		pinData: { Chat: [{ json: { chatInput: QUESTION } }] },
	});
	await show(starter.id);
	for (const [name, shown] of [
		['Tool Calling', /Done Branch\s+Waiting Branch \(1 item\)/],
		['Sample Weather', /Oslo/],
		['Result Generator', /function_call_output/],
		['Message Appender', /partly cloudy[^]*shipped/],
	]) {
		await openNode(name);
		await executeStep();
		await outputShows(shown);
		await closeNode();
	}
	// No step went on to a second turn with results that were missing.
	expect(starter.model.requests.filter(({ input }) => input.length > 1)).toEqual([]);
});

test('wires stay with their function when one is added or renamed, and a removal is caught', async () => {
	const { page, byId, show, openNode, closeNode, fill, wiresFrom, chat } = suite.editor;
	const starter = await importTemplate(suite, 'starter-agent', demoModel);
	await show(starter.id);
	const edit = async (change) => {
		await openNode('Tool Calling');
		await change();
		await closeNode();
		return await wiresFrom('Tool Calling');
	};

	const added = await edit(async () => {
		await page.getByRole('button', { name: 'Add Function' }).click();
		await fill('name', 'third');
		await fill('name', 'forecast', 0);
	});
	expect(added).toEqual({
		Done: 'Answer',
		Waiting: 'Message Appender',
		forecast: 'Sample Weather',
		find_order: 'Sample Order',
	});

	// The editor keeps wires by position, so find_order now leads into the weather branch.
	const remove = (index) => byId('fixed-collection-delete').nth(index).dispatchEvent('click');
	await edit(() => remove(-1));
	expect(await edit(() => remove(0))).toMatchObject({ find_order: 'Sample Weather' });
	await chat(QUESTION);
	await page
		.getByText("'Sample Order' starts a branch that no function of 'Tool Calling' leads to")
		.first()
		.waitFor();
	expect(starter.model.requests).toEqual([]);
});
