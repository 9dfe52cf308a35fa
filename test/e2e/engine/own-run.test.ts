// Each call gets what it would get alone. "Alone" is the same branch in a workflow that has no loop,
// run once for each call.
import fc from 'fast-check';

import { call, say } from '../../stand-in';
import { APART, Branch, rowsFor, STEPS } from '../../support/branchSteps';
import { report } from '../../support/script';
import { base, http, jsCode } from '../../support/stockNodes';
import { ask, Flow, fn, loop, startOf, WITH_FUNCTION_NODES } from '../../support/workflow';
import { useN8n } from '../support/suite';

const SEED = Number(process.env.BRANCH_SEED ?? 1);
const NOTHING = { result: null, note: 'The tool returned nothing.' };

jest.setTimeout(240_000);

const suite = useN8n();
const world = {};

beforeAll(async () => {
	suite.server.route('GET', '/rows/:k/:count', (_request, k, count) => rowsFor(k + count));
	const counter = new Flow();
	counter.nodes = [];
	counter
		.add('Called', ...base('executeWorkflowTrigger', 1.1, { inputSource: 'passthrough' }))
		.add('Count', ...jsCode('return [{ k: $input.last().json.k, n: $input.all().length }]'))
		.wire('Called', 'Count');
	const model = suite.server.model(({ body, turn, userText, results }) =>
		body.tools && turn === 1
			? [call('rows', { q: userText }), call('rows', { q: `${userText}+` })]
			: say(
					`${userText}=${results.map(({ value }) => `${value.k}/${value.n}`).join()}`.slice(-120),
				),
	);
	Object.assign(world, {
		origin: suite.server.origin,
		counter: (await suite.deploy(counter)).id,
		model,
	});
});

const switchOnName = (count) =>
	base('switch', 3.2, {
		mode: 'expression',
		numberOutputs: count,
		output: '={{ Number($json.name.slice(1)) }}',
	});

function addBranches(flow, branches, sourceOf, end) {
	for (const [at, steps] of branches.entries()) {
		const branch = new Branch(flow, `t${at}`, [sourceOf(at)], world);
		branch.add(http(`=${world.origin}/rows/{{ $('Start').item.json.text }}/{{ $json.args.q }}`));
		for (const step of steps) STEPS[step](branch);
		for (const each of branch.ends) flow.wire(each, end);
	}
	return flow;
}

const finish = async (workflow, items) => {
	const run = await suite.finish(await workflow.start(items), () => ({ n: 7 }));
	expect(run.error).toBeUndefined();
	return run;
};

/** `items` lists each item's turns, each turn's calls, and each call as its tool and its number of rows. */
async function compare({ branches, routing, items }) {
	const callsOf = (turn) =>
		turn.map(([tool, rows]) => [`t${tool % branches.length}`, { q: String(rows) }]);
	const model = suite.server.model((context) => {
		const turn = items[Number(context.userText)][context.turn - 1];
		return turn
			? callsOf(turn).map((each, at) => call(...each, { callId: `call_${context.turn}_${at}` }))
			: report(context);
	});
	const functions = branches.map((_steps, at) => fn(`t${at}`, { q: 'string' }));
	const flow = loop({ model, functions, parameters: { routing, options: { includeTrace: true } } });
	const hasSwitch = routing === 'single' && !WITH_FUNCTION_NODES;
	if (hasSwitch) flow.add('Route', ...switchOnName(branches.length)).wire(['Agent', 1], 'Route');
	addBranches(
		flow,
		branches,
		(at) => (hasSwitch ? ['Route', at] : startOf(`t${at}`, at + 2)),
		'Results',
	);
	const run = await finish(await suite.deploy(flow), ask(...Object.keys(items)));

	const plain = new Flow().add('Agent', ...switchOnName(branches.length)).wire('Start', 'Agent');
	addBranches(plain.add('End', ...base('noOp', 1, {})), branches, (at) => ['Agent', at], 'End');
	const reference = await suite.deploy(plain);
	const alone = async (text, [name, args]) => {
		const rows = (await finish(reference, [{ json: { text, name, args } }])).json('End');
		return rows.length > 1 ? rows : (rows[0] ?? NOTHING);
	};
	const expected = await Promise.all(
		items.map((turns, at) =>
			Promise.all(turns.flatMap(callsOf).map((each) => alone(String(at), each))),
		),
	);

	const answers = run.json('Agent').filter(({ has_tool_call }) => !has_tool_call);
	const byItem = answers.toSorted((a, b) => a.messages[0].content - b.messages[0].content);
	expect(byItem.map(({ text }) => JSON.parse(text))).toEqual(expected);
	const turns = items.map((each) => each.length + 1);
	expect(byItem.map(({ turn, trace }) => [turn, trace.length])).toEqual(turns.map((n) => [n, n]));
	expect(model.requests).toHaveLength(turns.reduce((a, b) => a + b));
	return run;
}

describe.each(['perFunction', 'single'])('under %s routing', (routing) => {
	test('the nodes on the allow-list serve all calls of a batch in one run', async () => {
		const branches = Object.keys(APART).map((step) => [step]);
		const turn = [...branches.keys()].flatMap((tool) => [[tool, 3]]);
		const run = await compare({
			branches,
			routing,
			items: [[[...turn, [0, 0]]], [turn.map(([tool]) => [tool, 2])]],
		});
		expect(['Appender', ...branches.map((_steps, at) => `t${at} 2`)].map(run.runs)).toEqual(
			Array(branches.length + 1).fill(1),
		);
	});
});

// Every kind of step is in one case for certain, among random others.
const kinds = Object.keys(STEPS).filter((kind) => !(kind in APART));
const step = fc.constantFrom(...Object.keys(STEPS));
const oneCall = fc.tuple(fc.nat(2), fc.constantFrom(0, 1, 2, 3, 4, 4));
const oneCase = fc.record({
	before: fc.array(fc.constantFrom(...Object.keys(APART)), { maxLength: 1 }),
	after: fc.array(step, { maxLength: 1 }),
	other: fc.array(step, { minLength: 1, maxLength: 2 }),
	routing: fc.constantFrom('perFunction', 'single'),
	first: fc.array(oneCall, { maxLength: 1 }),
	later: fc.array(fc.array(oneCall, { minLength: 1, maxLength: 2 }), { maxLength: 1 }),
});
const cases = fc
	.sample(fc.noBias(oneCase), { seed: SEED, numRuns: kinds.length })
	.map((each, at) => ({
		branches: [[...each.before, kinds[at], ...each.after], each.other],
		routing: each.routing,
		items: [
			[[[0, 4], ...each.first, [0, 1]]],
			[
				[
					[1, 3],
					[0, 2],
				],
				...each.later,
			],
		],
	}));

test.each(cases.map((each) => [each.branches.join(' | '), each.routing, each]))(
	'%s, under %s routing',
	(_steps, _routing, each) => compare(each),
);
