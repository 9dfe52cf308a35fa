// A stand-in response costs 10 input tokens plus 10 per item of context, and 5 per output item.
import { call, fault, reply, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool, wait } from '../../support/engineNodes';
import { ask, generation, loop } from '../../support/workflow';

const engine = useEngine();
const tools = () => ({ a: tool(() => ({ ok: 1 })) });
/** A cent for each output token, so five for each turn. */
const prices = { values: [{ input: 0, output: 10_000 }] };
const plain = (script, name?) => engine.server.model(script, { name, reasoning: false });
const agent = (model, options, branches = tools()) =>
	loop({ model, tools: branches, parameters: { options } });

test('list prices are summed over the turns and across a Wait, with no request for them', async () => {
	const fetched = jest.spyOn(globalThis, 'fetch');
	const model = plain([call('a'), say('Done')], 'gpt-5.4-mini');
	const flow = agent(model, { includeCost: true, includeTrace: true }, { a: wait() });
	const [{ cost, trace, usage, warnings }] = (await (await engine.run(flow)).resume()).json(
		'Agent',
	);
	expect([usage.input_tokens, usage.output_tokens]).toEqual([60, 10]);
	// A tenth of the input is cached. The prices are 0.75, 0.075 and 4.5 dollars a million.
	expect([cost, trace.map((turn) => turn.cost), warnings]).toEqual([
		0.00008595,
		[0.00003615, 0.0000498],
		undefined,
	]);
	expect(
		fetched.mock.calls.filter(([url]) => !String(url).startsWith(engine.server.origin)),
	).toEqual([]);
});

test('there is no cost unless it is asked for', async () => {
	const run = await engine.run(generation(plain([say('Hi')], 'gpt-5.4')));
	expect(run.json('Generation')[0]).not.toHaveProperty('cost');
});

test('an unknown price is a warning and no cost, also where another turn had one', async () => {
	const first = plain([call('a'), fault.status(500)], 'gpt-5.4-nano');
	const second = plain(() => say('Done'));
	const run = await engine.run(
		agent(first, { includeCost: true, fallbackModel: second.name, maxRetries: 0 }),
	);
	expect(run.json('Agent')[0]).not.toHaveProperty('cost');
	expect(run.json('Agent')[0].warnings).toContainEqual(
		expect.stringContaining(`the price of '${second.name}' is unknown`),
	);
});

test("a built-in tool's fee is said to be missing", async () => {
	const search = {
		type: 'web_search_call',
		status: 'completed',
		action: { type: 'search', query: 'a' },
	};
	const run = await engine.run(
		generation(plain([[search, say('Hi')]]), { options: { includeCost: true, prices } }),
	);
	expect(run.json('Generation')).toMatchObject([
		{ cost: 0.1, warnings: [expect.stringContaining('fee for web_search')] },
	]);
});

test('an attempt that broke off is said to be missing, and one that was refused is not', async () => {
	const model = plain(({ attempt, userText }) =>
		attempt > 1 ? say('Hi') : userText === 'cut' ? fault.dropAfter(say('Hi')) : fault.status(429),
	);
	const run = await engine.run(
		generation(model, { options: { includeCost: true, prices } }),
		ask('cut', 'refused'),
	);
	expect(run.json('Generation').map(({ warnings }) => warnings)).toEqual([
		[expect.stringContaining('broke off')],
		undefined,
	]);
});

describe('a budget', () => {
	test('ends each item with an answer once it is used up', async () => {
		const model = plain(({ userText }) => (userText === 'short' ? say('Hi') : call('a')));
		const run = await engine.run(agent(model, { costBudget: 0.1, prices }), ask('long', 'short'));
		expect(run.json('Agent')).toMatchObject([
			{ stop_reason: 'cost_budget', turn: 3, cost: 0.15 },
			{ stop_reason: 'completed', turn: 1, cost: 0.05 },
		]);
	});

	test('or with an error that keeps the cost', async () => {
		const { error } = await engine.run(
			agent(
				plain(() => call('a')),
				{ costBudget: 0.1, prices, onLimit: 'error' },
			),
		);
		expect(error.message).toContain('its budget of 0.1 US dollars');
		expect(error.context.details).toMatchObject({ stop_reason: 'cost_budget', cost: 0.1 });
	});

	test('with an unknown price, of the fallback too, is an error before any request', async () => {
		const [known, unknown] = [plain([say('Hi')], 'gpt-4o'), plain([say('Hi')])];
		for (const flow of [
			agent(unknown, { costBudget: 1, includeCost: false }),
			generation(known, {
				state: 'conversation',
				options: { costBudget: 1, fallbackModel: unknown.name },
			}),
		]) {
			const before = engine.server.requests.length;
			expect((await engine.run(flow)).error.message).toContain(
				`the price of '${unknown.name}' is unknown`,
			);
			expect(engine.server.requests.length).toBe(before);
		}
	});

	test('stops a loop whose server counts no tokens', async () => {
		const model = plain(() => reply(call('a'), { usage: null }));
		const { error } = await engine.run(agent(model, { costBudget: 1, prices }));
		expect([error.message, model.requests.length]).toEqual([
			expect.stringContaining('how many tokens'),
			1,
		]);
	});

	test('that a single answer breaks is a warning', async () => {
		const run = await engine.run(
			generation(plain([say('Hi')]), { options: { costBudget: 0.01, prices } }),
		);
		expect(run.json('Generation')[0].warnings).toEqual([
			expect.stringContaining("over the 'Cost Budget'"),
		]);
	});
});
