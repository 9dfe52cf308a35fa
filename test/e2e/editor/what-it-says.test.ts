// What the editor shows of our nodes before and around a run: the search, a credential's faults, the Model list.
import { once } from 'node:events';
import net from 'node:net';

import { call, say } from '../../stand-in';
import { CALCULATOR } from '../../support/agents';
import { json } from '../../support/rawServer';
import { http } from '../../support/stockNodes';
import { Flow, generation, loop, withCredentials } from '../../support/workflow';
import { startProxy } from '../support/proxy';
import { useEditor } from '../support/suite';

jest.setTimeout(180_000);

const suite = useEditor();

async function show(flow, credentials = suite.credentials) {
	flow.nodes.forEach((node, at) => (node.position = [at * 320, 0]));
	await suite.editor.show((await suite.n8n.createWorkflow(withCredentials(flow, credentials))).id);
}

const credentialWith = (data) =>
	suite.n8n.credential('responsesApi', {
		url: suite.server.url,
		apiKey: suite.server.apiKey,
		...data,
	});

async function openGeneration(data) {
	await show(generation('m'), { responsesApi: await credentialWith(data) });
	await suite.editor.openNode('Generation');
}

async function stoppedServer() {
	const listener = net.createServer();
	await once(listener.listen(0, '127.0.0.1'), 'listening');
	const { port } = listener.address();
	await once(listener.close(), 'close');
	return `http://127.0.0.1:${port}/v1`;
}

function webPage() {
	const page = json('<html><title>Log in</title></html>', 200, { 'content-type': 'text/html' });
	suite.server.route('GET', '/site/models', () => page);
	return `${suite.server.origin}/site`;
}

// The editor ranks by a fuzzy match plus a popularity that we lack. The match rewards a capital after a
// small letter, and a word after 'n8n '. Hence the spelling of two of Tool Calling's aliases, which nobody sees.
test.each([
	['an empty canvas', () => suite.editor.show()],
	['a canvas with an AI node', () => show(new Flow().add('Calculator', ...CALCULATOR()))],
])(
	'on %s, Tool Calling is among the first three for "agent" and "openai"',
	async (_canvas, open) => {
		const { page, byId } = suite.editor;
		await open();
		await page.keyboard.press('n');
		const found = byId('node-creator-item-name');
		const ours = found.getByText('Responses Tool Calling');
		for (const word of ['agent', 'openai']) {
			await byId('node-creator-search-bar').fill('nothing by this name');
			await ours.waitFor({ state: 'hidden' });
			await byId('node-creator-search-bar').fill(word);
			await ours.waitFor();
			expect((await found.allInnerTexts()).slice(0, 3)).toContain('Responses Tool Calling');
		}
	},
);

test.each([
	['a wrong key', () => ({ apiKey: 'sk-wrong-0123456789' }), /not accept the key.*'API Key'/s],
	['an address without /v1', () => ({ url: suite.server.origin }), /No API was found.*Add \/v1/s],
	['a stopped server', async () => ({ url: await stoppedServer() }), /ECONNREFUSED.*is running/s],
	[
		'https for http',
		() => ({ url: suite.server.url.replace('http:', 'https:') }),
		/No secure connection.*takes http:\/\//s,
	],
	['a web page', () => ({ url: webPage() }), /web page.*Log in.*'Base URL'/s],
])(
	"%s has its cause and fix in the Model list and the credential's form",
	async (_fault, dataFor, causeAndFix) => {
		const { byId } = suite.editor;
		await openGeneration(await dataFor());
		await openModelList();
		expect(await byId('rlc-error-container').innerText()).toMatch(causeAndFix);

		await byId('credential-edit-button').click();
		const form = byId('editCredential-modal');
		await form.getByText('More details').click();
		expect(await form.innerText()).toMatch(causeAndFix);
	},
);

async function openModelList() {
	const { page, byId } = suite.editor;
	await byId('rlc-mode-selector').click();
	await page.getByRole('option', { name: 'From list' }).click();
	await byId('rlc-input').click();
}

test('the Model list leaves out models that write no text, and keeps an unknown name', async () => {
	const names = ['gpt-5.4-mini', 'house-model', 'text-embedding-3-small', 'tts-1', 'gpt-image-1'];
	for (const name of names) suite.server.model([], { name });
	await openGeneration();
	await openModelList();
	const items = suite.editor.byId('rlc-item');
	await items.first().waitFor();
	const listed = (await items.allInnerTexts()).map((text) => text.trim());
	expect(listed.filter((name) => names.includes(name))).toEqual(['gpt-5.4-mini', 'house-model']);
});

test("the credential's test goes through n8n's proxy", async () => {
	const data = { url: 'https://model.test/v1', apiKey: suite.server.apiKey };
	const credentials = { ...(await credentialWith(data)), type: 'responsesApi', data };
	const endProxy = await startProxy(suite.n8n, suite.server);
	const result = await suite.n8n
		.rest('POST', '/credentials/test', { credentials })
		.finally(endProxy);
	expect(result).toMatchObject({ status: 'OK' });
});

test('the HTTP Request node can use the credential', async () => {
	const request = http(
		`${suite.server.url}/models`,
		{
			method: 'GET',
			authentication: 'predefinedCredentialType',
			nodeCredentialType: 'responsesApi',
		},
		{ credentials: { responsesApi: suite.credentials.responsesApi } },
	);
	const run = await suite.run(new Flow().add('Request', ...request).wire('Start', 'Request'));
	expect(run.error ?? run.json('Request')[0].object).toBe('list');
});

test("an agent's answer says which attached tools ran, beside n8n's note that none did", async () => {
	const { page, byId, openNode } = suite.editor;
	const model = suite.server.model([call('Calculator', { input: '6*7' }), say('42')]);
	const flow = loop({
		model,
		parameters: { message: 'Six times seven?' },
		settings: { typeVersion: 3 },
	})
		.unwire('Results', 'Appender')
		.add('Calculator', ...CALCULATOR())
		.wire('Calculator', 'Agent', 'ai_tool');
	await show(flow);
	await byId('execute-workflow-button').click();
	await page.getByText('Workflow executed successfully').waitFor();
	await openNode('Agent');
	const hints = byId('run-data-hints', byId('output-panel'));
	await hints.getByText('None of your tools were used').waitFor();
	expect(await hints.innerText()).toContain("'Calculator' ran once");
});
