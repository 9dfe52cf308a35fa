// A loop, and its requests, on an n8n that lacks one part of its internals.
import { call, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { testNodes, tool } from '../../support/engineNodes';
import { report, reported } from '../../support/script';
import { ask, generation, loop } from '../../support/workflow';

const engine = useEngine();

const echo = () => tool(({ args }) => args);
const hintWith = (text) => expect.stringContaining(text);

function echoLoop(options = {}) {
	const model = engine.server.model([['x', 'y'].map((q) => call('a', { q })), report]);
	return loop({ model, tools: { a: echo() }, ...options });
}

const runWithout = (hide, flow = echoLoop(), options = {}) =>
	engine.run(flow, ask('Hi'), { hide, ...options });

test.each([
	'runIndex',
	'runExecutionData.executionData',
	'runExecutionData.resultData',
	'runExecutionData.startData',
	'workflow',
	'getConnections',
	'getConnectedNodes',
	'additionalData',
])('without %s, each call still gets its own result', async (member) => {
	const run = await runWithout([member]);
	expect(run.error ?? reported(run)).toEqual([[{ q: 'x' }, { q: 'y' }]]);
});

test('with every part, no hint speaks of the version of n8n', async () => {
	const flow = echoLoop({ parameters: { options: { runReport: true } } });
	const run = await runWithout([], flow, { mode: 'manual', streaming: true });
	expect(run.hints('Agent')).not.toContainEqual(hintWith('version of n8n'));
});

test.each([
	['runExecutionData.executionData', 'a branch that splits'],
	['getConnections', 'mistakes in the wiring go unnoticed'],
])('without %s, a hint says that %s', async (member, text) => {
	const run = await runWithout([member]);
	expect(run.hints('Agent')).toContainEqual(hintWith(text));
});

test.each([
	['manual', 1],
	['webhook', 0],
])('without the stepped node, a %s run has %i hints of that', async (mode, count) => {
	const run = await runWithout(['runExecutionData.startData'], echoLoop(), { mode });
	expect(run.hints('Agent').filter((hint) => hint.includes('Execute Step'))).toHaveLength(count);
});

test('without item lineage, rows that name no call are refused', async () => {
	const run = await runWithout(['getWorkflowDataProxy'], echoLoop({ calls: 'together' }));
	expect(run.error?.message).toContain('not clear which call');
});

describe("without the execution's hooks", () => {
	const logged = () => echoLoop({ parameters: { options: { runReport: true } } });
	const SUB_AGENT = hintWith('may be missing from this node');

	test('a hint says so where the public hook is missing too', async () => {
		const run = await runWithout(['additionalData.hooks', 'onExecutionFinish'], logged());
		expect(run.hints('Agent')).toContainEqual(hintWith('when the execution ends'));
	});

	test('a log with no sub-workflow needs no hint', async () => {
		const run = await runWithout(['additionalData.hooks'], logged());
		expect(run.hints('Agent')).not.toContainEqual(hintWith('version of n8n'));
	});

	test("a hint says that a sub-workflow's agent may be missing from the log", async () => {
		const flow = logged();
		flow.node('a').type = 'n8n-nodes-base.executeWorkflow';
		const moreNodes = () => testNodes['test.tool'];
		const run = await runWithout(['additionalData.hooks'], flow, { moreNodes });
		expect(run.hints('Agent')).toContainEqual(SUB_AGENT);
	});
});

describe('a request', () => {
	const runGeneration = (hide, additionalData) =>
		runWithout(hide, generation(engine.server.model([say('Hello')])), { additionalData });

	test.each([[[]], [['additionalData']]])(
		"reaches an evaluation's mock server without %j",
		async (hide) => {
			const evalLlmMockHandler = jest.fn();
			await runGeneration(hide, { evalLlmMockHandler });
			expect(evalLlmMockHandler).toHaveBeenCalledTimes(1);
		},
	);

	test.each([[[]], [['additionalData']], [['helpers.getSecureEgressFilter']]])(
		"gets n8n's trace headers and its answer without %j",
		async (hide) => {
			const otel = { injectTraceHeaders: jest.fn() };
			const run = await runGeneration(hide, { otel });
			expect(run.error ?? run.json('Generation')[0].text).toBe('Hello');
			expect(otel.injectTraceHeaders).toHaveBeenCalledTimes(1);
		},
	);
});
