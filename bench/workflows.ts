// The three entrants that run in n8n, each between the same webhook and the same last node.
import pick from 'lodash/pick.js';
import type { Workflow } from '../scripts/lib/n8n-types.ts';
import { fromTests, type Credentials, type Flow as Canvas } from '../scripts/lib/test-support.ts';
import { argumentNames, toolNames, type Entrant, type Workload } from './workloads.ts';

const { base, http, langchain, set, webhook } = fromTests('support/stockNodes.ts');
const { addLoop, Flow, fn, modelId, withCredentials } = fromTests('support/workflow.ts');

const QUESTION = '={{ $json.text }}';

interface Setting {
	/** The tool's address. */
	origin: string;
	credentials: Credentials;
}

type Builder = (flow: Canvas, workload: Workload, setting: Setting) => string;

function attachTools(flow: Canvas, workload: Workload, origin: string): void {
	const url = `=${origin}/${workload.name}/{{ $fromAI('key', 'The key', 'string') }}`;
	const filters = argumentNames(workload).map((name) => ({
		name,
		value: `={{ $fromAI('${name}', 'Keeps only the records whose field has this value. Leave empty for all.', 'string') }}`,
	}));
	const query = filters.length > 0 && { sendQuery: true, queryParameters: { parameters: filters } };
	for (const name of toolNames(workload)) {
		const purpose = query
			? ". It finds the shop's records of one kind, and gives their fields."
			: '';
		const parameters = {
			toolDescription: `The ${name} tool${purpose}`,
			url,
			...query,
			options: {},
		};
		flow.add(name, 'n8n-nodes-base.httpRequestTool', parameters, { typeVersion: 4.2 });
		flow.wire(name, 'Agent', 'ai_tool');
	}
}

function attachMemory(flow: Canvas, { hasSessions }: Workload): void {
	const sessionKey = hasSessions ? '={{ $json.session }}' : '={{ $execution.id }}';
	const parameters = {
		sessionIdType: 'customKey',
		sessionKey,
		...(hasSessions && { contextWindowLength: 10 }),
	};
	flow.add('Memory', ...langchain('memoryBufferWindow', 1.3, parameters));
	flow.wire('Memory', 'Agent', 'ai_memory');
}

/** Each adds a node 'Agent', and gives the expression for its answer. */
const BUILDERS: Record<Exclude<Entrant, 'fetch'>, Builder> = {
	loop(flow, workload, { origin }) {
		const { name, attached, alone, state = 'replay', rounds, concurrency = 10 } = workload;
		const { instructions, toolsOnDemand, version = 2 } = workload;
		const branches = attached ? [] : toolNames(workload);
		// Limit and this Code keep one row of all, so the answer is right only if each call runs alone.
		const branch = [
			...(alone === 'code' ? [base('code', 2, { jsCode: 'return [$input.first()]' })] : []),
			http(`=${origin}/${name}/{{ $json.args.key }}`),
			...(alone === 'limit' ? [base('limit', 1, { maxItems: 1 })] : []),
		];
		addLoop(flow, {
			model: name,
			from: null,
			tools: Object.fromEntries(branches.map((tool) => [tool, branch])),
			functions: branches.map((tool) =>
				fn(tool, { key: { type: 'string', description: 'The key' } }),
			),
			parameters: {
				state,
				instructions,
				options: { maxTurns: rounds + 2, concurrency, toolsOnDemand },
			},
			settings: { typeVersion: version },
		});
		if (attached) attachTools(flow, workload, origin);
		if (state === 'memoryNode') attachMemory(flow, workload);
		if (state === 'conversation') {
			flow.add('New', 'responsesConversation', { resource: 'conversation', operation: 'create' });
			flow.node('Agent').parameters.conversationId = "={{ $('New').first().json.id }}";
			flow.wire('Start', 'New');
		}
		return '$json.text';
	},
	loopNodes: (flow, workload, setting) => BUILDERS.loop(flow, { ...workload, version: 3 }, setting),
	/** The tool's reply goes to the model as the text that it is, so n8n saves it once and not twice. */
	loopRaw(flow, workload, setting) {
		const answer = BUILDERS.loop(flow, workload, setting);
		for (const tool of toolNames(workload))
			flow.node(tool).parameters.options = { response: { response: { responseFormat: 'text' } } };
		flow.node('Results').parameters.options = { result: '={{ $json.data }}' };
		return answer;
	},
	agent(flow, workload, { origin, credentials }) {
		const options = {
			maxIterations: workload.rounds + 2,
			systemMessage: workload.instructions,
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
		if (workload.hasSessions) attachMemory(flow, workload);
		return '$json.output';
	},
	openAi(flow, workload, { origin, credentials }) {
		const parameters = {
			modelId: modelId(workload.name),
			responses: { values: [{ content: QUESTION }] },
			options: {
				maxToolsIterations: workload.rounds + 2,
				parallelToolCalls: true,
				instructions: workload.instructions,
				...(workload.hasSessions && { conversationId: '={{ $json.session }}' }),
			},
		};
		flow.add('Agent', ...langchain('openAi', 2.3, parameters, { credentials }));
		attachTools(flow, workload, origin);
		return '$json.output[0].content[0].text';
	},
};

function startingAt(path: string): Canvas {
	const flow = new Flow();
	flow.nodes = [];
	flow.add('Start', ...webhook(path, 'lastNode'));
	flow.node('Start').parameters.responseData = 'allEntries';
	return flow;
}

export function workflowFor(
	entrant: keyof typeof BUILDERS,
	workload: Workload,
	{ origin, credentials, path }: Setting & { path: string },
): Workflow {
	const flow = startingAt(path);
	const answer = BUILDERS[entrant](flow, workload, {
		origin,
		credentials: pick(credentials, 'openAiApi'),
	});
	// Added last, it lies lowest, and so runs after anything that the agent needs from the start.
	flow.add('Items', 'n8n-nodes-base.splitOut', { fieldToSplitOut: 'body.items', options: {} });
	flow.add('Answer', ...set(`{ answer: ${answer} }`)).chain('Start', 'Items', 'Agent', 'Answer');
	return withCredentials(flow, credentials);
}

export const probeWorkflow = (path: string): Workflow =>
	startingAt(path).add('Probe', 'CUSTOM.heapProbe').wire('Start', 'Probe').toJSON();

/** Only a webhook and the agent, whose item is the reply. A visitor posts `text` and `session`. */
export function visitorWorkflow(
	entrant: 'loop' | 'agent',
	workload: Workload,
	{ origin, credentials, path }: Setting & { path: string },
): Workflow {
	const flow = startingAt(path);
	BUILDERS[entrant](flow, workload, { origin, credentials: pick(credentials, 'openAiApi') });
	flow.node('Agent').parameters[entrant === 'loop' ? 'message' : 'text'] = '={{ $json.body.text }}';
	flow.node('Memory').parameters.sessionKey = '={{ $json.body.session }}';
	return withCredentials(flow.wire('Start', 'Agent'), credentials);
}
