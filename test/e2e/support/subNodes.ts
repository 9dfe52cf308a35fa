// n8n's own chat model and memory sub-nodes, with the servers that they talk to.
import { langchain } from '../../support/stockNodes';
import { modelId } from '../../support/workflow';
import { KEY, startVendors } from '../../vendors';
import { startProxy } from './proxy';

const MODEL_NODES = {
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
	// Its address is fixed, so it is reached through the test proxy.
	mistral: {
		prefix: 'mistral',
		credential: () => ['mistralCloudApi', {}],
		node: (model, options) => ['lmChatMistralCloud', 1, { model, options }],
	},
	ollama: {
		prefix: 'llama',
		credential: (baseUrl) => ['ollamaApi', { baseUrl }],
		node: (model, options) => ['lmChatOllama', 1, { model, options }],
	},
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
