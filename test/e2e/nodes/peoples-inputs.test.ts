import { call, say } from '../../stand-in';
import { A1, A2, Q1, Q2 } from '../../support/chats';
import { builder } from '../../support/resources';
import { report, reported } from '../../support/script';
import { addLoop, Flow, modelId } from '../../support/workflow';
import { apiRequestNode } from '../support/apiRequest';
import { launchStores } from '../support/queue';
import { useN8n } from '../support/suite';

const suite = useN8n();
const LANGCHAIN = '@n8n/n8n-nodes-langchain';

describe("what n8n's own AI Agent saved", () => {
	let stores;
	const credentials = {};
	const withMemory = (flow, node, store, sessionKey) =>
		flow
			.add(
				`${node} Memory`,
				`${LANGCHAIN}.memory${store}Chat`,
				{ sessionIdType: 'customKey', sessionKey },
				{ typeVersion: 1.3, credentials: credentials[store] },
			)
			.wire(`${node} Memory`, node, 'ai_memory');

	beforeAll(async () => {
		stores = await launchStores();
		const host = '127.0.0.1';
		const postgres = { host, port: Number(stores.postgresPort), user: 'n8n', database: 'postgres' };
		credentials.Postgres = { postgres: await suite.n8n.credential('postgres', postgres) };
		credentials.Redis = {
			redis: await suite.n8n.credential('redis', { host, port: Number(stores.redisPort) }),
		};
	});
	afterAll(() => stores?.close());

	async function chatTwice(store) {
		const model = suite.server.model(({ body }) => {
			const input = JSON.stringify(body.input);
			if (input.includes('Q2')) return say('A2');
			return input.includes('function_call_output')
				? say('A1')
				: call('Calculator', { input: '2 + 3' });
		});
		const flow = new Flow()
			.add(
				'Agent',
				`${LANGCHAIN}.agent`,
				{ promptType: 'define', text: '={{ $json.text }}' },
				{ typeVersion: 3.1 },
			)
			.add(
				'Model',
				`${LANGCHAIN}.lmChatOpenAi`,
				{ model: modelId(model), responsesApiEnabled: true },
				{ typeVersion: 1.3, credentials: { openAiApi: suite.credentials.openAiApi } },
			)
			.add('Calculator', `${LANGCHAIN}.toolCalculator`)
			.wire('Start', 'Agent')
			.wire('Model', 'Agent', 'ai_languageModel')
			.wire('Calculator', 'Agent', 'ai_tool');
		const agent = await suite.deploy(withMemory(flow, 'Agent', store, '={{ $json.session }}'));
		for (const n of [1, 2])
			expect(
				(await agent.run([{ json: { text: `Q${n}`, session: `chat-${n}` } }])).error,
			).toBeUndefined();
	}

	it.each([
		[
			'Redis',
			'n8n-nodes-base.redis',
			1,
			{ operation: 'get', key: 'chat-1' },
			{ operation: 'keys', keyPattern: 'chat-*' },
		],
		[
			'Postgres',
			'n8n-nodes-base.postgres',
			2.6,
			{
				operation: 'executeQuery',
				query: "select * from n8n_chat_histories where session_id = 'chat-1'",
			},
			{ operation: 'executeQuery', query: 'select * from n8n_chat_histories order by id desc' },
		],
	])(
		"in %s is read from that store's node and from the Chat Memory Manager",
		async (store, type, typeVersion, one, all) => {
			await chatTwice(store);
			const query = (parameters) => [
				type,
				parameters,
				{ typeVersion, credentials: credentials[store] },
			];
			const manager = (simplifyOutput) => [
				`${LANGCHAIN}.memoryManager`,
				{ simplifyOutput },
				{ typeVersion: 1.1 },
			];
			const sources = {
				One: query(one),
				All: query(all),
				Whole: manager(false),
				Simple: manager(true),
			};
			const flow = new Flow();
			for (const [name, node] of Object.entries(sources)) {
				flow.add(name, ...node).add(`Read ${name}`, ...builder({ historyFrom: 'items' }));
				flow.chain('Start', name, `Read ${name}`);
			}
			withMemory(flow, 'Whole', store, 'chat-1');
			const run = await suite.run(withMemory(flow, 'Simple', store, 'chat-2'));
			expect(run.error).toBeUndefined();

			// The agent saves a sentence of its own with each call.
			const messagesOf = ({ messages }) =>
				messages.filter(({ content }) => !/^Calling /.test(content));
			const withCall = [
				Q1,
				expect.objectContaining({ type: 'function_call', name: 'Calculator' }),
				expect.objectContaining({
					type: 'function_call_output',
					output: expect.stringContaining('5'),
				}),
				A1,
			];
			expect(run.json('Read One').map(messagesOf)).toEqual([withCall]);
			expect(run.json('Read Whole').map(messagesOf)).toEqual([withCall]);
			expect(run.json('Read Simple').map(messagesOf)).toEqual([[Q2, A2]]);
			expect(
				Object.fromEntries(run.json('Read All').map((chat) => [chat.session_id, messagesOf(chat)])),
			).toEqual({ 'chat-1': withCall, 'chat-2': [Q2, A2] });
		},
		180_000,
	);
});

it("sends an API's odd requests, with values that the model never sees", async () => {
	const { server, n8n } = suite;
	const [text, id] = [{ type: 'string' }, { type: 'integer' }];
	const post = (operationId, type, schema, parameters = []) => ({
		post: {
			operationId,
			parameters,
			requestBody: { required: true, content: { [type]: { schema } } },
		},
	});
	const object = (properties) => ({
		type: 'object',
		properties,
		required: Object.keys(properties),
	});
	const document = {
		openapi: '3.0.3',
		servers: [{ url: `${server.origin}/odd` }],
		paths: {
			'/:tenant/mail': post(
				'mail',
				'multipart/form-data',
				object({ to: text, meta: object({ n: id }) }),
				[
					{ name: 'tenant', in: 'path', schema: text },
					{ name: 'token', in: 'header', required: true, schema: text },
				],
			),
			'/boxes/:id': post('box', 'application/json', object({ parent: id, tenant: text }), [
				{ name: 'id', in: 'path', schema: id },
			]),
			'/files/{+path}': post('save', '*/*', text),
		},
	};
	for (const path of ['/odd/:a/:b', '/odd/files/:a/:b'])
		server.route('POST', path, () => ({ ok: true }));
	const long = '9007199254740993';
	const model = server.model([
		[
			call('mail', { body: { to: 'é\r\n={{ 1 }}', meta: { n: 1 } } }),
			call('box', `{"id":${long},"body":{"parent":${long}}}`),
			call('save', { path: 'docs/a.md', body: '"ab"' }),
		],
		report,
	]);
	const credential = await n8n.credential('httpHeaderAuth', { name: 'token', value: 'key-5c1d' });
	const options = {
		fixedParameters: { values: [{ name: 'tenant', value: '={{ $json.tenant }}' }] },
		hiddenParameters: 'token',
	};
	const flow = new Flow()
		.add('Tools', 'functionGenerator', {
			source: 'openApi',
			document: '={{ $json.document }}',
			options,
		})
		.wire('Start', 'Tools');
	addLoop(flow, {
		model,
		from: 'Tools',
		functions: [],
		tools: { API: apiRequestNode(credential) },
		parameters: { options: { toolsFromInput: true } },
	});
	const run = await suite.run(flow, [{ json: { text: 'Hello', document, tenant: 'acme' } }]);

	expect(run.error).toBeUndefined();
	expect(reported(run)).toEqual([Array(3).fill({ ok: true })]);
	const got = (path) => server.requests.find((request) => request.path === `/odd/${path}`);
	expect(got('acme/mail')).toMatchObject({
		body: { to: 'é\r\n={{ 1 }}', meta: '{"n":1}' },
		headers: { token: 'key-5c1d' },
	});
	expect(got(`boxes/${long}`).raw).toBe(`{"parent":${long},"tenant":"acme"}`);
	expect(got('files/docs/a.md').raw).toBe('"ab"');
	expect(JSON.stringify(model.requests)).not.toMatch(/acme|tenant|"token"|key-5c1d/);
});

test('an export is read by the fields that its user names', async () => {
	const log = [
		{ by: { name: 'Shop' }, words: 'A1', at: '2026-01-02' },
		{ by: { name: 'Ann' }, words: 'Q1', at: '2026-01-01' },
	];
	const values = { list: 'log', text: 'words', speaker: 'by.name', time: 'at', assistant: 'Shop' };
	const flow = new Flow()
		.add('Build', ...builder({ historyFrom: 'items', options: { historyFields: { values } } }))
		.wire('Start', 'Build');
	expect((await suite.run(flow, [{ json: { log } }])).json('Build')).toMatchObject([
		{ messages: [Q1, A1] },
	]);
});
