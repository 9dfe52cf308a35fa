// The template assistants-endpoint, unchanged, called with OpenAI's own SDK.
import OpenAI from 'openai';

import { readTemplate } from '../../../scripts/start/templates';
import { call, fault, say } from '../../stand-in';
import { recall, report } from '../../support/script';
import { useN8n } from '../support/suite';

const TOKEN = 'a-long-random-token';
const POLL = { pollIntervalMs: 100 };
const suite = useN8n();
let client, workflow;

async function publish(webhookId?) {
	const template = readTemplate('assistants-endpoint.json', suite.credentials);
	const trigger = template.nodes.find(({ name }) => name === 'Request');
	trigger.webhookId = webhookId ?? trigger.webhookId;
	const httpBearerAuth = await suite.n8n.credential('httpBearerAuth', { token: TOKEN });
	trigger.credentials = { httpBearerAuth };
	const saved = await suite.n8n.createWorkflow(template);
	await suite.n8n.activate(saved);
	const baseURL = `${suite.n8n.url}/webhook/${trigger.webhookId}/v1`;
	return [new OpenAI({ baseURL, apiKey: TOKEN }), saved];
}
const unpublish = ({ id }) => suite.n8n.rest('POST', `/workflows/${id}/deactivate`, {});

beforeAll(async () => ([client, workflow] = await publish()));
afterAll(() => unpublish(workflow));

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
	const tools = [{ type: 'function', function: { name: 'pay' } }];
	const chat = await start(
		({ items, userText, turn }) =>
			userText === 'two'
				? say(JSON.stringify(items.flatMap(({ output }) => output ?? [])))
				: [call('pay'), fault.status(400)][turn - 1],
		{ tools },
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

test('the rest of the API gives 501, and nobody without the token gets an execution', async () => {
	const filter = JSON.stringify({ workflowId: workflow.id });
	const executions = () => suite.n8n.rest('GET', `/executions?filter=${filter}&limit=1`);
	const [newest] = (await executions()).results;
	const { assistants, threads } = client.beta;
	for (const request of [
		() => assistants.list(),
		() => assistants.delete('asst_1'),
		() => threads.createAndRun({ assistant_id: 'asst_1' }),
		() => threads.runs.create('thread_1', { assistant_id: 'asst_1', stream: true }),
		() => threads.runs.cancel('run_1', { thread_id: 'thread_1' }),
		() => threads.runs.steps.retrieve('step_1', { thread_id: 'thread_1', run_id: 'run_1' }),
		() => client.files.create({ file: new File(['a'], 'a.txt'), purpose: 'assistants' }),
	])
		expect(await refusalOf(request())).toMatchObject({ status: 501, code: 'unsupported_endpoint' });

	for (const options of [{ apiKey: `${TOKEN}x` }, { defaultHeaders: { Authorization: null } }]) {
		const { beta } = client.withOptions(options);
		for (const request of [() => beta.threads.create(), () => beta.assistants.list()])
			expect(await refusalOf(request())).toMatchObject({ status: 401, code: 'invalid_api_key' });
	}
	expect((await executions()).results[0].id).toBe(newest.id);
	expect(JSON.stringify((await suite.n8n.execution(newest.id)).execution)).not.toContain(TOKEN);
});

test('a second copy can be published beside the first', async () => {
	const [other, copy] = await publish(crypto.randomUUID());
	expect((await other.beta.threads.create()).object).toBe('thread');
	await unpublish(copy);
});
