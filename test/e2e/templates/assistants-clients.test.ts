// The template assistants-endpoint, called by LangChain and by n8n's own OpenAI node.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

import { installN8n } from '../../../scripts/lib/install-n8n';
import { call } from '../../stand-in';
import { recall, report } from '../../support/script';
import { langchain } from '../../support/stockNodes';
import { ask, Flow, modelId } from '../../support/workflow';
import { publishEndpoint, TOKEN } from '../support/assistants';
import { useN8n } from '../support/suite';

const suite = useN8n();
let endpoint, credentials;

beforeAll(async () => {
	endpoint = await publishEndpoint(suite);
	const data = { url: endpoint.baseURL, apiKey: TOKEN };
	credentials = { openAiApi: await suite.n8n.credential('openAiApi', data) };
});
afterAll(() => endpoint.close());

const LANGCHAIN = `
const { OpenAIAssistantRunnable } = require('@langchain/classic/experimental/openai_assistant');
const [baseURL, apiKey, model] = process.argv.slice(1);
(async () => {
	const tools = [{ type: 'function', function: { name: 'pay' } }];
	const assistant = await OpenAIAssistantRunnable.createAssistant({ model, tools, clientOptions: { baseURL, apiKey } });
	assistant.pollIntervalMs = 100;
	const [first] = await assistant.invoke({ content: 'one' });
	const threadId = first.thread_id;
	const [second] = await assistant.invoke({ content: 'two', threadId });
	const { name } = await assistant.modifyAssistant({ name: 'Ann' });
	const { deleted } = await assistant.deleteAssistant();
	console.log(JSON.stringify([second.content[0].text.value, name, deleted]));
})();`;

test("LangChain's runnable creates an assistant, chats, changes it and deletes it", async () => {
	const args = ['-e', LANGCHAIN, endpoint.baseURL, TOKEN, suite.server.model(recall).name];
	const cwd = join(await installN8n(), '../../..');
	const { stdout } = await promisify(execFile)(process.execPath, args, { cwd });
	expect(JSON.parse(stdout)).toEqual(['one+two', 'Ann', true]);
});

const openAi = (operation, parameters, version = 1.8) =>
	langchain(
		'openAi',
		version,
		{ resource: 'assistant', operation, ...parameters },
		{ credentials },
	);

async function messaging(script, parameters, version?) {
	const { id } = await endpoint.client.beta.assistants.create({
		model: suite.server.model(script).name,
	});
	const own = {
		assistantId: modelId(id),
		prompt: 'define',
		text: '={{ $json.text }}',
		...parameters,
	};
	return new Flow().add('Assistant', ...openAi('message', own, version)).wire('Start', 'Assistant');
}

async function outputs(flow, items) {
	const run = await suite.run(flow, items);
	expect(run.error).toBeUndefined();
	return run.json('Assistant');
}

test.each([1.5, 1.8])('Message an Assistant %d chats with a memory', async (version) => {
	const memory = { sessionIdType: 'customKey', sessionKey: crypto.randomUUID() };
	const flow = (await messaging(recall, {}, version))
		.add('Memory', ...langchain('memoryBufferWindow', 1.3, memory))
		.wire('Memory', 'Assistant', 'ai_memory');
	expect(await outputs(flow, ask('one', 'two'))).toMatchObject([
		{ output: 'one', usage: { total_tokens: 30 } },
		{ output: 'one+two' },
	]);
});

test('Message an Assistant chats by thread ID', async () => {
	const flow = await messaging(recall, { memory: 'threadId', threadId: '={{ $json.threadId }}' });
	const [{ threadId }] = await outputs(flow, ask('one'));
	const [{ output }] = await outputs(flow, [{ json: { text: 'two', threadId } }]);
	expect(output).toBe('one+two');
});

test('Message an Assistant runs its attached tools', async () => {
	const calls = ['1+1', '2*3'].map((input) => call('Calculator', { input }));
	const flow = (await messaging([calls, report]))
		.add('Calculator', ...langchain('toolCalculator', 1))
		.wire('Calculator', 'Assistant', 'ai_tool');
	expect(await outputs(flow, ask('Count'))).toMatchObject([{ output: '[2,6]' }]);
});

test("n8n's OpenAI node creates, changes, lists and deletes an assistant", async () => {
	const name = crypto.randomUUID();
	const assistantId = modelId("={{ $('Create').first().json.id }}");
	const flow = new Flow()
		.add(
			'Create',
			...openAi('create', { modelId: modelId('m'), name: 'First', knowledgeRetrieval: true }),
		)
		.add('Update', ...openAi('update', { assistantId, options: { name } }))
		.add('List', ...openAi('list', {}))
		.add('Delete', ...openAi('deleteAssistant', { assistantId }))
		.chain('Start', 'Create', 'Update', 'List', 'Delete');
	flow.node('Delete').executeOnce = true;
	const run = await suite.run(flow);
	expect(run.error ?? run.json('List')[0].name).toBe(name);
	expect(run.json('Delete')).toMatchObject([{ deleted: true }]);
});
