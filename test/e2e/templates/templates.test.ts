// Each template, unchanged. Approval and streaming need the chat window: see editor-chat.test.ts.
import sortBy from 'lodash/sortBy';
import { readTemplate, templateFiles } from '../../../scripts/start/templates';
import { call, fault, refuse, say } from '../../stand-in';
import { demoModel } from '../../stand-in/demo-model';
import { recall, report } from '../../support/script';
import { dataTable } from '../../support/stockNodes';
import { Flow, generation } from '../../support/workflow';
import { startProxy } from '../support/proxy';
import { useN8n } from '../support/suite';
import { importTemplate } from '../support/templates';

const suite = useN8n();
const load = (name, script) => importTemplate(suite, name, script);

let stopProxy;
beforeAll(async () => (stopProxy = await startProxy(suite.n8n, suite.server)));
afterAll(() => stopProxy());

async function onTable(name, parameters) {
	const dataTableId = { __rl: true, mode: 'name', value: name };
	const run = await suite.run(
		new Flow().add('Table', ...dataTable({ dataTableId, ...parameters })).wire('Start', 'Table'),
	);
	return run.error ?? run.json('Table');
}

test.each(['starter-agent', 'starter-single-routing'])(
	'%s answers through both tools',
	async (name) => {
		const { reply } = await (
			await load(name, demoModel)
		).chat('What is the weather in Oslo, and where is order A-1001?');
		expect(reply).toMatch(
			/get_weather: city Oslo, degrees celsius 18.*\n.*find_order: order id A-1001, status shipped, arrives \d{4}-/,
		);
	},
);

test.each(['starter-agent', 'starter-single-routing', 'multi-step-tools'])(
	'%s with a wrong address ends in an error with its fix',
	async (name) => {
		const { n8n, server } = suite;
		const responsesApi = await n8n.credential('responsesApi', {
			url: server.origin,
			apiKey: server.apiKey,
		});
		const { id } = await n8n.createWorkflow(readTemplate(`${name}.json`, { responsesApi }));
		const item = { json: { action: 'sendMessage', sessionId: id, chatInput: 'Hello' } };
		const run = await n8n.execution(await n8n.runFrom(id, 'Chat', item));
		expect(run.status).toBe('error');
		expect(run.error.description).toContain('/v1');
	},
);

test('streaming-chat keeps a conversation per session, until it has been silent for too long', async () => {
	const bot = await load('streaming-chat', [call('current_time'), recall]);
	const send = async (text, user) =>
		(await bot.chat(text, { sessionId: bot.id + user })).json('Tool Calling')[0];
	const first = await send('a1', 'ann');
	expect([(await send('b1', 'bob')).text, (await send('a2', 'ann')).text]).toEqual(['b1', 'a1+a2']);

	const filters = { conditions: [{ keyName: 'session_id', keyValue: `${bot.id}ann` }] };
	const columns = {
		mappingMode: 'defineBelow',
		value: { last_active: new Date(Date.now() - 31 * 60_000).toISOString() },
	};
	expect(await onTable('chat_sessions', { operation: 'update', filters, columns })).toHaveLength(1);
	expect([(await send('a3', 'ann')).text, (await send('a4', 'ann')).text]).toEqual(['a3', 'a3+a4']);
	expect(() => suite.server.conversationItems(first.conversation_id)).toThrow('not found');
});

test('private-chat remembers each session and stores nothing at the provider', async () => {
	const bot = await load('private-chat', [call('current_time'), recall]);
	const replies = [];
	for (const text of ['a1', 'b1', 'a2'])
		replies.push((await bot.chat(text, { sessionId: bot.id + text[0] })).reply);
	expect(replies).toEqual(['a1', 'b1', 'a1+a2']);
	expect(bot.model.requests.map(({ store }) => store)).toEqual(Array(6).fill(false));
});

test('research-digest searches the web and saves a row per story', async () => {
	const stories = [1, 2].map((n) => ({
		headline: `Story ${n}`,
		summary: 'News.',
		url: `https://example.com/${n}`,
	}));
	const digest = await load('research-digest', [say(JSON.stringify({ stories }))]);
	expect((await digest.start('Every Morning')).json('Save Stories')).toMatchObject(
		stories.map((story) => ({ ...story, topic: 'battery recycling' })),
	);
	expect(digest.model.requests[0].tools).toEqual([{ type: 'web_search' }]);
});

test('document-questions indexes the uploads and shows the answer as text, with its sources', async () => {
	const annotations = [
		{ type: 'file_citation', file_id: 'file-1', filename: 'terms.txt', index: 3 },
	];
	const form = await load('document-questions', [say('Within <b>30</b> days.', { annotations })]);
	const files = [
		new File(['Returns: 30 days.'], 'terms.txt'),
		new File(['We open at 9.'], 'hours.txt'),
	];
	const run = await form.submit([files, 'Returns?'], { until: 'waiting' });

	const indexed = sortBy(run.json('Index Files'), 'filename');
	expect(indexed).toMatchObject([
		{ filename: 'hours.txt', status: 'completed' },
		{ filename: 'terms.txt', status: 'completed' },
	]);
	expect(form.model.requests).toMatchObject([
		{
			input: [{ content: 'Returns?' }],
			tools: [{ vector_store_ids: [indexed[0].vector_store_id] }],
		},
	]);
	const page = await (await fetch(run.answer.formWaitingUrl)).text();
	expect(page).toMatch(/Within &lt;b(>|&gt;)30[^]*Sources: terms\.txt/);
});

test('triage turns away what is off topic, and hands the rest to a specialist or the sub-workflow', async () => {
	const triage = await load('triage', (context) => {
		const { body, userText, turn } = context;
		const [{ name } = {}] = body.tools ?? [];
		if (!name)
			return userText === 'abuse'
				? refuse('No.')
				: say(JSON.stringify({ allowed: userText !== 'poem' }));
		if (name === 'orders') return call(userText, { request: `About ${userText}` });
		return turn === 1
			? call(name, name === 'find_order' ? { order_id: 'A-1' } : {})
			: say(`${userText}: ${context.results[0].value.status}`);
	});
	const replies = [];
	for (const text of ['poem', 'abuse', 'orders', 'tech'])
		replies.push((await triage.chat(text)).reply);
	expect(replies).toEqual([
		expect.stringContaining('Sorry'),
		expect.stringContaining('Sorry'),
		'About orders: shipped',
		'About tech: All systems are running.',
	]);
});

test.each([
	['orders', 'fails', fault.status(400)],
	['tech', 'fails', fault.status(400)],
	['orders', 'says nothing', say('')],
	['tech', 'says nothing', say('')],
])("triage keeps its note from the customer when '%s' %s", async (specialist, _how, step) => {
	const triage = await load('triage', ({ body }) => {
		const [{ name } = {}] = body.tools ?? [];
		if (!name) return say(JSON.stringify({ allowed: true }));
		return name === 'orders' ? call(specialist, { request: 'A rude customer' }) : step;
	});
	const answers = (await triage.chat('Help')).json('Answer');
	expect(answers).toMatchObject([{ output: expect.stringContaining('Sorry') }]);
	expect(JSON.stringify(answers)).not.toContain('rude');
});

test('rest-api-tools calls the API, and tells the model of its errors', async () => {
	suite.server.route('GET', '/v1/forecast', ({ query, headers }) => ({
		host: headers.host,
		query,
	}));
	suite.server.route('GET', '/v1/elevation', () => ({
		status: 400,
		body: { reason: 'Off the map' },
	}));
	const place = { latitude: 60.4, longitude: 5.3 };
	const daily = ['temperature_2m_max', 'precipitation_sum'];
	const bot = await load('rest-api-tools', [
		[call('get_forecast', { ...place, daily, forecast_days: null }), call('get_elevation', place)],
		report,
	]);
	expect(JSON.parse((await bot.chat('Rain?')).reply)).toMatchObject([
		{
			host: 'api.open-meteo.com',
			query: { latitude: '60.4', longitude: '5.3', daily: daily.join() },
		},
		{ error: expect.stringContaining('Off the map') },
	]);
});

test('batch-extraction keeps each row with its data, and names why others failed', async () => {
	const fields = { customer: 'Maria Rossi', order_id: null, topic: 'damage', urgent: true };
	const batch = await load('batch-extraction', ({ userText }) =>
		userText.includes('Maria')
			? say(JSON.stringify(fields))
			: userText.includes('Jon')
				? refuse('No.')
				: fault.status(400, { message: 'Too odd.' }),
	);
	const run = await batch.start('Start');
	expect(run.json('Extracted Rows')).toEqual([
		{ id: 1, mail: expect.stringContaining('Maria'), ...fields, order_id: undefined },
	]);
	expect(run.json('Failed Rows')).toMatchObject([
		{ id: 2, cause: 'refusal' },
		{ id: 3, cause: 'Too odd.' },
	]);
});

test('assistants-migration ends in a table of old and new IDs, and a second run adds nothing', async () => {
	const form = await load('assistants-migration', []);
	const file = (name, json) => new File([JSON.stringify(json)], name, { type: 'application/json' });
	const assistant = {
		id: `asst_${form.id}`,
		object: 'assistant',
		model: 'gpt-4o',
		instructions: 'Be kind.',
		tools: [{ type: 'function', function: { name: 'find' } }],
	};
	const thread = (length) => {
		const message = (n) => ({
			id: `msg_${n}`,
			object: 'thread.message',
			thread_id: `thread_${form.id}_${length}`,
			created_at: n,
			role: n % 2 ? 'assistant' : 'user',
			content: [{ type: 'text', text: { value: `m${n}`, annotations: [] } }],
		});
		return file(`${length}.json`, {
			object: 'list',
			has_more: false,
			data: Array.from({ length }, (_each, n) => message(n)).reverse(),
		});
	};
	const fields = [[file('assistant.json', assistant)], [thread(2), thread(25)]];
	await form.submit(fields);
	await form.submit(fields);

	const table = await onTable('assistants_migration', { operation: 'get', returnAll: true });
	const rows = sortBy(table, 'old_id').filter(({ old_id }) => old_id.includes(form.id));
	expect(rows.map(({ old_id }) => old_id)).toEqual([
		assistant.id,
		`thread_${form.id}_2`,
		`thread_${form.id}_25`,
	]);
	expect(JSON.parse(rows[0].details)).toMatchObject({
		model: 'gpt-4o',
		instructions: 'Be kind.',
		tools: [{ name: 'find' }],
	});
	expect(
		suite.server.conversationItems(rows[2].new_id).map(({ content }) => content[0].text),
	).toEqual(Array.from({ length: 25 }, (_each, n) => `m${n}`));
});

test("requests to the model go through n8n's proxy", async () => {
	const responsesApi = await suite.n8n.credential('responsesApi', {
		url: 'https://model.test/v1',
		apiKey: suite.server.apiKey,
	});
	const run = await suite.run(
		generation(suite.server.model([say('Hi')]), {}, { credentials: { responsesApi } }),
	);
	expect(run.error ?? run.json('Generation')[0].text).toBe('Hi');
});

test('every template pins the engine that runs loops, and has model nodes of the newest version', () => {
	for (const file of templateFiles()) {
		const { settings, nodes } = readTemplate(file, {});
		const old = nodes.filter(
			({ type, typeVersion }) =>
				/\.responses(Generation|ToolCalling)/.test(type) && typeVersion !== 3,
		);
		expect([file, settings.engineType, old]).toEqual([file, 'v1', []]);
	}
});
