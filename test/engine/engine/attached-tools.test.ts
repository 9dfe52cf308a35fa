// Attached tools on an n8n that lacks one part of its internals.
import { call } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { report, reported } from '../../support/script';
import { withoutMembers } from '../../support/withoutMembers';
import { ask, loop } from '../../support/workflow';

const engine = useEngine();

const UNSUPPORTED = 'Attached tools do not work in this version of n8n';
const SCHEMA = { type: 'object', properties: {} };

const subNode = (supplyData, rest = {}) => ({
	description: { name: 'tool', version: 1, inputs: [], outputs: ['ai_tool'], properties: [] },
	supplyData,
	...rest,
});

const findTool = (invoke) => ({ name: 'Find', description: 'Finds', schema: SCHEMA, invoke });
const finder = (rest?) => subNode(async () => ({ response: findTool(async () => 'found') }), rest);

function runWith(node, { type = 'test.finder', steps = [call('Find')], ...options } = {}) {
	const model = engine.server.model([...steps, report]);
	const flow = loop({ model, settings: { typeVersion: 2 } })
		.unwire('Results', 'Appender')
		.add('Find', type)
		.wire('Find', 'Agent', 'ai_tool');
	return engine.run(flow, ask('Hi'), { moreNodes: () => node, ...options });
}

afterEach(() => jest.restoreAllMocks());

test('with every part, the model gets the result', async () => {
	const run = await runWith(finder());
	expect(run.error ?? reported(run)).toEqual([['found']]);
});

test.each([
	'getConnectedNodes',
	'connectionInputData',
	'inputData',
	'closeFunctions',
	'runExecutionData',
	'runExecutionData.resultData',
	'workflow',
])('without %s, they are refused with a fix', async (member) => {
	const { error } = await runWith(finder(), { hide: [member] });
	expect(error?.message).toContain(UNSUPPORTED);
	expect(error.description).toContain('function with a branch');
});

test('they are refused where n8n ignores the context that is narrowed to the call', async () => {
	const view = (context) =>
		Object.assign(Object.create(context), {
			getInputConnectionData: context.getInputConnectionData.bind(context),
		});
	const { error } = await runWith(finder(), { view });
	expect(error?.message).toContain(UNSUPPORTED);
});

test.each([
	['throws', (error) => Promise.reject(error)],
	['returns', (error) => error.message],
])('one that cannot be given the item is refused, if it %s its errors', async (_case, onError) => {
	const { SupplyDataContext } = jest.requireActual('n8n-core');
	const { cloneWith } = SupplyDataContext.prototype;
	jest.spyOn(SupplyDataContext.prototype, 'cloneWith').mockImplementation(function (replacements) {
		return withoutMembers(cloneWith.call(this, replacements), ['inputData']);
	});
	const cloning = subNode(async function () {
		const invoke = async () => this.cloneWith({ runIndex: 0, inputData: [[]] }).getNode().name;
		return { response: findTool(() => invoke().catch(onError)) };
	});
	const { error } = await runWith(cloning);
	expect(error?.message).toContain(UNSUPPORTED);
});

test("without n8n's workflow loaders, the engine runs a Workflow tool, and a hint says why", async () => {
	const node = finder({ execute: async () => [[{ json: { ranBy: 'engine' } }]] });
	const run = await runWith(node, { type: '@n8n/n8n-nodes-langchain.toolWorkflow' });
	expect(run.error ?? reported(run)).toEqual([[[{ ranBy: 'engine' }]]]);
	expect(run.hints('Agent')).toContainEqual(expect.stringContaining('may pause the execution'));
});

describe("without the execution's hooks", () => {
	test('the public hook closes the session of a run that fails', async () => {
		const closeFunction = jest.fn();
		const toolkit = subNode(async () => ({
			response: { tools: [findTool(async () => 'found')] },
			closeFunction,
		}));
		const model = engine.server.model([call('a')]);
		const flow = loop({ model, tools: { a: ['test.failing'] } })
			.add('Find', 'test.toolkit')
			.wire('Find', 'Agent', 'ai_tool');
		const failing = {
			description: { ...toolkit.description, inputs: ['main'], outputs: ['main'] },
			execute: () => Promise.reject(new Error('Down')),
		};
		const run = await engine.run(flow, ask('Hi'), {
			moreNodes: (type) => (type === 'test.failing' ? failing : toolkit),
			hide: ['additionalData.hooks'],
		});
		expect(run.error?.message).toBe('Down');
		expect(closeFunction).toHaveBeenCalledTimes(1);
	});
});
