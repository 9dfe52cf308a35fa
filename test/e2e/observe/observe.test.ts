// Progress lines, the run report and traces, in real n8n and Chromium.
import { randomUUID } from 'node:crypto';

import { call, fault, say } from '../../stand-in';
import { hang, MEMORY } from '../../support/agents';
import { until } from '../../support/script';
import { base, http, langchain, set, waitForWebhook } from '../../support/stockNodes';
import { outline, useTraceReceiver } from '../../support/traceReceiver';
import { ask, Flow, fn, loop, modelId, PACKAGE } from '../../support/workflow';
import { asChat } from '../support/chat';
import { useEditor } from '../support/suite';
import { openWidget } from '../support/widget';

jest.setTimeout(180_000);

const suite = useEditor();
const receiver = useTraceReceiver();
const v2 = { typeVersion: 2 };
const attach = (flow, name, node) => flow.add(name, ...node).wire(name, 'Agent', 'ai_tool');

test("n8n's chat widget shows each line while its tool runs, and the memory holds none", async () => {
	const gates = [0, 1, 2].map(() => Promise.withResolvers());
	suite.server.route(
		'GET',
		'/gate/:at',
		async (_request, at) => (await gates[at].promise, { body: { ok: at } }),
	);
	const url = (at) => `${suite.server.origin}/gate/${at}`;
	const model = suite.server.model([
		call('order'),
		call('Stock'),
		call('Script', { input: 'x' }),
		say('It ships today.'),
	]);
	const flow = loop({
		model,
		tools: { order: http(url(0)) },
		functions: [fn('order', {}, { progress: 'Looking up your order…' })],
		parameters: {
			message: '={{ $json.chatInput }}',
			state: 'memoryNode',
			options: { progress: 'One moment…' },
		},
		settings: v2,
	});
	attach(flow, 'Stock', base('httpRequestTool', 4.2, { toolDescription: 'Stock', url: url(1) }));
	const jsCode = `await helpers.httpRequest({ url: '${url(2)}' }); return 'ok'`;
	attach(flow, 'Script', langchain('toolCode', 1.3, { description: 'Script', jsCode }));
	const bot = await suite.deploy(hang(asChat(flow, 'streaming'), 'Agent', { memory: MEMORY() }));
	const widget = await openWidget(suite, bot);
	await widget.send('Where is it?');

	const lines = ['Looking up your order…', 'One moment…', 'One moment…'];
	for (const [at, gate] of gates.entries()) {
		await until(async () => (await widget.replies()).length > at);
		expect([await widget.replies(), model.requests.length]).toEqual([
			lines.slice(0, at + 1),
			at + 1,
		]);
		gate.resolve();
	}
	await widget.see('It ships today.');
	expect(await widget.replies()).toEqual([...lines, 'It ships today.']);
	const [{ id }] = await suite.n8n.executionsOf(bot.id);
	expect((await suite.n8n.execution(id)).json('Agent')).toMatchObject([
		{ output: 'It ships today.' },
	]);
	await widget.send('Thanks');
	await until(() => model.requests.length === 8);
	expect(JSON.stringify(model.requests[4].input)).toMatch(/^[^…]*It ships today[^…]*$/);
	await widget.page.close();
});

describe('the run report', () => {
	const HOSTILE =
		'</pre></title><script>alert(1)</script><img src="/seen" onerror="alert(2)">&amp; "\'';

	test('shows all text as text, asks for nothing, and follows light and dark', async () => {
		const model = suite.server.model([
			[say(HOSTILE), call('a', { q: HOSTILE }), call(HOSTILE)],
			say(HOSTILE),
		]);
		const flow = loop({
			model,
			tools: { a: set('{ got: $json.args.q }') },
			parameters: { options: { runReport: true } },
			settings: v2,
		});
		const run = await suite.run(flow, ask(HOSTILE));
		const page = await suite.editor.page.context().newPage();
		const requests = [];
		page.on('request', (request) => requests.push(request.url()));
		await page.setContent(String(await run.binary(run.items('Agent')[0], 'report')));

		expect(await page.locator('script, img, a, link, iframe, [onerror]').count()).toBe(0);
		expect(await page.locator('body > pre').allTextContents()).toEqual([HOSTILE, HOSTILE]);
		await page.getByText('Tool: a', { exact: true }).click();
		expect(JSON.parse(await page.locator('details[open] pre').last().innerText())).toEqual({
			got: HOSTILE,
		});
		const colours = new Set();
		for (const colorScheme of ['light', 'dark']) {
			await page.emulateMedia({ colorScheme });
			colours.add(await page.evaluate('getComputedStyle(document.body).backgroundColor'));
		}
		expect([colours.size, requests]).toEqual([2, []]);
		await page.close();
	});

	test('of a failed item is on the error output, or behind a link in the error', async () => {
		const model = suite.server.model([call('a'), fault.status(400, { message: 'Bad day' })]);
		const flow = (settings) =>
			loop({
				model,
				tools: { a: set('{ ok: 1 }') },
				parameters: { options: { runReport: true } },
				settings,
			});
		const routed = await suite.run(flow({ ...v2, onError: 'continueErrorOutput' }));
		expect(String(await routed.binary(routed.items('Agent', 3)[0], 'report'))).toContain('Bad day');

		const { error } = await suite.run(flow(v2));
		const link = new URL(/href="(.*?)"/.exec(error.description)[1].replaceAll('&amp;', '&'));
		const get = (headers) => fetch(suite.n8n.url + link.pathname + link.search, { headers });
		expect(await (await get({ cookie: suite.n8n.cookie })).text()).toContain('Bad day');
		expect((await get({})).status).toBe(401);
	});
});

describe('traces', () => {
	const tracing = (more) => ({
		backEnd: 'langfuse',
		url: receiver.url,
		publicKey: 'pk',
		apiKey: 'sk-traces',
		...more,
	});
	const id = (value) => ({ __rl: true, mode: 'id', value });

	test('hold agents in attached tools, branches and sub-workflows, across a Wait, under one session', async () => {
		const inner = suite.server.model([({ userText }) => say(`About ${userText}`)]);
		const generation = (message) => ({ model: modelId(inner), message });
		async function subWorkflow(name, message, ...before) {
			const flow = Object.assign(new Flow(), { nodes: [] });
			flow.add('Called', ...base('executeWorkflowTrigger', 1.1, { inputSource: 'passthrough' }));
			before.forEach((node) => flow.add('Before', ...node));
			flow
				.add(name, 'responsesGeneration', generation(message), v2)
				.chain(...flow.nodes.map((node) => node.name));
			return { workflowId: id((await suite.deploy(flow)).id) };
		}
		const twice = (name, field) => ['cats', 'dogs'].map((q) => call(name, { [field]: q }));
		const model = suite.server.model([
			twice('Direct', 'q'),
			call('pause'),
			twice('branch', 'q'),
			twice('Sub', 'input'),
			twice('Slow', 'input'),
			say('Done'),
		]);
		const credentials = {
			responsesTracingApi: await suite.n8n.credential(
				'responsesTracingApi',
				tracing({ sendContent: true }),
			),
		};
		const flow = loop({
			model,
			tools: {
				pause: waitForWebhook(),
				branch: base('executeWorkflow', 1.2, {
					mode: 'each',
					...(await subWorkflow('In Branch', '={{ $json.args.q }}')),
				}),
			},
			parameters: { state: 'memoryNode', options: { exportTraces: true } },
			settings: { ...v2, credentials },
		});
		attach(flow, 'Direct', [
			`${PACKAGE}.responsesGenerationTool`,
			generation("={{ $fromAI('q') }}"),
			v2,
		]);
		const workflowTool = (source) =>
			langchain('toolWorkflow', 2.2, { description: 'Asks', ...source });
		attach(flow, 'Sub', workflowTool(await subWorkflow('In Tool', '={{ $json.query }}')));
		const short = base('wait', 1.1, { amount: 0.01 });
		attach(
			flow,
			'Slow',
			workflowTool(await subWorkflow('By Engine', '={{ $json.query ?? $json.input }}', short)),
		);
		const key = { sessionIdType: 'customKey', sessionKey: '={{ $json.user }}' };
		hang(flow, 'Agent', { memory: langchain('memoryBufferWindow', 1.3, key) });
		// Another memory below the agent, whose key is not the visitor's session.
		const memory = langchain('memoryBufferWindow', 1.3, { ...key, sessionKey: 'shared' });
		attach(flow, 'Helper', langchain('agentTool', 3, { toolDescription: 'Helps', text: 'Hi' }));
		const chatModel = langchain(
			'lmChatOpenAi',
			1.2,
			{},
			{ credentials: { openAiApi: suite.credentials.openAiApi } },
		);
		hang(flow, 'Helper', { memory, languageModel: chatModel });
		const user = randomUUID();
		const run = await suite.finish(
			await (await suite.deploy(flow)).start([{ json: { text: 'Hi', user } }]),
		);

		expect(run.json('Agent')).toMatchObject([{ output: 'Done' }]);
		const served = (tool, agent) =>
			[0, 1]
				.flatMap(() => [`  execute_tool ${tool}`, `    invoke_agent ${agent}`, '      chat'])
				.concat('  chat');
		expect(outline(receiver.spans)).toEqual([
			...[
				'invoke_agent Agent',
				'  chat',
				...served('Direct', 'Direct'),
				'  execute_tool pause',
				'  chat',
			],
			...[
				...served('branch', 'In Branch'),
				...served('Sub', 'In Tool'),
				...served('Slow', 'By Engine'),
			],
		]);
		expect(
			new Set(
				receiver.spans.map(({ traceId, attributes }) => `${traceId} ${attributes['session.id']}`),
			),
		).toEqual(new Set([`${receiver.spans[0].traceId} ${user}`]));
		const nested = receiver.spans.filter(
			({ name, parentId }) => parentId && name.startsWith('invoke_agent'),
		);
		const animal = (text) => /cats|dogs/.exec(text)[0];
		expect(nested.map(({ attributes }) => animal(attributes['gen_ai.output.messages']))).toEqual(
			nested.map(({ parentId }) =>
				animal(
					receiver.spans.find(({ spanId }) => spanId === parentId).attributes[
						'gen_ai.tool.call.arguments'
					],
				),
			),
		);
	});

	test.each([
		['sk-traces', 'OK'],
		['wrong', 'Error'],
	])(
		"the credential's test with the key %s says %s, and stores no span",
		async (apiKey, status) => {
			const right = `Basic ${Buffer.from('pk:sk-traces').toString('base64')}`;
			receiver.answer = (response, { headers }) =>
				response.writeHead(headers.authorization === right ? 200 : 401).end();
			const [type, data] = ['responsesTracingApi', tracing({ apiKey })];
			const credentials = { ...(await suite.n8n.credential(type, data)), type, data };
			expect(await suite.n8n.rest('POST', '/credentials/test', { credentials })).toMatchObject({
				status,
			});
			expect([receiver.requests[0], receiver.spans]).toMatchObject([
				{ path: '/api/public/otel/v1/traces', raw: '\n\0' },
				[],
			]);
		},
	);
});

test('attached tools are loaded on demand too', async () => {
	const model = suite.server.model([
		call('Sum', { input: '1+2' }, { namespace: 'Sum' }),
		({ results }) => say(results[0].output),
	]);
	const flow = loop({
		model,
		tools: { a: set('{}') },
		parameters: { options: { toolsOnDemand: true } },
		settings: v2,
	});
	const run = await suite.run(attach(flow, 'Sum', langchain('toolCalculator', 1)));
	expect(run.json('Agent')).toMatchObject([{ output: expect.stringContaining('3') }]);
	expect(model.requests[0].tools.map(({ type, defer_loading }) => defer_loading ?? type)).toEqual([
		true,
		true,
		'tool_search',
	]);
});

test("a sub-workflow that nobody waits for is not taken into another item's report", async () => {
	const [slow, inner] = [Promise.withResolvers(), Promise.withResolvers()];
	suite.server.route('GET', '/slow', async () => (slow.resolve(), await inner.promise, { ok: 1 }));
	suite.server.route('GET', '/later', async () => (await slow.promise, { ok: 1 }));
	suite.server.route('GET', '/ended', () => (inner.resolve(), { ok: 1 }));
	const sub = Object.assign(new Flow(), { nodes: [] })
		.add('Called', ...base('executeWorkflowTrigger', 1.1, { inputSource: 'passthrough' }))
		.add('Later', ...http(`${suite.server.origin}/later`))
		.add(
			'Inner',
			'responsesGeneration',
			{ model: modelId(suite.server.model([say('PRIVATE')])), message: 'Hi' },
			v2,
		)
		.add('Ended', ...http(`${suite.server.origin}/ended`))
		.chain('Called', 'Later', 'Inner', 'Ended');
	const workflowId = { __rl: true, mode: 'id', value: (await suite.deploy(sub)).id };
	const model = suite.server.model(({ userText, turn }) =>
		turn > 2
			? say('Done')
			: call(
					userText === 'ann' && turn === 1
						? 'forget'
						: turn === 2 && userText === 'bob'
							? 'slow'
							: 'quick',
				),
	);
	const tools = {
		forget: base('executeWorkflow', 1.2, { workflowId, options: { waitForSubWorkflow: false } }),
		slow: http(`${suite.server.origin}/slow`),
		quick: set('{ ok: 1 }'),
	};
	const run = await suite.run(
		loop({ model, tools, parameters: { options: { runReport: true } }, settings: v2 }),
		ask('ann', 'bob'),
	);
	expect(String(await run.binary(run.items('Agent')[1], 'report'))).toMatch(
		/^(?![^]*PRIVATE)[^]*Tool: slow/,
	);
});
