// Seeded loops of random shape under random faults. `npm run faults` runs 1,000 and prints the figures.
import fc from 'fast-check';
import chunk from 'lodash/chunk';
import countBy from 'lodash/countBy';

import { openCalls } from '../../lib/messages/items';
import { call, fault } from '../stand-in';
import { useEngine } from '../support/engine';
import { branch, code, tool, wait } from '../support/engineNodes';
import { report } from '../support/script';
import { ask, loop } from '../support/workflow';

const LOOPS = Number(process.env.FAULT_LOOPS ?? 40);
const SEED = Number(process.env.FAULT_SEED ?? 1);
const MAX_RETRIES = 2;

const engine = useEngine();

const FAULTS = {
	'429': () => fault.status(429, { retryAfter: 0 }),
	'5xx': () => fault.status(500),
	'HTML page': () => fault.html(502),
	'failed response': () => fault.failed(),
	'dropped before landing': () => fault.drop(),
	'dropped after landing': fault.dropAfter,
	'cut stream or body': fault.cutStream,
	stall: () => fault.stall(),
};

const NOTHING = { result: null, note: 'The tool returned nothing.' };
const isEven = (q) => Number(q.at(-1)) % 2 === 0;

/** For each shape, its nodes and what the model should get. `ran` notes each run of the tool. */
const SHAPES = {
	oneRow: [(ran) => [tool(({ args }) => ({ q: ran(args.q) }))], (q) => ({ q })],
	noRows: [(ran) => [tool(({ args }) => ran(args.q) && [])], () => NOTHING],
	manyRows: [
		(ran) => [tool(({ args }) => [{ q: ran(args.q) }, { n: 2 }])],
		(q) => [{ q }, { n: 2 }],
	],
	error: [
		(ran) => [
			tool(({ args }) => Promise.reject(new Error(ran(args.q))), {
				onError: 'continueRegularOutput',
			}),
		],
		(error) => ({ error }),
	],
	filter: [
		(ran) => [branch(({ args }) => isEven(args.q)), tool(({ args }) => ({ q: ran(args.q) }))],
		(q) => (isEven(q) ? { q } : NOTHING),
	],
	unpaired: [
		(ran) => [code((rows) => rows.toReversed().map((row) => ({ ...row, q: ran(row.args.q) })))],
		(q) => ({ q }),
	],
	wait: [(ran) => [wait(), tool(({ args }) => ({ q: ran(args.q) }))], (q) => ({ q })],
};

const oneAttempt = fc.oneof(
	{ weight: 7, arbitrary: fc.constant(undefined) },
	{ weight: 3, arbitrary: fc.constantFrom(...Object.keys(FAULTS)) },
);
const oneTurn = fc.record({
	calls: fc.array(fc.nat(11), { minLength: 1, maxLength: 4 }),
	faults: fc.array(oneAttempt, { minLength: MAX_RETRIES + 1, maxLength: MAX_RETRIES + 1 }),
});
const onePlan = fc.record({
	state: fc.constantFrom('replay', 'previousResponse', 'conversation'),
	streaming: fc.boolean(),
	ownGenerators: fc.boolean(),
	shapes: fc.array(fc.constantFrom(...Object.keys(SHAPES)), { minLength: 1, maxLength: 4 }),
	items: fc.array(fc.array(oneTurn, { minLength: 1, maxLength: 4 }), {
		minLength: 1,
		maxLength: 3,
	}),
});

async function runPlan({ state, streaming, ownGenerators, shapes, items }, tally) {
	const callsOf = (item, turn) =>
		items[item][turn].calls.map((pick, at) => ({
			tool: pick % shapes.length,
			q: `${item}.${turn}.${at}`,
		}));
	const attempts = new Map();
	const model = engine.server.model((context) => {
		const [item, turn] = [Number(context.userText), context.turn - 1];
		const step =
			turn === items[item].length - 1
				? report(context)
				: callsOf(item, turn).map(({ tool, q }, at) =>
						call(`t${tool}`, { q }, { callId: `call_${turn}_${at}` }),
					);
		const attempt = attempts.get(items[item][turn]) ?? 0;
		attempts.set(items[item][turn], attempt + 1);
		const trouble = items[item][turn].faults[attempt];
		if (trouble) tally.faults.push(trouble);
		return trouble ? FAULTS[trouble](step) : step;
	});

	const toolRuns = [];
	const ran = (q) => toolRuns.push(q) && q;
	const flow = loop({
		model,
		tools: Object.fromEntries(shapes.map((shape, at) => [`t${at}`, SHAPES[shape][0](ran)])),
		parameters: { state, options: { timeout: 2, maxRetries: MAX_RETRIES } },
		settings: { onError: 'continueRegularOutput' },
	});
	for (const end of ownGenerators ? Object.keys(flow.connections) : []) {
		if (flow.connections[end].main[0][0]?.node !== 'Results') continue;
		flow
			.unwire(end, 'Results')
			.add(`After ${end}`, 'functionResultGenerator')
			.chain(end, `After ${end}`, ['Appender', 1]);
	}
	let run = await engine.run(flow, ask(...Object.keys(items)), { streaming });
	while (run.status === 'waiting') run = await run.resume();

	expect([run.error, run.json('Agent').length]).toEqual([undefined, items.length]);
	expect(toolRuns).toEqual([...new Set(toolRuns)]);
	for (const [item, json] of run.json('Agent').entries()) {
		const calls = items[item].slice(0, -1).flatMap((_turn, turn) => callsOf(item, turn));
		if (json.error) {
			expect(json.details).toMatchObject({
				item,
				description: expect.stringMatching(/'Concurrency'|'Timeout'|Try again/),
				usage: {},
			});
			expect(items[item][json.details.turn].faults[0]).toBeDefined();
		} else
			expect(JSON.parse(json.text)).toEqual(calls.map(({ tool, q }) => SHAPES[shapes[tool]][1](q)));
		tally.outcomes.push(json.error ? 'named error' : 'right answer');

		if (state !== 'conversation') continue;
		const stored = engine.server.conversationItems(
			json.conversation_id ?? json.details.conversation_id,
		);
		const sent = stored
			.filter(({ role, type }) => role === 'user' || type === 'function_call_output')
			.map(({ role, call_id }) => role ?? call_id);
		expect([sent, openCalls(stored)]).toEqual([[...new Set(sent)], []]);
		tally.conversations += 1;
	}
	tally.toolRuns += toolRuns.length;
}

test(
	`in ${LOOPS} loops every item gets the right answer or a named error, and nothing happens twice`,
	async () => {
		const tally = { outcomes: [], faults: [], toolRuns: 0, conversations: 0 };
		const plans = fc.sample(fc.noBias(onePlan), { seed: SEED, numRuns: LOOPS });
		for (const some of chunk(plans, 20)) {
			await Promise.all(
				some.map((plan) =>
					runPlan(plan, tally).catch((error) => {
						throw new Error(`${error.message}\nin ${JSON.stringify(plan)}`);
					}),
				),
			);
		}
		const figures = { ...tally, outcomes: countBy(tally.outcomes), faults: countBy(tally.faults) };
		expect(Object.keys(figures.faults).sort()).toEqual(Object.keys(FAULTS).sort());
		if (process.env.FAULT_LOOPS)
			process.stdout.write(`${JSON.stringify({ LOOPS, SEED, ...figures }, null, 2)}\n`);
	},
	60_000 + LOOPS * 1000,
);
