// One workflow in which n8n's AI Agent and our loop share a model, a memory and their tools.
import { ifTrue, langchain } from '../../support/stockNodes';
import { addLoop, Flow } from '../../support/workflow';
import { parsed } from '../../vendors/wire';
import { onMemory, onModels } from './subNodes';

export const SIDES = ['theirs', 'ours'];

/** An item's `by` says which of the two answers it, and its `session` names its memory. */
export function sideBySide(model, { options = {}, message = 'text', typeVersion = 2 } = {}) {
	const flow = new Flow();
	const text = `={{ $json.${message} }}`;
	flow.add('Which', ...ifTrue("$json.by === 'ours'")).wire('Start', 'Which');
	addLoop(flow, {
		model: '',
		from: ['Which', 0],
		settings: { typeVersion },
		parameters: { message: text, options: { returnIntermediateSteps: true, ...options } },
	}).unwire('Results', 'Appender');
	const theirs = { returnIntermediateSteps: true, maxIterations: 20, enableStreaming: false };
	flow
		.add('Theirs', ...langchain('agent', 3.1, { promptType: 'define', text, options: theirs }))
		.wire(['Which', 1], 'Theirs');
	const memory = langchain('memoryBufferWindow', 1.3, {
		sessionIdType: 'customKey',
		sessionKey: '={{ $json.session }}',
		contextWindowLength: 100,
	});
	return onMemory(onModels(flow, model), memory)
		.wire('Model', 'Theirs', 'ai_languageModel')
		.wire('Memory', 'Theirs', 'ai_memory');
}

/** Attaches a tool to both. `below` has its own sub-nodes as `[node, connector, below]`. */
export function attachToBoth(flow, name, { node, below = [] }, settings = {}) {
	const [type, parameters, own] = node;
	flow.add(name, type, parameters, { ...own, ...settings });
	const hang = (parent, subNodes) =>
		subNodes.forEach(([each, connector, deeper = []]) => {
			const child = `${parent} ${connector}`;
			flow.add(child, ...each).wire(child, parent, connector);
			hang(child, deeper);
		});
	hang(name, below);
	return flow.wire(name, 'Agent', 'ai_tool').wire(name, 'Theirs', 'ai_tool');
}

/** What a result means, without the wrapping that either side puts around it. */
export function meaningOf(text) {
	const value = parsed(text);
	const [only, ...others] = [value].flat();
	if (others.length > 0 || !only || typeof only !== 'object') return value;
	if ('error' in only) return 'error';
	if (Object.keys(only).join() !== 'response') return only;
	return meaningOf(
		typeof only.response === 'string' ? only.response : JSON.stringify(only.response),
	);
}

/** A request's calls with their results, however they are spread over its messages. */
export const callsIn = ({ messages }) =>
	messages
		.flatMap(({ tool_calls = [] }) => tool_calls)
		.map(({ id, function: { name, arguments: args } }) => {
			// The AI Agent adds the last two to what the model wrote.
			const { id: _id, tool: _tool, ...written } = JSON.parse(args);
			const { content } = messages.find(({ tool_call_id }) => tool_call_id === id);
			return { name, args: written, content, meaning: meaningOf(content) };
		});

export const offersIn = ({ tools }) =>
	tools
		.map(({ function: { name, description, parameters } }) => ({
			name,
			description,
			properties: parameters.properties,
			required: parameters.required ?? [],
		}))
		.sort((a, b) => a.name.localeCompare(b.name));
