// Loops among n8n's own If, Edit Fields and Loop Over Items, on the engine in process.
import { call, say } from '../../stand-in';
import { wait } from '../../support/engineNodes';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { report, reported } from '../../support/script';
import { base, ifTrue, loopOverItems, set } from '../../support/stockNodes';
import { addLoop, ask, Flow, loop } from '../../support/workflow';

const engine = useEngineWithStockNodes();
const echo = (name) => set(`{ ${name}: $json.args.q }`);
const calls = (...specs) => specs.map((spec) => call(spec[0], { q: spec }));
const twoRounds = [call('weather'), call('weather'), say('Done')];

test('a branch whose If sends each call its own way answers both', async () => {
	const model = engine.server.model([calls('a1', 'a2'), report]);
	const flow = loop({ model, tools: { a: [ifTrue("$json.args.q === 'a2'"), echo('yes')] } });
	const run = await engine.run(flow.add('No', ...echo('no')).chain(['a', 1], 'No', 'Results'));
	expect(reported(run)).toEqual([[{ no: 'a1' }, { yes: 'a2' }]]);
});

test('the next turn is the first item plus loop, and expressions mean the same on every turn', async () => {
	const model = engine.server.model(twoRounds);
	const instructions = "={{ $json.who }} and {{ $('Start').item.json.who }} on run {{ $runIndex }}";
	const flow = loop({
		model,
		tools: { weather: set("{ value: $('Start').item.json.who }") },
		calls: 'together',
		parameters: { instructions },
	});
	flow.add('After', ...set("{ value: $('Start').item.json.who }")).wire('Agent', 'After');
	const run = await engine.run(
		flow,
		['a', 'b'].map((who) => ({ json: { text: who, who } })),
	);

	expect(run.json('Appender')[0]).toEqual({
		text: 'a',
		who: 'a',
		loop: expect.objectContaining({ version: 1, node: 'Agent', turn: 1 }),
	});
	expect(model.requests.map((body) => body.instructions).sort()).toEqual(
		['a', 'b'].flatMap((who) => [0, 1, 2].map((n) => `${who} and ${who} on run ${n}`)),
	);
	expect(run.json('weather').map(({ value }) => value)).toEqual(['a', 'b', 'a', 'b']);
	expect(run.json('After')).toEqual([{ value: 'a' }, { value: 'b' }]);
});

test('single routing works with an If on has_tool_call, and each answer leaves once', async () => {
	const model = engine.server.model((context) =>
		context.turn > Number(context.userText)
			? say(`done ${context.userText}`)
			: call('weather', { q: 'x' }),
	);
	const flow = loop({
		model,
		tools: { weather: echo('weather') },
		parameters: { routing: 'single' },
	}).unwire('Agent', 'Appender');
	flow.add('If', ...ifTrue('$json.has_tool_call')).chain('Agent', 'If', 'Appender');
	flow
		.add('After', ...set("{ value: $json.text + ' for ' + $('Start').item.json.text }"))
		.wire(['If', 1], 'After');
	const run = await engine.run(flow, ask('2', '0', '1'));
	expect(
		run
			.json('After')
			.map(({ value }) => value)
			.sort(),
	).toEqual(['done 0 for 0', 'done 1 for 1', 'done 2 for 2']);
});

describe('a batch', () => {
	const countdown = (context) =>
		context.turn > Number(context.userText)
			? report(context)
			: call('a', { q: `${context.userText}.${context.turn}` }, { callId: `call_${context.turn}` });

	test.each(['replay', 'previousResponse', 'conversation'])(
		'whose items finish on different turns and share call IDs leaves once, in order (%s)',
		async (state) => {
			const flow = loop({
				model: engine.server.model(countdown),
				tools: { a: echo('a') },
				parameters: { state },
			});
			flow.add('After', ...set("{ value: $('Start').item.json.text }")).wire('Agent', 'After');
			const run = await engine.run(flow, ask('2', '0', '3', '1'));
			expect(reported(run).map((results) => results.map(({ a }) => a).join(' '))).toEqual([
				'2.1 2.2',
				'',
				'3.1 3.2 3.3',
				'1.1',
			]);
			expect(run.json('After').map(({ value }) => value)).toEqual(['2', '0', '3', '1']);
			expect(run.runs('After')).toBe(1);
		},
	);

	test('inside Loop Over Items runs one loop per item', async () => {
		const flow = new Flow().add('Each', ...loopOverItems()).wire('Start', 'Each');
		addLoop(flow, {
			model: engine.server.model(countdown),
			tools: { a: echo('a') },
			from: ['Each', 1],
		});
		const run = await engine.run(flow.wire('Agent', 'Each'), ask('2', '0', '1'));
		expect(reported(run, 'Each')).toEqual([[{ a: '2.1' }, { a: '2.2' }], [], [{ a: '1.1' }]]);
	});

	test('inside Loop Over Items keeps its place, though a branch has a way out to that loop', async () => {
		const flow = new Flow().add('Each', ...loopOverItems()).wire('Start', 'Each');
		const tools = { a: [ifTrue('true'), echo('a')] };
		addLoop(flow, { model: engine.server.model(countdown), tools, from: ['Each', 1] });
		const run = await engine.run(flow.wire('Agent', 'Each').wire(['a', 1], 'Each'), ask('1', '0'));
		expect(reported(run, 'Each')).toEqual([[{ a: '1.1' }], []]);
	});

	test('that is joined by more items while a call waits answers those too', async () => {
		const flow = new Flow().add(
			'Each',
			...base('splitInBatches', 3, { batchSize: 2, options: {} }),
		);
		addLoop(flow.wire('Start', 'Each'), {
			model: engine.server.model(countdown),
			tools: { a: [wait(), echo('a')] },
			parameters: { routing: 'single' },
			from: ['Each', 1],
		});
		flow.add('Ended', ...ifTrue('!$json.has_tool_call')).chain('Agent', 'Ended', 'Each');
		flow.node('Ended').position = [0, -100];
		let run = await engine.run(flow, ask('0', '1', '0', '0'));
		while (run.status === 'waiting') run = await run.resume();
		expect(run.json('Ended')).toHaveLength(4);
	});

	test('that arrives in two parts answers every item', async () => {
		const flow = new Flow().add('If', ...ifTrue("$json.text === '2'")).wire('Start', 'If');
		addLoop(flow, { model: engine.server.model(countdown), tools: { a: echo('a') }, from: 'If' });
		const run = await engine.run(flow.wire(['If', 1], 'Agent'), ask('2', '1'));
		expect(
			reported(run)
				.map((results) => results.map(({ a }) => a).join(' '))
				.sort(),
		).toEqual(['1.1', '2.1 2.2']);
	});
});
