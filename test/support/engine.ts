// Runs workflow JSON on n8n's own engine, in process.
import './engineEnvironment';

import { Container } from '@n8n/di';
import { parse, stringify } from 'flatted';
import { BinaryDataService, ExecutionLifecycleHooks, WorkflowExecute } from 'n8n-core';
import { createRunExecutionData, NodeHelpers, Workflow } from 'n8n-workflow';

import manifest from '../../package.json';
import { startStandIn } from '../stand-in';
import { testNodes } from './engineNodes';
import { withoutMembers } from './withoutMembers';
import { ask, PACKAGE, withCredentials } from './workflow';

export const ourNodes = Object.fromEntries(
	manifest.n8n.nodes.map((file) => {
		const [NodeClass] = Object.values(
			jest.requireActual(file.replace(/^dist(.*)\.js$/, '../..$1')),
		);
		const node = new NodeClass();
		return [`${PACKAGE}.${node.description.name}`, node];
	}),
);

const allNodes = { ...testNodes, ...ourNodes };

/** One of our nodes, on a view of the engine's context, as that of another n8n might be. */
const withContextView = (node, view) => ({
	description: node.description,
	execute(...args) {
		return node.execute.apply(view(this), args);
	},
});

function nodeTypesFor({
	hide,
	view = hide && ((context) => withoutMembers(context, hide)),
	moreNodes,
}) {
	const getByName = (type) =>
		view && ourNodes[type]
			? withContextView(ourNodes[type], view)
			: (allNodes[type] ?? moreNodes?.(type));
	return {
		getByName,
		getByNameAndVersion: (type, version) =>
			NodeHelpers.getVersionedNodeType(getByName(type), version),
		getKnownTypes: () => ({}),
	};
}

function describeRun(result, json, options, chunks) {
	const { runData, error } = result.data.resultData;
	const items = (name, output = 0) =>
		(runData[name] ?? []).flatMap((task) => task.data?.main[output] ?? []);
	const saved = () => stringify(result.data);
	return {
		status: result.waitTill ? 'waiting' : result.status,
		error,
		runData,
		chunks,
		items,
		json: (name, output) => items(name, output).map((item) => item.json),
		runs: (name) => runData[name]?.length ?? 0,
		hints: (name) => runData[name].flatMap((task) => task.hints.map(({ message }) => message)),
		binary: (item, field = 'data') =>
			Container.get(BinaryDataService).getAsBuffer(item.binary[field]),
		/** The execution as n8n would store it. */
		saved,
		/** Carries on after a Wait from the stored form, as another worker would. `edit` may change it first. */
		resume(edit?) {
			const data = parse(saved());
			edit?.(data);
			return start(json, { ...options, data }).finished;
		},
		/** Retries a failed run with the saved workflow, whose nodes `edit` changes first, as execution.service.ts does. */
		retry(edit) {
			const data = parse(saved());
			const nodes = json.nodes.map(edit);
			delete data.resultData.error;
			data.resultData.runData[data.resultData.lastNodeExecuted].pop();
			for (const frame of data.executionData.nodeExecutionStack)
				frame.node = nodes.find(({ name }) => name === frame.node.name);
			return start({ ...json, nodes }, { ...options, data, mode: 'retry' }).finished;
		},
	};
}

/**
 * Starts a workflow. `credentials` maps a credential's type to its data. `hide` lists members that our
 * nodes do not see on their context, such as 'additionalData.hooks', and `view` changes that context in
 * other ways. `additionalData` adds to n8n's. For a sub-workflow, `caller` is
 * the execution that started it, and `executions` maps IDs to what n8n has stored.
 */
export function start(json, options) {
	const {
		items,
		credentials,
		mode = 'webhook',
		pinData,
		destination,
		streaming,
		onChunk,
	} = options;
	const workflow = new Workflow({
		...structuredClone(json),
		id: 'test',
		active: false,
		nodeTypes: nodeTypesFor(options),
		pinData,
	});
	const hooks = new ExecutionLifecycleHooks(mode, '1', json);
	const chunks = [];
	if (streaming) {
		hooks.addHandler('sendChunk', (chunk) => {
			chunks.push(chunk);
			onChunk?.(chunk);
		});
	}
	const additionalData = {
		hooks,
		executionId: '1',
		streamingEnabled: streaming,
		currentNodeExecutionIndex: 0,
		variables: {},
		logAiEvent: () => {},
		getRunExecutionData: async (id) => options.executions?.[id],
		webhookWaitingBaseUrl: 'http://127.0.0.1/webhook-waiting',
		formWaitingBaseUrl: 'http://127.0.0.1/form-waiting',
		credentialsHelper: {
			isCredentialUsableByNode: () => true,
			getDecrypted: async (_data, _credential, type) => credentials[type],
		},
		...options.additionalData,
	};
	const data =
		options.data ??
		createRunExecutionData({
			startData: destination
				? { destinationNode: { nodeName: destination, mode: 'inclusive' } }
				: {},
			resultData: { runData: {}, pinData },
			parentExecution: options.caller && { executionId: options.caller, workflowId: 'caller' },
			executionData: {
				nodeExecutionStack: [
					{ node: workflow.getNode('Start'), data: { main: [items] }, source: null },
				],
			},
		});
	const running = new WorkflowExecute(additionalData, mode, data).processRunExecutionData(workflow);
	return {
		stop: () => running.cancel(),
		finished: running.then((result) => describeRun(result, json, options, chunks)),
	};
}

/** Binary data of which storage knows the size, and nothing else. */
export function unreadableFile(fileName, fileSize) {
	Container.get(BinaryDataService).setManager('sized', {
		getMetadata: async (id) => ({ fileSize: Number(id) }),
	});
	return { id: `sized:${fileSize}`, data: '', fileName };
}

/** Gives a test file a stand-in server, and ways to run a `Flow` against it. */
export function useEngine(serverOptions) {
	const engine = {
		server: undefined,
		start(flow, items = ask('Hello'), { credential, credentials, ...options } = {}) {
			const data = { url: engine.server.url, apiKey: engine.server.apiKey, ...credential };
			const references = {
				responsesApi: { id: '1', name: 'Ours' },
				openAiApi: { id: '2', name: 'OpenAI' },
			};
			return start(withCredentials(flow, references), {
				items,
				credentials: { responsesApi: data, openAiApi: data, ...credentials },
				...options,
			});
		},
		run: (flow, items, options) => engine.start(flow, items, options).finished,
	};
	beforeAll(async () => {
		engine.server = await startStandIn(serverOptions);
	});
	afterAll(() => engine.server.close());
	return engine;
}
