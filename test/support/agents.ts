// Workflows around n8n's AI Agent, laid out as its users lay them out.
import { base, langchain } from './stockNodes';
import { Flow } from './workflow';

export const MODEL = () => langchain('lmChatOpenAi', 1.2, { options: {} });
export const CALCULATOR = () => langchain('toolCalculator', 1);
export const MEMORY = () => langchain('memoryBufferWindow', 1.3, { contextWindowLength: 20 });
export const parser = (version, parameters = {}) =>
	langchain('outputParserStructured', version, parameters);

/** `below` maps a connector to its sub-nodes. Each is a node, or `{ node, below }`, or those in a list. */
export function hang(flow, parent, below, [x, y] = flow.node(parent).position) {
	for (const [connector, given] of Object.entries(below)) {
		const all = Array.isArray(given) && typeof given[0] !== 'string' ? given : [given];
		all.forEach((each, at) => {
			const name = `${parent} ${connector}${at || ''}`;
			flow.add(name, ...(each.node ?? each));
			flow.wire(name, [parent, connector === 'languageModel' ? at : 0], `ai_${connector}`);
			flow.node(name).position = [x, y + 224];
			hang(flow, name, each.below ?? {});
			x += each.below ? 288 : 144;
		});
	}
	return flow;
}

export function addAgent(
	flow,
	name,
	position,
	{ version = 3.1, parameters = {}, settings = {}, ...below },
) {
	flow.add(name, ...langchain('agent', version, parameters, { ...settings, position }));
	return hang(flow, name, { languageModel: MODEL(), ...below });
}

/** 'Start', 'Agent' and 'End' in a row. */
export function agentFlow(agent = {}) {
	const flow = addAgent(new Flow(), 'Agent', [208, 0], agent);
	return flow
		.add('End', ...base('noOp', 1, {}, { position: [560, 0] }))
		.chain('Start', 'Agent', 'End');
}
