// A new user's way through the editor, in Chromium.
import { call, say } from '../../stand-in';
import { demoModel } from '../../stand-in/demo-model';
import { agentWith, removeNode } from '../../support/functionNodes';
import { until } from '../../support/script';
import { langchain } from '../../support/stockNodes';
import { withCredentials } from '../../support/workflow';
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

async function moveDown(name, pixels = 170) {
	const { page, node, fitCanvas } = suite.editor;
	await fitCanvas();
	const { x, y, width, height } = await node(name).boundingBox();
	await page.mouse.move(x + width / 2, y + height / 2);
	await page.mouse.down();
	await page.mouse.move(x, y + pixels, { steps: 10 });
	await page.mouse.up();
}

const errorShows = (text) => suite.editor.page.getByText(text).first().waitFor();

async function removeWire(from, to) {
	const { byId } = suite.editor;
	const label = `[data-source-node-name="${from}"][data-target-node-name="${to}"]`;
	await suite.editor.page.locator(`[data-test-id="edge"]${label}`).dispatchEvent('mouseenter');
	await suite.editor.page
		.locator(`[data-test-id="edge-label"]${label}`)
		.locator(byId('delete-connection-button'))
		.dispatchEvent('click');
}

test('a chat agent with a function, an attached tool and a memory takes two wires and no error', async () => {
	const { page, byId, show, node, handle, addBehind, closeNode, fill } = suite.editor;
	const { chat, drag, fitCanvas, outputsOf } = suite.editor;
	const script = [
		[call('get_weather', { city: 'Oslo' }), call('Calculator', { input: '6*7' })],
		({ results, items }) => {
			const messages = items.filter(({ role }) => role === 'user').length;
			return say(`Message ${messages}: ${results[0].value.args.city} ${results[1].output}`);
		},
	];
	suite.server.model(script, { name: 'listed-model' });
	await show();
	await byId('canvas-plus-button').first().click();
	await page.getByText('On chat message').click();
	await closeNode();

	await addBehind('When chat message received', '', 'Responses Tool Calling');
	await byId('node-credentials-select').click();
	await byId('node-credentials-select-item-new').click();
	await fill('url', `${suite.server.url}/`);
	await fill('apiKey', suite.server.apiKey);
	await byId('credential-save-button').click();
	// The dialog closes by itself once the test has passed.
	await byId('editCredential-modal').waitFor({ state: 'hidden' });
	await byId('rlc-input').click();
	await byId('rlc-item').getByText('listed-model').click();
	await closeNode();
	expect(await outputsOf('Tool Calling')).toEqual(['Done', 'Waiting', 'Calls']);

	await addBehind('Tool Calling', 'Calls', 'Function');
	await fill('name', 'get_weather');
	await page.getByRole('button', { name: 'Add Field' }).click();
	await fill('name', 'city');
	await closeNode();
	for (const [connector, kind] of [
		['Tools', 'Calculator'],
		['Memory', 'Simple Memory'],
	]) {
		await addBehind('Tool Calling', connector, kind);
		await closeNode();
		// The editor puts a sub-node so close that it covers the next plus.
		await moveDown(kind);
	}
	expect(await chat('Too early')).toContain("Connect its 'Waiting' output to a Message Appender");

	await addBehind('Function', '', 'Edit Fields');
	await drag(
		byId('ndv-input-panel').getByText('city', { exact: true }),
		byId('assignment-collection-drop-area'),
	);
	await closeNode();
	await addBehind('Edit Fields', '', 'Function Result Generator');
	await closeNode();
	await addBehind('Function Result Generator', '', 'Message Appender');
	await closeNode();
	await fitCanvas();
	const inputOf = (name) => byId('canvas-node-input-handle', node(name)).first();
	expect(await byId('canvas-node-input-handle', node('Message Appender')).count()).toBe(1);
	await drag(handle('Tool Calling', 'Waiting'), inputOf('Message Appender'));
	expect(await chat('Still too early')).toContain("Connect the output of 'Message Appender'");
	await fitCanvas();
	await drag(handle('Message Appender'), inputOf('Tool Calling'));

	expect(await chat('First')).toMatch(/^Message 1: Oslo .*42/);
	expect(await chat('Second')).toMatch(/^Message 2: Oslo/);
	expect(await byId('node-issues').count()).toBe(0);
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
		['get_weather', /Oslo/],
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

test("no edit of one tool changes where another's calls go", async () => {
	const { page, byId, show, node, handle, openNode, closeNode, addBehind, fill } = suite.editor;
	const { chat, drag, fitCanvas } = suite.editor;
	const model = suite.server.model([
		({ body }) => body.tools.map(({ name }) => call(name, name === 'time' ? {} : { q: 'x' })),
		({ results }) => {
			const ways = results.map(({ value }) => `${value.got} in ${value.branch}`);
			return say(ways.sort().join(', '));
		},
	]);
	const flow = agentWith(model, ['cancel', 'find', 'weather'], { from: null });
	delete flow.node('Agent').parameters.message;
	removeNode(flow, 'Start')
		.add('Chat', ...langchain('chatTrigger', 1.3))
		.wire('Chat', 'Agent');
	const places = { Chat: [-240, 0], Agent: [0, 0], Results: [880, 320], Appender: [1120, 320] };
	['cancel', 'find', 'weather'].forEach((name, at) =>
		Object.assign(places, { [`fn ${name}`]: [416, 160 * at], [name]: [640, 160 * at] }),
	);
	for (const each of flow.nodes) each.position = places[each.name];
	await show((await suite.n8n.createWorkflow(withCredentials(flow, suite.credentials))).id);
	const press = async (name, key) => {
		await fitCanvas();
		await node(name).click();
		await page.keyboard.press(key);
	};
	const connect = async (from, label, to) => {
		await fitCanvas();
		await drag(handle(from, label), byId('canvas-node-input-handle', node(to)).first());
	};

	// Added, with the weather's branch.
	await addBehind('Agent', 'Calls', 'Function');
	await fill('name', 'time');
	await closeNode();
	await connect('Function', '', 'weather');
	const OTHERS = 'time in weather, weather in weather';
	expect(await chat('1')).toBe(`cancel in cancel, find in find, ${OTHERS}`);

	// Deleted. The editor then wires its branch straight to Calls, until that is deleted too.
	await press('fn cancel', 'Delete');
	await chat('2');
	await errorShows("Remove the wire from 'Calls' to 'cancel'");
	await press('cancel', 'Delete');
	await page
		.locator(
			'[data-test-id="edge"][data-source-node-name="Agent"][data-target-node-name="Results"]',
		)
		.waitFor({ state: 'attached' });
	await removeWire('Agent', 'Results');
	expect(await chat('3')).toBe(`find in find, ${OTHERS}`);

	// Renamed, and moved below the others.
	await openNode('fn find');
	await fill('name', 'search', 0);
	await closeNode();
	await moveDown('fn find', 320);
	expect(await chat('4')).toBe(`search in find, ${OTHERS}`);

	// Copied. The copy takes no call until it has a name of its own.
	await press('fn weather', 'ControlOrMeta+d');
	await connect('Agent', 'Calls', 'fn weather1');
	await chat('5');
	await errorShows("both have the function name 'weather'");
	await press('fn weather1', 'd');
	expect(await chat('6')).toBe(`search in find, ${OTHERS}`);

	// Deactivated.
	await press('fn find', 'd');
	expect(await chat('7')).toBe(OTHERS);
});

test('switching Routing and Memory away and back keeps every wire', async () => {
	const { page, byId, show, openNode, closeNode } = suite.editor;
	const flow = agentWith('any', ['a']).add('Memory', ...langchain('memoryBufferWindow', 1.3));
	flow
		.wire('Memory', 'Agent', 'ai_memory')
		.nodes.forEach((node, at) => (node.position = [at * 320, 0]));
	await show((await suite.n8n.createWorkflow(withCredentials(flow, suite.credentials))).id);
	const wires = await byId('edge').count();
	const choose = async (name, ...choices) => {
		for (const choice of choices) {
			await byId(`parameter-input-${name}`).click();
			await page.locator('[role=option]:visible').getByText(choice, { exact: true }).click();
		}
	};
	await openNode('Agent');
	expect(await byId('parameter-input-routing').isVisible()).toBe(false);
	await choose('state', 'Conversation', 'In the Workflow');
	await byId('node-parameters').page().getByText('Settings', { exact: true }).last().click();
	await choose('routing', 'On the First Output Too', 'On Waiting');
	await closeNode();
	expect(await byId('edge').count()).toBe(wires);
	expect(wires).toBe(8);
});
