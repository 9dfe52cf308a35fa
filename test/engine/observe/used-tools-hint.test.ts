// The editor says that no tool was used unless one has a run with the number of the agent's run.
import { call, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { addLoop, ask, loop } from '../../support/workflow';

const engine = useEngine();

/** n8n makes a tool of a node that has `execute` and a tool's output, and logs its runs. */
const finder = {
	description: { name: 'finder', version: 1, inputs: [], outputs: ['ai_tool'], properties: [] },
	execute: async () => [[{ json: { found: true } }]],
};

const agentOptions = (steps, parameters = {}) => ({
	model: engine.server.model([...steps, say('Done')]),
	parameters,
	settings: { typeVersion: 2 },
});

const agentWithTools = (steps, parameters?) =>
	loop(agentOptions(steps, parameters))
		.unwire('Results', 'Appender')
		.add('Find', 'test.finder')
		.add('Idle', 'test.finder')
		.wire('Find', 'Agent', 'ai_tool')
		.wire('Idle', 'Agent', 'ai_tool');

/** For each run of the agent, what it says of its tools. */
async function hintsOf(flow, { items = ask('Hi'), agent = 'Agent' } = {}) {
	const run = await engine.run(flow, items, { moreNodes: () => finder });
	expect(run.error).toBeUndefined();
	return run.runData[agent].map(({ hints }) =>
		hints.flatMap(
			({ message }) => /Tools were used before this answer: (.*?)\./.exec(message)?.[1] ?? [],
		),
	);
}

const FIND = '&#39;Find&#39;';

test.each(['auto', 'oneAtATime'])(
	'the answer names the tools that ran, with calls %s',
	async (calls) => {
		const hints = await hintsOf(agentWithTools([call('Find')], { options: { calls } }));
		expect(hints).toEqual([[], [`${FIND} ran once`]]);
	},
);

test('there is one hint for all items', async () => {
	const flow = agentWithTools([({ userText }) => call(userText === 'a' ? 'Find' : 'Idle')]);
	const hints = await hintsOf(flow, { items: ask('a', 'b') });
	expect(hints.flat()).toEqual([`${FIND} ran once, &#39;Idle&#39; ran once`]);
});

test('it counts the runs of all turns', async () => {
	const hints = await hintsOf(agentWithTools([call('Find'), call('Find')]));
	expect(hints).toEqual([[], [], [`${FIND} ran 2 times`]]);
});

test('there is none where no tool ran, since the editor is right then', async () => {
	expect(await hintsOf(agentWithTools([]))).toEqual([[]]);
});

test('there is none where the editor says nothing', async () => {
	expect(await hintsOf(agentWithTools([[call('Find'), call('Find')]]))).toEqual([[], []]);
});

test("another agent's runs of a shared tool do not count", async () => {
	const flow = agentWithTools([call('Find')]);
	addLoop(flow, { ...agentOptions([call('Idle')]), suffix: ' 2', from: 'Agent' })
		.unwire('Results 2', 'Appender 2')
		.wire('Find', 'Agent 2', 'ai_tool')
		.wire('Idle', 'Agent 2', 'ai_tool');
	expect(await hintsOf(flow, { agent: 'Agent 2' })).toEqual([[], ['&#39;Idle&#39; ran once']]);
});
