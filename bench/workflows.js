// The three entrants that run in n8n, each between the same webhook and the same last node.
const { http, langchain, set, webhook } = require('../test/support/stockNodes.ts');
const { addLoop, Flow, fn, modelId, withCredentials } = require('../test/support/workflow.ts');
const { toolNames } = require('./workloads');

const QUESTION = '={{ $json.text }}';

function attachTools(flow, workload, origin) {
	const url = `=${origin}/${workload.name}/{{ $fromAI('key', 'The key', 'string') }}`;
	for (const name of toolNames(workload)) {
		const parameters = { toolDescription: `The ${name} tool`, url, options: {} };
		flow.add(name, 'n8n-nodes-base.httpRequestTool', parameters, { typeVersion: 4.2 });
		flow.wire(name, 'Agent', 'ai_tool');
	}
}

/** Each adds a node 'Agent', and gives the expression for its answer. */
const BUILDERS = {
	loop(flow, workload, { origin }) {
		const { name, attached, state = 'replay', rounds, concurrency = 10 } = workload;
		const branches = attached ? [] : toolNames(workload);
		const branch = http(`=${origin}/${name}/{{ $json.args.key }}`);
		addLoop(flow, {
			model: name,
			from: null,
			tools: Object.fromEntries(branches.map((tool) => [tool, branch])),
			functions: branches.map((tool) =>
				fn(tool, { key: { type: 'string', description: 'The key' } }),
			),
			parameters: { state, options: { maxTurns: rounds + 2, concurrency } },
		});
		if (attached) attachTools(flow, workload, origin);
		return '$json.text';
	},
	/** The tool's reply goes to the model as the text that it is, so n8n saves it once and not twice. */
	loopRaw(flow, workload, arena) {
		const answer = BUILDERS.loop(flow, workload, arena);
		for (const tool of toolNames(workload))
			flow.node(tool).parameters.options = { response: { response: { responseFormat: 'text' } } };
		flow.node('Results').parameters.options = { result: '={{ $json.data }}' };
		return answer;
	},
	agent(flow, workload, { origin, credentials }) {
		const options = {
			maxIterations: workload.rounds + 2,
			enableStreaming: false,
			batching: { batchSize: workload.concurrency ?? 1, delayBetweenBatches: 0 },
		};
		flow.add(
			'Agent',
			...langchain('agent', 3.1, { promptType: 'define', text: QUESTION, options }),
		);
		const model = { model: modelId(workload.name), responsesApiEnabled: true, options: {} };
		flow.add('Model', ...langchain('lmChatOpenAi', 1.3, model, { credentials }));
		attachTools(flow.wire('Model', 'Agent', 'ai_languageModel'), workload, origin);
		return '$json.output';
	},
	openAi(flow, workload, { origin, credentials }) {
		const parameters = {
			modelId: modelId(workload.name),
			responses: { values: [{ content: QUESTION }] },
			options: { maxToolsIterations: workload.rounds + 2, parallelToolCalls: true },
		};
		flow.add('Agent', ...langchain('openAi', 2.3, parameters, { credentials }));
		attachTools(flow, workload, origin);
		return '$json.output[0].content[0].text';
	},
};

function startingAt(path) {
	const flow = new Flow();
	flow.nodes = [];
	flow.add('Start', ...webhook(path, 'lastNode'));
	flow.node('Start').parameters.responseData = 'allEntries';
	return flow;
}

function workflowFor(entrant, workload, { origin, credentials, path }) {
	const flow = startingAt(path);
	flow.add('Items', 'n8n-nodes-base.splitOut', { fieldToSplitOut: 'body.items', options: {} });
	const answer = BUILDERS[entrant](flow, workload, {
		origin,
		credentials: { openAiApi: credentials.openAiApi },
	});
	flow.add('Answer', ...set(`{ answer: ${answer} }`)).chain('Start', 'Items', 'Agent', 'Answer');
	return withCredentials(flow, credentials);
}

const probeWorkflow = (path) =>
	startingAt(path).add('Probe', 'CUSTOM.heapProbe').wire('Start', 'Probe').toJSON();

module.exports = { workflowFor, probeWorkflow };
