// n8n's own chat model and memory sub-nodes, with the servers that they talk to.
import { randomUUID } from 'node:crypto';

import { langchain, set, webhook } from '../../support/stockNodes';
import { addLoop, Flow, modelId } from '../../support/workflow';
import { KEY, startVendors } from '../../vendors';
import { startProxy } from './proxy';

/** A sub-node that takes its model as plain text. */
const plain = (prefix, type, credential) => ({
	prefix,
	credential,
	node: (model, options) => [type, 1, { model, options }],
});

const MODEL_NODES = {
	azure: plain('deployment', 'lmChatAzureOpenAi', (endpoint) => [
		'azureOpenAiApi',
		{ endpoint, resourceName: 'test', apiVersion: '2025-03-01-preview' },
	]),
	deepSeek: plain('deepseek', 'lmChatDeepSeek', (origin) => [
		'deepSeekApi',
		{ url: `${origin}/deepseek` },
	]),
	openRouter: plain('routed', 'lmChatOpenRouter', (origin) => [
		'openRouterApi',
		{ url: `${origin}/openrouter` },
	]),
	xAi: plain('grok', 'lmChatXAiGrok', (origin) => ['xAiApi', { url: `${origin}/xai` }]),
	anthropic: {
		prefix: 'claude',
		credential: (url) => ['anthropicApi', { url }],
		node: (name, options) => [
			'lmChatAnthropic',
			1.3,
			{ model: modelId(name), options: { thinking: true, ...options } },
		],
	},
	gemini: {
		prefix: 'gemini-3',
		credential: (host) => ['googlePalmApi', { host }],
		node: (name, options) => ['lmChatGoogleGemini', 1, { modelName: `models/${name}`, options }],
	},
	// The addresses of these two are fixed, so they are reached through the test proxy.
	groq: plain('oss', 'lmChatGroq', () => ['groqApi', {}]),
	mistral: plain('mistral', 'lmChatMistralCloud', () => ['mistralCloudApi', {}]),
	ollama: plain('llama', 'lmChatOllama', (baseUrl) => ['ollamaApi', { baseUrl }]),
	openAi: {
		prefix: 'gpt',
		credential: (origin) => ['openAiApi', { url: `${origin}/v1` }],
		node: (name, options) => [
			'lmChatOpenAi',
			1.3,
			{ model: modelId(name), responsesApiEnabled: false, options },
		],
	},
};

export const VENDORS = Object.keys(MODEL_NODES);

/** Call this after `useN8n`. */
export function useVendors(suite) {
	const credentials = {};
	let [count, stopProxy] = [0, undefined];
	const vendors = {
		server: undefined,
		credentials,
		/** A scripted model, with its sub-node in `node`. Without a script, the server does not know it. */
		model(
			vendor,
			script?,
			{ name = `${MODEL_NODES[vendor].prefix}-${++count}`, options = {} } = {},
		) {
			const node = langchain(...MODEL_NODES[vendor].node(name, options), {
				credentials: credentials[vendor],
			});
			return Object.assign(script ? vendors.server.model(script, name) : { name }, { node });
		},
	};
	beforeAll(async () => {
		vendors.server = await startVendors();
		stopProxy = await startProxy(suite.n8n, vendors.server);
		for (const vendor of VENDORS) {
			const [type, data] = MODEL_NODES[vendor].credential(vendors.server.origin);
			credentials[vendor] = { [type]: await suite.n8n.credential(type, { apiKey: KEY, ...data }) };
		}
	});
	afterAll(() => {
		stopProxy?.();
		vendors.server?.close();
	});
	return vendors;
}

/** Puts the node `to` on these models' sub-nodes, named 'Model' and 'Fallback'. */
export function onModels(flow, models, to = 'Agent') {
	const { parameters } = flow.node(to);
	parameters.authentication = 'modelNode';
	[models].flat().forEach(({ node }, index) => {
		const name = ['Model', 'Fallback'][index];
		flow.add(name, ...node).wire(name, [to, index], 'ai_languageModel');
		if (index === 1) parameters.options = { ...parameters.options, fallbackModel: true };
	});
	return flow;
}

/** Puts the node `to` on a memory sub-node, named 'Memory'. */
export function onMemory(flow, node, to = 'Agent') {
	flow.node(to).parameters.state = 'memoryNode';
	if (!flow.node('Memory')) flow.add('Memory', ...node);
	return flow.wire('Memory', to, 'ai_memory');
}

/** Runs a loop behind a streaming webhook. `onText` hears each piece as it arrives. */
export async function stream(
	suite,
	models,
	{ onText = () => {}, tools = { echo: set('{ q: $json.args.q }') }, options = {} } = {},
) {
	const path = randomUUID();
	const flow = new Flow();
	flow.nodes = [];
	flow.add('Start', ...webhook(path, 'streaming'));
	addLoop(flow, { model: '', tools, parameters: { message: 'Hello', options } });
	const deployed = await suite.deploy(onModels(flow, models));
	const { body } = await fetch(deployed.webhookUrl(path), { method: 'POST' });
	let received = '';
	for await (const text of body.pipeThrough(new TextDecoderStream())) {
		received += text;
		if (received.includes('"item"')) onText();
	}
	const results = await suite.n8n.executionsOf(deployed.id);
	const chunks = received
		.trim()
		.split('\n')
		.map((line) => JSON.parse(line));
	const pieces = chunks.filter(({ type }) => type === 'item').map(({ content }) => content);
	return { pieces, run: await suite.n8n.execution(results[0].id) };
}
