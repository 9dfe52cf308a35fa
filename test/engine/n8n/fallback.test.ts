// A fallback model on the same server, the 'output' field, and what a model sub-node rules out.
import { modelNodeInputs } from '../../../lib/n8n/parameters/connectors';
import { chatReasoning } from '../../../lib/history/chatReasoning';
import { call, fault, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool, wait } from '../../support/engineNodes';
import { report, reported } from '../../support/script';
import { ask, fn, generation, loop } from '../../support/workflow';

const engine = useEngine();
const tools = () => ({ a: tool(({ args }) => args) });
const backedBy = (second, more = {}) => ({ fallbackModel: second.name, maxRetries: 1, ...more });
const typesIn = ({ input }) => input.map(({ type }) => type);

describe('the fallback model', () => {
	test.each(['replay', 'previousResponse', 'conversation'])(
		'takes a loop over for good under %s, also across a Wait, and no tool runs twice',
		async (state) => {
			const first = engine.server.model([call('a', { q: '1' }), fault.status(503)]);
			const second = engine.server.model([undefined, call('pause'), report]);
			const branches = { ...tools(), pause: [wait(), tool(() => ({ ok: 1 }))] };
			const flow = loop({
				model: first,
				tools: branches,
				parameters: { state, options: backedBy(second) },
			});
			const run = await (await engine.run(flow)).resume();

			expect(reported(run)).toEqual([[{ q: '1' }, { ok: 1 }]]);
			expect([run.runs('a'), first.requests.length, second.requests.length]).toEqual([1, 3, 2]);
			expect(typesIn(second.requests[0])).not.toContain('reasoning');
			const [warning, ...others] = run.json('Agent')[0].warnings;
			expect(warning).toMatch(
				`The fallback model '${second.name}' took over, because '${first.name}' failed`,
			);
			expect([/left out/.test(warning), others]).toEqual([state === 'replay', []]);
		},
	);

	test.each([
		['a rate limit', fault.status(429), true],
		['a lost connection', fault.drop(), true],
		['an unknown model', fault.status(404, { code: 'model_not_found' }), true],
		[
			'a model that has ended',
			fault.status(400, { message: 'The model `x` has been deprecated' }),
			true,
		],
		['a wrong request', fault.status(400, { param: 'temperature' }), false],
		['a long history', fault.status(400, { code: 'context_length_exceeded' }), false],
		['a wrong key', fault.status(401), false],
		['an empty account', fault.status(429, { code: 'insufficient_quota' }), false],
	])('%s', async (_name, step, fallsBack) => {
		const [first, second] = [[step], [say('Here')]].map((script) => engine.server.model(script));
		const run = await engine.run(
			generation(first, { options: backedBy(second, { maxRetries: 0 }) }),
		);
		expect([run.status, second.requests.length]).toEqual(fallsBack ? ['success', 1] : ['error', 0]);
	});

	test('is for the item that needs it, whatever Extra Body names', async () => {
		const first = engine.server.model(({ userText }) =>
			userText === 'b' ? fault.status(500) : say('first'),
		);
		const second = engine.server.model([say('second')]);
		const options = backedBy(second, {
			maxRetries: 0,
			extraBody: JSON.stringify({ model: first.name }),
		});
		const run = await engine.run(generation(first, { options }), ask('a', 'b', 'c'));
		expect(run.json('Generation').map(({ text }) => text)).toEqual(['first', 'second', 'first']);
	});

	test('that fails too names both causes, and keeps the history whole', async () => {
		const first = engine.server.model([call('a'), fault.status(500, { message: 'One' })]);
		const second = engine.server.model(() => fault.status(500, { message: 'Two' }));
		const parameters = { options: backedBy(second, { maxRetries: 0 }) };
		const { error } = await engine.run(loop({ model: first, tools: tools(), parameters }));
		expect(error.message).toBe(`The fallback model '${second.name}' failed too: Two`);
		expect(error.description).toContain(`'${first.name}' failed (One)`);
		expect(typesIn({ input: error.context.details.messages })).toContain('reasoning');
	});
});

test("'output' is the parsed answer where there is one, else the text", async () => {
	const model = engine.server.model(({ userText }) =>
		userText === 'end' ? call('end', { n: 1 }) : say(userText),
	);
	const outputs = async (options, ...texts) => {
		const functions = [fn('end', { n: 'integer' }, { endsLoop: true })];
		const run = await engine.run(
			loop({ model, functions, parameters: { options } }),
			ask(...texts),
		);
		return run.json('Agent').map(({ output }) => output);
	};
	const structuredOutput = { values: { define: 'schema', schema: '{"type":"boolean"}' } };
	expect(await outputs({ addOutput: true }, 'Hi', 'end')).toEqual(['Hi', { n: 1 }]);
	expect(await outputs({ addOutput: true, structuredOutput }, '{"value":false}')).toEqual([false]);
	expect(await outputs({}, 'Hi')).toEqual([undefined]);
});

test("a chat model's thinking is not sent to the Responses API", async () => {
	const model = engine.server.model([say('Hi')]);
	const history = [
		{ role: 'user', content: 'a' },
		chatReasoning('claude', {}, ''),
		{ role: 'assistant', content: 'b' },
	];
	const run = await engine.run(
		generation(model, { options: { history: JSON.stringify(history) } }),
	);
	expect([run.error, model.requests.map(typesIn)]).toEqual([
		undefined,
		[['message', 'message', 'message']],
	]);
});

describe('sub-nodes', () => {
	const authentication = 'modelNode';

	test.each([
		[{ authentication, builtInTools: { webSearch: [{}] } }, "'Built-In Tools' cannot be used"],
		[{ authentication, state: 'conversation' }, "'Conversation' cannot be used"],
		[{ authentication, state: 'previousResponse' }, "'Previous Response' cannot be used"],
		[{ authentication, options: { background: 'wait' } }, "'Background' cannot be used"],
		[
			{ authentication, options: { compactThreshold: 2000 } },
			"'Compact After (Tokens)' cannot be used",
		],
		[
			{ authentication, options: { background: 'off' } },
			"No chat model sub-node is connected to 'Generation'",
		],
		[{ state: 'memoryNode' }, "No memory sub-node is connected to 'Generation'"],
		[{ state: 'memoryNode', options: { background: 'return' } }, "'Background' does not wait for"],
	])('%j is refused by name', async (parameters, message) => {
		expect((await engine.run(generation('m', parameters))).error.message).toContain(message);
	});

	test('a connector shows only when it is chosen', () => {
		const labels = (parameters) =>
			modelNodeInputs(parameters, false).flatMap(({ displayName }) => displayName ?? []);
		expect(labels({ options: { fallbackModel: 'm' } })).toEqual([]);
		expect(labels({ authentication, options: { fallbackModel: false } })).toEqual(['Model']);
		expect(
			labels({ authentication, state: 'memoryNode', options: { fallbackModel: true } }),
		).toEqual(['Model', 'Backup', 'Memory']);
	});
});
