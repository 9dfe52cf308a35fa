// The template assistants-endpoint, unchanged, called with OpenAI's own SDK.
import OpenAI from 'openai';

import { readTemplate } from '../../../scripts/start/templates';
import { call, fault, say } from '../../stand-in';
import { recall, report } from '../../support/script';
import { expectLiveText, POLL, publishEndpoint, TOKEN } from '../support/assistants';
import { useN8n } from '../support/suite';

const PAY = [{ type: 'function', function: { name: 'pay' } }];
const suite = useN8n();
let endpoint, client;

beforeAll(async () => ({ client } = endpoint = await publishEndpoint(suite)));
afterAll(() => endpoint.close());

async function start(script, settings = {}, messages = [{ role: 'user', content: 'one' }]) {
	const model = suite.server.model(script);
	const assistant = await client.beta.assistants.create({ model: model.name, ...settings });
	const { id } = await client.beta.threads.create({ messages });
	const { runs, messages: api } = client.beta.threads;
	return {
		model,
		id,
		assistant_id: assistant.id,
		run: (body = {}) => runs.createAndPoll(id, { assistant_id: assistant.id, ...body }, POLL),
		add: (content) => api.create(id, { role: 'user', content }),
		list: (query?) => api.list(id, query),
	};
}
const texts = (messages) => messages.map(({ content }) => content[0].text.value);
const refusalOf = (request) => request.then(() => 'It was answered').catch((error) => error);

test('a thread is answered run after run, from one conversation', async () => {
	const chat = await start(recall, { instructions: 'Be kind.', temperature: 0.2 });
	const first = await chat.run({ additional_instructions: 'Be short.' });
	expect(first).toMatchObject({ status: 'completed', usage: { total_tokens: 30 } });
	await chat.add('={{ 1 + 1 }}');
	const second = await chat.run();

	const { data } = await chat.list();
	expect(texts(data)).toEqual(['one+={{ 1 + 1 }}', '={{ 1 + 1 }}', 'one', 'one']);
	expect(data.map(({ run_id }) => run_id)).toEqual([second.id, null, first.id, null]);
	const conversation = chat.model.requests[0].conversation;
	expect(suite.server.conversationItems(conversation).filter(({ role }) => role)).toHaveLength(4);
	expect(chat.model.requests).toMatchObject([
		{ instructions: 'Be kind.\n\nBe short.', temperature: 0.2 },
		{ instructions: 'Be kind.', conversation, input: [{ role: 'user' }] },
	]);
});

test('parallel calls require action, and each gets its own output once', async () => {
	const parameters = { type: 'object', properties: { city: { type: 'string' } } };
	const tools = [{ type: 'function', function: { name: 'weather', parameters } }];
	const calls = ['Oslo', 'Rome'].map((city) => call('weather', { city }));
	const chat = await start([calls, report], { tools });
	const run = await chat.run({ tool_choice: 'required' });
	expect(run.status).toBe('requires_action');
	const tool_outputs = run.required_action.submit_tool_outputs.tool_calls
		.map(({ id, function: { name, arguments: text } }) => ({
			tool_call_id: id,
			output: `${name} in ${JSON.parse(text).city}`,
		}))
		.reverse();
	const { runs } = client.beta.threads;
	const submit = (outputs) =>
		runs.submitToolOutputs(run.id, { thread_id: chat.id, tool_outputs: outputs });

	expect((await refusalOf(chat.add('Early'))).message).toMatch(/400 .*while a run .* is active/);
	expect((await refusalOf(submit(tool_outputs.slice(1)))).message).toMatch(/400 Expected tool/);
	const twice = await Promise.allSettled([submit(tool_outputs), submit(tool_outputs)]);
	expect(twice.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
	expect((await runs.poll(run.id, { thread_id: chat.id }, POLL)).status).toBe('completed');
	expect(texts((await chat.list({ run_id: run.id })).data)).toEqual([
		JSON.stringify(['weather in Oslo', 'weather in Rome']),
	]);
	expect(chat.model.requests).toMatchObject([
		{ tool_choice: 'required', tools: [{ name: 'weather', parameters, strict: false }] },
		{},
	]);
});

test('messages are listed in either order and in pages, and none that came at once is lost', async () => {
	const seeded = ['a', 'b', 'c', 'd'].map((content, at) => ({
		role: at % 2 ? 'user' : 'assistant',
		content,
	}));
	const chat = await start([say('end')], {}, seeded);
	await chat.run();
	expect(chat.model.requests[0].input.map(({ content }) => content[0].text ?? content)).toEqual([
		...'abcd',
	]);
	await Promise.all([...'wxyz'].map(chat.add));

	const oldestFirst = texts(await Array.fromAsync(chat.list({ order: 'asc', limit: 4 })));
	expect(oldestFirst.slice(0, 5)).toEqual([...'abcd', 'end']);
	expect(oldestFirst.slice(5).sort()).toEqual([...'wxyz']);
	expect(texts(await Array.fromAsync(chat.list({ limit: 5 })))).toEqual(oldestFirst.toReversed());
});

test('a failing model gives a failed run with its cause, and the next run has the message', async () => {
	let isBroken = true;
	const chat = await start((context) =>
		isBroken ? fault.status(400, { message: 'The model has a cold.' }) : recall(context),
	);
	expect(await chat.run()).toMatchObject({
		status: 'failed',
		last_error: { code: 'server_error', message: expect.stringContaining('has a cold') },
	});
	isBroken = false;
	await chat.add('two');
	await chat.run();
	expect(texts((await chat.list()).data)).toEqual(['one+two', 'two', 'one']);
});

test('a tool output that a failed run could not deliver reaches the model with the next', async () => {
	const chat = await start(
		({ items, userText, turn }) =>
			userText === 'two'
				? say(JSON.stringify(items.flatMap(({ output }) => output ?? [])))
				: [call('pay'), fault.status(400)][turn - 1],
		{ tools: PAY },
	);
	const { id, required_action } = await chat.run();
	const tool_call_id = required_action.submit_tool_outputs.tool_calls[0].id;
	const body = { thread_id: chat.id, tool_outputs: [{ tool_call_id, output: 'Paid' }] };
	const run = await client.beta.threads.runs.submitToolOutputsAndPoll(id, body, POLL);
	expect(run.status).toBe('failed');
	await chat.run({ additional_messages: [{ role: 'user', content: 'two' }] });
	expect(texts((await chat.list({ limit: 1 })).data)).toEqual(['["Paid"]']);
});

test('unknown IDs give 404', async () => {
	const chat = await start([]);
	const { messages, runs } = client.beta.threads;
	for (const [request, kind] of [
		[() => messages.list('thread_none'), 'thread'],
		[() => messages.list(chat.assistant_id), 'thread'],
		[() => runs.create(chat.id, { assistant_id: 'asst_none' }), 'assistant'],
		[() => runs.retrieve('run_none', { thread_id: chat.id }), 'run'],
	]) {
		const error = await refusalOf(request());
		expect(error).toBeInstanceOf(OpenAI.NotFoundError);
		expect(error.message).toContain(`No ${kind} found`);
	}
});

test('other APIs give a 501 that names them, and nobody without the token gets an execution', async () => {
	const executions = () => suite.n8n.executionsOf(endpoint.id);
	const [newest] = await executions();
	for (const [request, name] of [
		[() => client.vectorStores.list(), 'GET /vector_stores'],
		[
			() => client.files.create({ file: new File(['a'], 'a.txt'), purpose: 'assistants' }),
			'POST /files',
		],
	]) {
		const message = expect.stringContaining(name);
		expect(await refusalOf(request())).toMatchObject({
			status: 501,
			code: 'unsupported_endpoint',
			message,
		});
	}

	for (const options of [{ apiKey: `${TOKEN}x` }, { defaultHeaders: { Authorization: null } }]) {
		const { beta } = client.withOptions(options);
		for (const request of [() => beta.threads.create(), () => beta.assistants.list()])
			expect(await refusalOf(request())).toMatchObject({ status: 401, code: 'invalid_api_key' });
	}
	expect((await executions())[0].id).toBe(newest.id);
	expect(JSON.stringify((await suite.n8n.execution(newest.id)).execution)).not.toContain(TOKEN);
});

test('assistants are listed, read, changed and deleted', async () => {
	const { assistants } = client.beta;
	const made = [];
	for (const name of 'abc')
		made.push(await assistants.create({ model: 'm', name, instructions: 'Hi' }));
	await client.beta.threads.create();
	const changed = await assistants.update(made[0].id, { name: 'd' });
	expect(changed).toEqual({ ...made[0], name: 'd' });
	expect(await assistants.retrieve(changed.id)).toEqual(changed);
	const { id } = made[1];
	expect(await assistants.delete(id)).toEqual({ id, object: 'assistant.deleted', deleted: true });
	expect((await refusalOf(assistants.retrieve(id))).status).toBe(404);
	expect((await assistants.list({ limit: 2 })).data).toEqual([made[2], changed]);
	expect((await assistants.create({ id, model: 'm' })).id).toBe(id);
	expect((await assistants.retrieve(id)).name).toBeNull();
});

test('a thread, its messages, runs and steps are read, changed and deleted', async () => {
	const chat = await start([call('pay'), say('Paid')], { tools: PAY });
	const { threads } = client.beta;
	const { messages, runs } = threads;
	const [thread_id, metadata] = [chat.id, { a: 'b' }];
	const { id: run_id, required_action } = await chat.run();
	const [{ id: tool_call_id }] = required_action.submit_tool_outputs.tool_calls;
	await runs.submitToolOutputsAndPoll(
		run_id,
		{ thread_id, tool_outputs: [{ tool_call_id, output: 'ok' }] },
		POLL,
	);
	const [{ id: message_id }] = (await chat.list()).data;

	await threads.update(thread_id, { metadata });
	await messages.update(message_id, { thread_id, metadata });
	await runs.update(run_id, { thread_id, metadata });
	expect(await threads.retrieve(thread_id)).toEqual({
		id: thread_id,
		object: 'thread',
		created_at: expect.any(Number),
		tool_resources: {},
		metadata,
	});
	expect(await messages.retrieve(message_id, { thread_id })).toMatchObject({ metadata, run_id });
	expect((await runs.list(thread_id)).data).toMatchObject([{ id: run_id, metadata }]);

	const include = ['step_details.tool_calls[*].file_search.results[*].content'];
	const { data: steps } = await runs.steps.list(run_id, { thread_id, order: 'asc', include });
	expect(steps).toMatchObject([
		{
			status: 'completed',
			step_details: { tool_calls: [{ id: tool_call_id, function: { output: 'ok' } }] },
		},
		{ type: 'message_creation', step_details: { message_creation: { message_id } } },
	]);
	expect(await runs.steps.retrieve(steps[1].id, { thread_id, run_id })).toEqual(steps[1]);

	expect((await messages.delete(message_id, { thread_id })).deleted).toBe(true);
	expect(texts((await chat.list()).data)).toEqual(['one']);
	expect((await threads.delete(thread_id)).object).toBe('thread.deleted');
	expect((await refusalOf(chat.list())).status).toBe(404);
});

test.each([
	[
		'changed',
		(id, thread_id) => client.beta.threads.runs.update(id, { thread_id, metadata: {} }),
		['one+two', 'two', 'one', 'one'],
	],
	[
		'cancelled',
		(id, thread_id) => client.beta.threads.runs.cancel(id, { thread_id }),
		['one+two', 'two', 'one'],
	],
])(
	'a run that is %s while the model works leaves the thread whole',
	async (_how, act, expected) => {
		const gate = Promise.withResolvers();
		const chat = await start(async (context) => (await gate.promise, recall(context)));
		const stream = client.beta.threads.runs.stream(chat.id, { assistant_id: chat.assistant_id });
		const { data: run } = await stream.emitted('event');
		await act(run.id, chat.id);
		gate.resolve();
		expect((await stream.finalRun()).status).toBe(
			expected.length === 4 ? 'completed' : 'cancelled',
		);
		await chat.add('two');
		await chat.run();
		expect(texts((await chat.list()).data)).toEqual(expected);
	},
);

test('a streamed run tells of its calls, and goes on with their outputs', async () => {
	const { assistant_id } = await start(
		[[say('Wait.'), call('pay', { n: 1 }), call('pay', { n: 2 })], say('Both paid')],
		{ tools: PAY },
	);
	const { threads } = client.beta;
	const thread = { messages: [{ role: 'user', content: 'Pay' }] };
	const calls = [];
	const first = threads
		.createAndRunStream({ assistant_id, thread })
		.on('toolCallDone', (each) => calls.push(each));
	const { id, thread_id, status } = await first.finalRun();
	expect([status, calls.map((each) => each.function.arguments)]).toEqual([
		'requires_action',
		['{"n":1}', '{"n":2}'],
	]);

	const tool_outputs = calls.map((each) => ({ tool_call_id: each.id, output: 'ok' }));
	const second = threads.runs.submitToolOutputsStream(id, { thread_id, tool_outputs });
	const events = new Set((await Array.fromAsync(second)).map(({ event }) => event.slice(7)));
	expect([...events].join(' ')).toBe(
		'run.step.completed run.queued run.in_progress run.step.created run.step.in_progress message.created message.in_progress message.delta message.completed run.completed',
	);
	const streamed = [...(await second.finalMessages()), ...(await first.finalMessages())];
	expect(texts(streamed)).toEqual(['Both paid', 'Wait.']);
	expect((await threads.messages.list(thread_id, { run_id: id })).data).toEqual(streamed);
});

test('a stream that fails ends with the cause, and a refused request with its status', async () => {
	const chat = await start([fault.status(400, { code: 'invalid_prompt', message: 'Flagged.' })]);
	const stream = (assistant_id) => client.beta.threads.runs.stream(chat.id, { assistant_id });
	expect((await stream(chat.assistant_id).finalRun()).last_error.code).toBe('invalid_prompt');
	expect((await refusalOf(stream('asst_none').finalRun())).status).toBe(404);
});

test('text arrives while the model is still writing', () => expectLiveText(suite, client));

test('a step that fails in n8n gives a 500 that names it', async () => {
	const broken = await publishEndpoint(suite, ({ nodes }) => {
		nodes.find(({ name }) => name === 'Load Rows').parameters.dataTableId.value = 'no_such_table';
	});
	const error = await refusalOf(broken.client.withOptions({ maxRetries: 0 }).beta.threads.create());
	expect([error.status, error.message]).toEqual([500, expect.stringContaining("'Load Rows'")]);
	await broken.close();
});

test('a copy of the first template works beside this one, on the same threads', async () => {
	const released = await publishEndpoint(suite, (template) => {
		const { nodes, connections } = readTemplate(
			'../test/fixtures/v2/assistants-endpoint.json',
			suite.credentials,
		);
		Object.assign(template, { nodes, connections });
	});
	const { assistant_id, model } = await start(recall);
	const { threads, assistants } = released.client.beta;
	const thread = { messages: [{ role: 'user', content: 'one' }] };
	const { thread_id, status } = await threads.createAndRunPoll({ assistant_id, thread }, POLL);
	expect([status, model.requests[0].stream]).toEqual(['completed', undefined]);
	const additional_messages = [{ role: 'user', content: 'two' }];
	await client.beta.threads.runs.createAndPoll(
		thread_id,
		{ assistant_id, additional_messages },
		POLL,
	);
	expect(texts((await threads.messages.list(thread_id)).data)[0]).toBe('one+two');
	for (const request of [
		() => assistants.list(),
		() => threads.runs.stream(thread_id, { assistant_id }).done(),
	])
		expect((await refusalOf(request())).message).toMatch(/^501 .*Import the template/);
	await released.close();
});
