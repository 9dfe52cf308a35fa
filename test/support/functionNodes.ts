import { call } from '../stand-in';
import { report } from './script';
import { set } from './stockNodes';
import { loop } from './workflow';

/** A branch that says which one it is, and which call it got. */
export const signed = (branch) => set(`{ branch: '${branch}', got: $json.name, q: $json.args.q }`);

/** A model that calls each function that it is offered once, and then reports the results. */
export const callsAll = [
	({ body, userText }) => (body.tools ?? []).map(({ name }) => call(name, { q: userText })),
	report,
];

/** A version 3 agent whose functions each have a `signed` branch. */
export const agentWith = (model, names, { settings, tools, ...more } = {}) =>
	loop({
		model,
		tools: { ...Object.fromEntries(names.map((name) => [name, signed(name)])), ...tools },
		settings: { typeVersion: 3, ...settings },
		...more,
	});

export const offeredTo = (model, request = 0) =>
	(model.requests[request].tools ?? []).map(({ name }) => name);

/** Removes a node with its wires. */
export function removeNode(flow, name) {
	flow.nodes = flow.nodes.filter((node) => node.name !== name);
	delete flow.connections[name];
	for (const [from, { main }] of Object.entries(flow.connections))
		if (main) flow.unwire(from, name);
	return flow;
}
