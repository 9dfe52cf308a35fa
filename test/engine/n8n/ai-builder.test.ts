// What n8n's AI builder finds of our nodes, and whether what it is told works.
import { call, say } from '../../stand-in';
import { loadAiBuilder } from '../../support/aiBuilder';
import { ourNodes } from '../../support/engine';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { Flow, PACKAGE } from '../../support/workflow';

const TOOL_CALLING = `${PACKAGE}.responsesToolCalling`;

const engine = useEngineWithStockNodes();

let builder;
beforeAll(async () => {
	builder = await loadAiBuilder();
}, 900_000);

/** The worked loop, from the comment in the type definition that the builder reads. */
function workedLoop() {
	const [, comment] = /<pattern .*>\n([^]*?)<\/pattern>/.exec(builder.typeDefinition(TOOL_CALLING));
	return comment.replace(/^ *\* ?/gm, '');
}

const parse = (code) => builder.sdk.parseWorkflowCodeToBuilder(code).toJSON({ tidyUp: true });

/** Runs the builder's workflow, with the test's start where its Chat Trigger was. */
function chatWith({ nodes, connections }, steps) {
	const { Chat, ...others } = connections;
	const flow = new Flow();
	flow.nodes.push(...nodes.filter(({ name }) => name !== 'Chat'));
	flow.connections = { ...others, Start: Chat };
	// The builder leaves the credential for the user to pick.
	delete flow.node('Tool Calling').credentials;
	engine.server.model(steps, { name: flow.node('Tool Calling').parameters.model.value });
	return engine.run(flow, [{ json: { chatInput: 'Where is order 42?' } }]);
}

const findOrder = [
	call('find_order', { order_id: '42' }),
	({ results: [{ value }] }) => say(`Order ${value.order_id} is ${value.status}`),
];

test.each(['agent', 'AI agent', 'tool calling'])('a search for "%s" finds Tool Calling', (query) =>
	expect(builder.find(query)).toContain(TOOL_CALLING),
);

test('the search says how to wire it, and names the other nodes of the loop', () => {
	const text = builder.search('agent');
	expect(text).toContain('Wire output 1 (Waiting) to a Message Appender');
	for (const name of ['responsesFunction', 'functionResultGenerator', 'messageAppender'])
		expect(text).toContain(`${PACKAGE}.${name}`);
});

describe.each(Object.keys(ourNodes))('%s', (type) => {
	const { builderHint } = ourNodes[type].description;

	test('has a hint, which reaches its type definition', () => {
		expect(builder.typeDefinition(type)).toContain(`@builderHint ${builderHint.searchHint}`);
	});

	test('names only nodes that exist', () => {
		const named = builderHint.relatedNodes.map(({ nodeType }) => nodeType);
		expect(Object.keys(ourNodes)).toEqual(expect.arrayContaining(named));
	});
});

test('the options that the hints name exist', () => {
	const hints = Object.values(ourNodes).map(
		({ description }) => description.builderHint.searchHint,
	);
	const named = hints.join(' ').match(/(?<=options\.)\w+/g);
	const options = ourNodes[TOOL_CALLING].description.properties
		.filter(({ name }) => name === 'options')
		.flatMap((collection) => collection.options.map(({ name }) => name));
	expect(options).toEqual(expect.arrayContaining(named));
});

test('the worked loop has the newest version of each of our nodes', () => {
	const ours = parse(workedLoop()).nodes.filter(({ type }) => ourNodes[type]);
	expect(ours).toHaveLength(4);
	for (const { type, typeVersion } of ours)
		expect(typeVersion).toBe(Math.max(...[ourNodes[type].description.version].flat()));
});

test("the worked loop passes the builder's checks", () => {
	const built = builder.sdk.parseWorkflowCodeToBuilder(workedLoop());
	expect(built.validate()).toMatchObject({ errors: [], warnings: [] });
	const { nodeTypesProvider } = builder;
	const checked = builder.sdk.validateWorkflow(built.toJSON(), { nodeTypesProvider });
	expect(checked).toMatchObject({ errors: [], warnings: [] });
});

test('the worked loop runs to an answer', async () => {
	const run = await chatWith(parse(workedLoop()), findOrder);
	expect(run.error ?? run.json('Tool Calling')[0].text).toBe('Order 42 is shipped');
});

test('it still does after the builder has turned it into code and back, as for an edit', async () => {
	const code = builder.sdk.generateWorkflowCode(parse(workedLoop()));
	const run = await chatWith(parse(code), findOrder);
	expect(run.error ?? run.json('Tool Calling')[0].text).toBe('Order 42 is shipped');
});

test('the worked loop takes another tool and a next node in the way that its comments say', async () => {
	const code = workedLoop();
	const additions = code.match(/(?<=, add: ).*/g).join('');
	const set = (name) =>
		`node({ type: 'n8n-nodes-base.set', version: 3.4, config: { name: '${name}', parameters: { includeOtherFields: true } } })`;
	const declarations = `
		const anotherFunction = node({ type: '${PACKAGE}.responsesFunction', version: 1, config: { name: 'Ping', parameters: { name: 'ping', description: 'Pings' } } });
		const itsWork = ${set('Work')};
		const nextNode = ${set('Next')};
		export default`;
	const extended = code.replace('export default', declarations).replace(/;\s*$/, `${additions};`);
	const run = await chatWith(parse(extended), [[call('ping', {}), findOrder[0]], say('Both')]);
	expect(run.error ?? run.json('Next')[0].text).toBe('Both');
	expect(run.runs('Work')).toBe(1);
});
