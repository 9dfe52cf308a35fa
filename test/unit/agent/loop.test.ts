// Whole loops on a host that is a plain object: no n8n, no engine and no server.
import { DEFAULT_LIMITS } from '../../../lib/agent/limits';
import { isFinished } from '../../../lib/agent/itemRun';
import { newLoop } from '../../../lib/agent/loop/loop';
import { closeRound, openRound } from '../../../lib/agent/loop/rounds';
import { schedule } from '../../../lib/agent/schedule';
import { answerText } from '../../../lib/agent/state';
import { newThread } from '../../../lib/agent/thread';
import { toIntermediateSteps } from '../../../lib/observe/intermediateSteps';
import { logOf, setLog } from '../../../lib/observe/log';
import { RECORDERS } from '../../../lib/observe/recorders';
import { toTraceField } from '../../../lib/observe/trace';
import { parseResponse } from '../../../lib/providers/responses/parseResponse';
import { toToolOutput } from '../../../lib/tools/calls/toolOutputs';
import { buildToolset } from '../../../lib/tools/calls/toolset';
import { emptyShape } from '../../../lib/wiring/loopShape';
import { call, say } from '../../stand-in';

jest.mock('n8n-workflow', () => {
	throw new Error('The agent has loaded n8n');
});

const double = {
	type: 'function',
	name: 'double',
	parameters: { type: 'object', properties: { n: { type: 'number' } }, required: ['n'] },
};
const usage = { input_tokens: 10, output_tokens: 5 };

/** `script` gives a turn's output from the request's state. */
async function runLoop(script, { texts = ['Hi'], limits = {}, listeners = [], ...more } = {}) {
	const toolset = await buildToolset({ own: [double] }, []);
	const requests = [];
	const model = {
		name: 'scripted',
		pricings: [],
		async respond(state, request) {
			requests.push(request);
			const output = [await script(state)].flat();
			const parsed = parseResponse({ id: 'resp', status: 'completed', output, usage }, {});
			return { parsed, files: [], pricing: { model: 'scripted' } };
		},
	};
	const start = async ({ call, json }) => ({
		answer: toToolOutput(call, { rows: [{ twice: json.args.n * 2 }], files: [] }),
	});
	const host = {
		concurrency: 10,
		stopsOnFailure: false,
		listeners: [...RECORDERS, ...listeners],
		openThread: async () => newThread({ state: 'replay' }),
		config: async () => ({ limits: { ...DEFAULT_LIMITS, ...limits }, keepsTrace: true }),
		tools: async () => ({ toolset, runner: { assertReady() {}, start } }),
		model: async () => model,
		instructions: () => ({ text: '', isKept: false }),
		firstInput: async ({ input }) => ({
			earlier: [],
			items: [{ role: 'user', content: input.json.text }],
			warnings: [],
		}),
		finish: async (_itemRun, thread, answer) => ({
			json: { text: answerText(answer), stopReason: answer.stopReason, thread },
		}),
		toFailure: (_itemRun, { message }) => ({ message, fix: '', details: {} }),
		release: async () => {},
		...more,
	};
	const inputs = texts.map((text) => ({ json: { text } }));
	const loop = newLoop('Agent', { round: 'r', runIndex: 0 }, { shape: emptyShape() }, inputs);
	const itemRuns = loop.entries;
	await schedule(host, itemRuns);
	while (itemRuns.some(({ progress }) => progress.at === 'calling')) {
		openRound(loop, { ridesAlong: true }, host.listeners);
		closeRound(loop, host.listeners);
		await schedule(host, itemRuns);
	}
	const results = itemRuns.map(({ progress }) => progress.output?.json ?? progress.failure);
	return { itemRuns, requests, results };
}

const callThenRepeat = ({ turn, pending }) =>
	turn === 0 ? call('double', { n: 21 }, { callId: 'c1' }) : say(pending[0].output);

test("a call's output reaches the model, and the answer ends the loop", async () => {
	const { results } = await runLoop(callThenRepeat);
	expect(results).toMatchObject([{ text: '{"twice":42}', stopReason: 'completed' }]);
});

test('a listener hears of each step, in order', async () => {
	const heard = [];
	const listener = new Proxy({}, { get: (_target, name) => () => heard.push(name) });
	await runLoop(callThenRepeat, { listeners: [listener] });
	expect(heard).toEqual([
		...['itemStarted', 'threadOpened', 'messageRead'],
		...['requestStarted', 'replyReceived', 'callEnded', 'turnEnded'],
		...['requestStarted', 'replyReceived', 'turnEnded', 'itemEnded'],
	]);
});

test('the log, the trace and the intermediate steps tell of the same call', async () => {
	const startsLog = { itemStarted: ({ itemRun }) => setLog(itemRun, { turns: [] }) };
	const { itemRuns, results } = await runLoop(callThenRepeat, { listeners: [startsLog] });
	const [{ thread }] = results;
	expect(logOf(itemRuns[0]).turns[0].calls).toMatchObject([{ id: 'c1', result: '{"twice":42}' }]);
	expect(toTraceField(thread.trace)[0].calls).toMatchObject([
		{ call_id: 'c1', result: { twice: 42 } },
	]);
	expect(toIntermediateSteps(thread)).toMatchObject([
		{ action: { toolCallId: 'c1' }, observation: '{"twice":42}' },
	]);
});

test.each([
	[{ maxTurns: 3 }, 'max_turns'],
	[{ tokenBudget: 30 }, 'token_budget'],
])('%j ends a model that never stops calling', async (limits, stopReason) => {
	const { requests, results } = await runLoop(() => call('double', { n: 1 }), { limits });
	expect(results).toMatchObject([{ stopReason }]);
	expect(requests.map(({ toolChoice }) => toolChoice)).toEqual([undefined, undefined, 'none']);
});

const failsOnBad = ({ pending }) => {
	if (pending[0].content === 'bad') throw new Error('Refused');
	return say('Fine');
};

test("one item's failure leaves the others their answers", async () => {
	const { results } = await runLoop(failsOnBad, { texts: ['bad', 'good'] });
	expect(results).toMatchObject([{ message: 'Refused' }, { text: 'Fine' }]);
});

test('where a failure stops the run, no further item starts', async () => {
	const options = { texts: ['bad', 'good'], stopsOnFailure: true, concurrency: 1 };
	const { itemRuns } = await runLoop(failsOnBad, options);
	expect(itemRuns.map(isFinished)).toEqual([true, false]);
});

test('no more items are under way than the concurrency', async () => {
	let underWay = 0;
	let most = 0;
	const slow = async () => {
		underWay++;
		most = Math.max(most, underWay);
		await new Promise((resolve) => setImmediate(resolve));
		underWay--;
		return say('Fine');
	};
	await runLoop(slow, { texts: Array(9).fill('Hi'), concurrency: 3 });
	expect(most).toBe(3);
});
