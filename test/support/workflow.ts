import { randomUUID } from 'node:crypto';

export const PACKAGE = 'n8n-nodes-responses-loop';

/** Builds workflow JSON that starts at a node named 'Start'. Nodes lie top to bottom as they are added. */
export class Flow {
	nodes = [];
	connections = {};
	settings = { executionOrder: 'v1' };

	constructor() {
		this.add('Start', 'n8n-nodes-base.manualTrigger');
	}

	/** A type without a dot is one of ours. `extra` holds node settings such as `onError` or `typeVersion`. */
	add(name, type, parameters = {}, extra = {}) {
		const fullType = type.includes('.') ? type : `${PACKAGE}.${type}`;
		const position = [0, this.nodes.length * 100];
		this.nodes.push({
			id: randomUUID(),
			name,
			type: fullType,
			typeVersion: 1,
			position,
			parameters,
			...extra,
		});
		return this;
	}

	node(name) {
		return this.nodes.find((node) => node.name === name);
	}

	/** Each end is a name, or a name and the index of its output or input. */
	wire(from, to, type = 'main') {
		const [[source, output = 0], [node, index = 0]] = [[from].flat(), [to].flat()];
		const outputs = ((this.connections[source] ??= {})[type] ??= []);
		while (outputs.length <= output) outputs.push([]);
		outputs[output].push({ node, type, index });
		return this;
	}

	chain(...ends) {
		ends
			.slice(1)
			.forEach((to, index) => this.wire(index === 0 ? ends[0] : [ends[index]].flat()[0], to));
		return this;
	}

	unwire(from, to) {
		const { main } = this.connections[from];
		this.connections[from].main = main.map((wires) => wires.filter(({ node }) => node !== to));
		return this;
	}

	toJSON() {
		return structuredClone({
			name: `Test ${randomUUID()}`,
			nodes: this.nodes,
			connections: this.connections,
			settings: this.settings,
		});
	}
}

export const modelId = (model) => ({ __rl: true, mode: 'id', value: model.name ?? model });

/** A function for the `functions` form. A field is a type, or its whole form entry. */
export const fn = (name, fields = {}, options = {}) => ({
	name,
	description: `The ${name} tool`,
	define: 'fields',
	fields: {
		values: Object.entries(fields).map(([field, type]) => ({
			name: field,
			...(typeof type === 'string' ? { type } : type),
		})),
	},
	options,
});

/** Set in the Jest projects that run the loop's tests a second time, with each function as a node. */
export const WITH_FUNCTION_NODES = globalThis.FUNCTION_NODES === true;

/** The options that keep what version 1 does by itself. */
const LIKE_VERSION_1 = {
	includeMessages: true,
	messageIsItems: true,
	instructionsEachTurn: true,
	addOutput: false,
	shapeRetries: 0,
};

function addVersion3(flow, agent, parameters, { typeVersion = 1, ...settings }) {
	const options = { ...(typeVersion === 1 && LIKE_VERSION_1), ...parameters.options };
	flow.add(
		agent,
		'responsesToolCalling',
		{ ...parameters, options },
		{ ...settings, typeVersion: 3 },
	);
}

/** Gives the nodes that each of `count` branches starts from. One more than the functions have takes the other calls. */
function addFunctionNodes(flow, agent, forms, count, { isSingle, suffix }) {
	const add = (form) => {
		const name = `fn ${form.name ?? 'other'}${suffix}`;
		flow.add(name, 'responsesFunction', form).wire([agent, 2], name);
		return name;
	};
	const names = forms.map(add).filter((_name, at) => !forms[at].options?.endsLoop);
	const { calls } = flow.node(agent).parameters.options;
	if (count > names.length) names.push(add({ define: 'other', options: calls ? { calls } : {} }));
	return Array.from({ length: count }, (_each, at) => (isSingle ? names : [names[at]]));
}

/**
 * Adds an agent loop: 'Agent', 'Results' and 'Appender', with `suffix` after each name. `tools` maps
 * each function's name to its branch: a node as `[type, parameters, extra]`, or a list of those.
 * A branch's nodes are named after the function: 'lookup', 'lookup 2' and so on. `calls` is the
 * option of that name on each function. From version 3 on each function is a node, named 'fn lookup'.
 */
export function addLoop(
	flow,
	{
		model,
		tools = {},
		functions,
		calls,
		parameters = {},
		settings = {},
		suffix = '',
		from = 'Start',
	},
) {
	const [agent, results, appender] = ['Agent', 'Results', 'Appender'].map((name) => name + suffix);
	const values =
		functions ??
		Object.keys(tools).map((name) =>
			fn(name, { q: { type: 'string', required: false } }, calls && { calls }),
		);
	const hasNodes = settings.typeVersion >= 3 || WITH_FUNCTION_NODES;
	const own = { model: modelId(model), message: '={{ $json.text }}', ...parameters };
	if (hasNodes) addVersion3(flow, agent, own, settings);
	else flow.add(agent, 'responsesToolCalling', { functions: { values }, ...own }, settings);
	const isSingle = parameters.routing === 'single';
	const starts = hasNodes
		? addFunctionNodes(flow, agent, values, Object.keys(tools).length, { isSingle, suffix })
		: [];
	Object.entries(tools).forEach(([name, branch], index) => {
		const nodes = Array.isArray(branch[0]) ? branch : [branch];
		const names = nodes.map((_node, step) => `${name}${suffix}${step === 0 ? '' : ` ${step + 1}`}`);
		nodes.forEach((node, step) => flow.add(names[step], ...node));
		flow.chain(...names, results);
		const listed = [[agent, isSingle ? 1 : index + 2]];
		for (const start of hasNodes ? starts[index] : listed) flow.wire(start, names[0]);
	});
	flow
		.add(results, 'functionResultGenerator')
		.add(appender, 'messageAppender', {}, { typeVersion: hasNodes ? 2 : 1 });
	if (from) flow.wire(from, agent);
	return flow
		.wire([agent, isSingle ? 0 : 1], [appender, 0])
		.wire(results, [appender, hasNodes ? 0 : 1])
		.wire(appender, agent);
}

/** Where a function's branch is wired from. `output` is the one that it has as a listed function. */
export const startOf = (name, output = 2, suffix = '') =>
	WITH_FUNCTION_NODES ? [`fn ${name}${suffix}`, 0] : [`Agent${suffix}`, output];

export const loop = (options) => addLoop(new Flow(), options);

export const generation = (model, parameters = {}, settings = {}) =>
	new Flow()
		.add(
			'Generation',
			'responsesGeneration',
			{ model: modelId(model), message: '={{ $json.text }}', ...parameters },
			settings,
		)
		.wire('Start', 'Generation');

/** Input items with these texts. */
export const ask = (...texts) => texts.map((text) => ({ json: { text } }));

const NEEDS_CREDENTIAL = /\.responses(Generation|ToolCalling|Conversation|Resources)(Tool)?$/;

/** The workflow's JSON, with `credentials` (by type) on each of our nodes that takes one. */
export function withCredentials(flow, credentials) {
	const json = flow.toJSON();
	for (const node of json.nodes.filter(({ type }) => NEEDS_CREDENTIAL.test(type))) {
		const type = node.parameters.authentication ?? 'responsesApi';
		node.credentials = { [type]: credentials[type], ...node.credentials };
	}
	return json;
}
