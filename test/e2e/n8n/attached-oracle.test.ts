// The same scripted calls under n8n's AI Agent 3.1 and under our loop, for every kind of attached tool.
import { call, say } from '../../stand-in';
import { binary, PNG } from '../../support/script';
import { base, langchain } from '../../support/stockNodes';
import { attachToBoth, callsIn, offersIn, sideBySide, SIDES } from '../support/oracle';
import { useVendors } from '../support/subNodes';
import { useN8n } from '../support/suite';
import { useBackEnd } from '../support/toolBackEnd';
import { TOOL_KINDS } from '../support/toolKinds';

const suite = useN8n();
const vendors = useVendors(suite);
const world = useBackEnd(suite, vendors);

const OTHER = {
	node: langchain('toolCode', 1.3, { description: 'Other', jsCode: "return 'other'" }),
};

/** Deploys both agents over `tools`. Each run plays `turns(text)`: lists of arguments for the tool under test. */
async function deploy(tool, settings?, options?, typeVersion?) {
	let turnsFor;
	const model = vendors.model('openAi', ({ userText, body, results }) => {
		const { name } = body.tools.find((each) => each.function.name !== 'Other').function;
		let done = results.length;
		const turn = turnsFor(userText).find((calls) => (done -= calls.length) < 0);
		const make = (args) => (args ? call(name, args) : call('Other', { input: 'x' }));
		return turn?.map(make) ?? say(`Done with ${userText}`);
	});
	const flow = attachToBoth(sideBySide(model, { options, typeVersion }), 'Find', tool, settings);
	const deployed = await suite.deploy(attachToBoth(flow, 'Other', OTHER));
	return async (by, texts, turns, session = undefined) => {
		turnsFor = turns;
		[world.ran.length, model.bodies.length] = [0, 0];
		const items = texts.map((text) => ({
			json: { by, text, session: session ?? `${by} ${text}`, loop: 'mine' },
			binary: { data: binary('{}', 'a.bin', 'application/octet-stream') },
		}));
		const run = await deployed.run(items);
		const node = by === 'ours' ? 'Agent' : 'Theirs';
		const lastOf = (text) =>
			model.bodies.findLast(
				({ messages }) =>
					messages.findLast(({ role, content }) => role === 'user' && typeof content === 'string')
						.content === text,
			);
		const bodies = texts.map(lastOf);
		const runs = run.execution.data.resultData.runData[node] ?? [];
		return {
			error: run.error?.message,
			ran: world.ran.toSorted(),
			bodies,
			calls: bodies.map((body) => body && callsIn(body)),
			results: run.error ? [] : run.json(node),
			hints: (runs.at(-1)?.hints ?? [])
				.map(({ message }) => message)
				.filter((message) => !message.startsWith('Tools were used'))
				.join(),
		};
	};
}

async function onBothSides(play, ...how) {
	const runs = {};
	for (const side of SIDES) runs[side] = await play(side, ...how);
	expect(runs.ours.error).toBeUndefined();
	return runs;
}

const meanings = (calls) => calls.map(({ args, meaning }) => ({ args, meaning }));
const holding = (text) => expect.objectContaining({ content: expect.stringContaining(text) });

describe.each(TOOL_KINDS)('$label $version', (kind) => {
	const { args, mark, version } = kind;
	const make = () => kind.make(world, version, 'Find');
	const marksOf = (people, text) => (kind.asks ? people.map((who) => mark(who, text)).sort() : []);
	// Where a node passes the item on, or is one of ours, the AI Agent shows the model more than the result.
	const isAlike = !kind.isBrokenThere && !kind.passesItemOn && !kind.isTrimmed;
	let play;
	beforeAll(async () => {
		play = await deploy(make());
	});

	test("one call, two in a turn and one after another tool's", async () => {
		const turns = [[args('one')], [args('two'), args('three')], [undefined], [args('four')]];
		const { ours, theirs } = await onBothSides(play, ['solo'], () => turns);
		const people = ['one', 'two', 'three', 'four'];
		expect(ours.ran).toEqual(marksOf(people, 'solo'));
		expect(ours.calls[0].filter(({ name }) => name !== 'Other')).toEqual(
			people.map((who) => holding(kind.passesItemOn ? who : mark(who, 'solo'))),
		);
		expect(offersIn(ours.bodies[0])).toEqual(offersIn(theirs.bodies[0]));
		expect(ours.hints).toEqual(
			kind.isDirect ? '' : expect.stringMatching(/Find.*one at a time, because/),
		);
		if (kind.isBrokenThere) return expect(theirs.ran).toEqual([]);

		expect(ours.ran).toEqual(theirs.ran);
		if (kind.passesItemOn) {
			const own = ({ meaning: { by, text, session, loop, toolCallId, ...rest } }) => rest;
			expect(ours.calls[0].map(own)).toEqual(theirs.calls[0].map(own));
			expect(JSON.stringify(ours.calls)).not.toMatch(/solo|toolCallId/);
		}
		if (!isAlike) return;
		expect(meanings(ours.calls[0])).toEqual(meanings(theirs.calls[0]));
		const steps = ({ results }) =>
			results[0].intermediateSteps.map(({ action }) => [
				action.tool,
				action.type,
				Object.keys(action),
			]);
		expect(steps(ours)).toEqual(steps(theirs));

		const held = [];
		for (const side of SIDES) {
			const { bodies, calls } = await play('theirs', ['again'], () => [], `${side} solo`);
			const said = bodies[0].messages.filter(
				({ role, tool_calls }) => role !== 'tool' && !tool_calls,
			);
			held.push({ said, calls: meanings(calls[0]) });
		}
		// The AI Agent remembers the calls of its last turn only.
		const calls = meanings(ours.calls[0]);
		expect(held).toEqual([
			{ said: held[1].said, calls: calls.slice(-1) },
			{ said: held[0].said, calls },
		]);
	});

	test('two items', async () => {
		const turns = (text) => [[args(`${text}1`), args(`${text}2`)]];
		const ours = await play('ours', ['ann', 'bob'], turns);
		const each = (make) => ['ann', 'bob'].map((text) => make([`${text}1`, `${text}2`], text));
		expect(ours.error ?? ours.ran).toEqual(each(marksOf).flat());
		expect(ours.calls).toEqual(
			each((people, text) =>
				people.map((who) => holding(kind.passesItemOn ? who : mark(who, text))),
			),
		);
		if (kind.isBrokenThere) return;
		const theirs = await play('theirs', ['ann', 'bob'], turns);
		expect(ours.ran).toEqual(theirs.ran);
		// The AI Agent puts the first item's calls before the second's.
		if (isAlike)
			expect(ours.calls.map(meanings)).toEqual(
				theirs.calls.map((calls) => meanings(calls.slice(-2))),
			);
	});

	if (kind.fails) {
		const isAlikeInFailure = !kind.isBrokenThere && !kind.hidesErrorsThere;

		test('a failure', async () => {
			const { ours, theirs } = await onBothSides(play, ['bad'], () => [
				[args('fail'), args('one')],
			]);
			expect(ours.calls[0]).toMatchObject([
				{ meaning: 'error', content: expect.stringContaining(kind.cause) },
				holding(mark('one', 'bad')),
			]);
			expect(ours.ran).toEqual(marksOf(['fail', 'one'], 'bad'));
			if (isAlikeInFailure)
				expect([ours.ran, meanings(ours.calls[0])]).toEqual([
					theirs.ran,
					meanings(theirs.calls[0]),
				]);
		});

		test('Retry On Fail', async () => {
			const retrying = await deploy(make(), {
				retryOnFail: true,
				maxTries: 3,
				waitBetweenTries: 1,
			});
			const turns = () => [[args('flaky'), args('fail'), args('one')]];
			const { ours, theirs } = await onBothSides(retrying, ['bad'], turns);
			expect(ours.ran).toEqual(marksOf(['flaky', 'flaky', 'fail', 'fail', 'fail', 'one'], 'bad'));
			expect(ours.calls[0]).toMatchObject([
				holding(mark('flaky', 'bad')),
				{ meaning: 'error' },
				holding(mark('one', 'bad')),
			]);
			if (isAlikeInFailure && !kind.retriesTwiceOverThere)
				expect([ours.ran, meanings(ours.calls[0])]).toEqual([
					theirs.ran,
					meanings(theirs.calls[0]),
				]);
		});
	}

	if (kind.files) {
		test('a file reaches the model as a file, which it does not under the AI Agent', async () => {
			const { ours, theirs } = await onBothSides(play, ['pic'], () => [[args('file')]]);
			expect(ours.ran).toEqual(theirs.ran);
			const image = `"url":"data:image/png;base64,${PNG.toString('base64')}"`;
			expect([theirs, ours].map(({ bodies }) => JSON.stringify(bodies).includes(image))).toEqual([
				false,
				true,
			]);
			if (kind.label.startsWith('MCP'))
				expect(ours.calls[0][0].content).toMatch(/"file".*"pixels":1/);
		});
	}
});

describe.each(['httpRequestTool', 'graphqlTool'])('%s', (type) => {
	const sent = [];
	beforeAll(() => suite.server.route('POST', `/${type}`, ({ body }) => (sent.push(body), [])));
	const tool = (expression) => {
		const [url, json] = [
			`${suite.server.origin}/${type}`,
			`={{ JSON.stringify({ got: ${expression} }) }}`,
		];
		const parameters =
			type === 'graphqlTool'
				? { endpoint: url, requestFormat: 'json', query: 'q', variables: json }
				: { url, method: 'POST', sendBody: true, specifyBody: 'json', jsonBody: json };
		return { node: base(type, type === 'graphqlTool' ? 1.1 : 4.2, parameters) };
	};
	const got = async (play, side, ...calls) => {
		sent.length = 0;
		const run = await play(
			side,
			['solo'],
			() => calls.map((args) => [args]),
			`${side}${Math.random()}`,
		);
		return run.error ?? sent.map((body) => (body.variables ?? body).got);
	};

	test('a JSON argument may be empty, or written as text', async () => {
		const play = await deploy(tool("$fromAI('fields', '', 'json')"));
		const given = [[], {}, '{"a":2}', { a: '[1]' }].map((fields) => ({ fields }));
		expect(await got(play, 'ours', ...given)).toEqual([[], {}, { a: 2 }, { a: '[1]' }]);
	});

	test('sees the same fields on every turn, and the same of its surroundings', async () => {
		const reads = `[$fromAI('a'), Object.keys($json), $json.loop, $now.year, $today.year, $workflow.name, $execution.mode,
			$vars.x, $if(true, 1, 2), $ifEmpty('', 1), $jmespath($json, 'text'), $min(1, 2), $max(1, 2)]`;
		const play = await deploy(tool(reads));
		const calls = [{ a: '1' }, { a: '2' }];
		const theirs = await got(play, 'theirs', ...calls);
		expect([theirs.length, await got(play, 'ours', ...calls)]).toEqual([2, theirs]);
	});

	test("finds an earlier node's item on every turn, where the AI Agent loses it after the first", async () => {
		const play = await deploy(tool("[$fromAI('a'), $('Start').item.json.text][1] ?? ''"));
		const calls = [{ a: '1' }, { a: '2' }];
		expect(await got(play, 'ours', ...calls)).toEqual(['solo', 'solo']);
		expect(await got(play, 'theirs', ...calls)).toEqual(['solo']);
	});

	test("an argument hides the item's field of its name, but not in node version 1", async () => {
		const clashing = tool("[$json.text, $fromAI('text')]");
		const [current, first] = [await deploy(clashing), await deploy(clashing, {}, {}, 1)];
		const seen = [];
		for (const [play, side] of [
			[current, 'theirs'],
			[current, 'ours'],
			[first, 'ours'],
		])
			seen.push(...(await got(play, side, { text: 'asked' })));
		expect(seen).toEqual([
			['asked', 'asked'],
			['asked', 'asked'],
			['solo', 'asked'],
		]);
	});

	test("reads the item's files", async () => {
		const play = await deploy(
			tool("[$fromAI('a'), $binary.data.fileName]"),
			{},
			{},
			type === 'graphqlTool' ? 1 : 2,
		);
		expect(await got(play, 'ours', { a: '1' })).toEqual([['1', 'a.bin']]);
	});

	test("an argument that was not asked for does not replace the item's field", async () => {
		const play = await deploy(tool("[$fromAI('a'), $json.session]"));
		expect(JSON.stringify(await got(play, 'ours', { a: '1', session: 'stolen' }))).not.toContain(
			'stolen',
		);
	});
});

describe('the option Calls', () => {
	const kindNamed = (name) => TOOL_KINDS.findLast(({ label }) => label === name);

	test.each([
		['GraphQL', ''],
		['a vector store', expect.stringContaining('one at a time')],
	])('on Together, %s gives each call its own result', async (name, hints) => {
		const { make, version, args, mark } = kindNamed(name);
		const play = await deploy(make(world, version, 'Find'), {}, { calls: 'together' });
		const ours = await play('ours', ['solo'], () => [[args('one'), args('two')]]);
		expect(ours).toMatchObject({
			hints,
			calls: [['one', 'two'].map((who) => holding(mark(who, 'solo')))],
		});
	});
});

test('a variable that is not known to be the same sends a tool through the engine', async () => {
	const url = `=${world.url}/{{ $fromAI('who') }}{{ $runIndex }}?$select=all`;
	const play = await deploy({ node: base('httpRequestTool', 4.2, { url }) });
	const { ours, theirs } = await onBothSides(play, ['solo'], () => [[{ who: 'a' }, { who: 'b' }]]);
	expect([ours.ran, ours.hints]).toEqual([theirs.ran, expect.stringContaining('read $runIndex')]);
});

test.each(['HTTP Request', 'GraphQL'])(
	'%s with an error output gives its results and errors',
	async (name) => {
		const { make, version, args } = TOOL_KINDS.findLast(({ label }) => label === name);
		const play = await deploy(make(world, version), { onError: 'continueErrorOutput' });
		const { calls } = await play('ours', ['bad'], () => [[args('one'), args('fail')]]);
		expect(calls[0]).toEqual([holding('one-one'), holding('Order 7 is closed')]);
	},
);

test("an item's field does not fill an argument that the model left out", async () => {
	const node = langchain('toolCode', 1.2, {
		specifyInputSchema: true,
		jsonSchemaExample: '{"who":"a","session":"b"}',
		jsCode: 'return JSON.stringify([query, $runIndex][0])',
	});
	const { calls } = await (await deploy({ node }))('ours', ['solo'], () => [[{ who: 'ann' }]]);
	expect(calls[0]).toMatchObject([{ content: '{"who":"ann"}' }]);
});

test("a service's own error object reaches the model whole", async () => {
	const error = { name: 'ValidationError', field: 'zip' };
	suite.server.route('GET', '/invalid', () => ({ error }));
	const play = await deploy({
		node: base('httpRequestTool', 4.2, { url: `${suite.server.origin}/invalid` }),
	});
	const { ours, theirs } = await onBothSides(play, ['solo'], () => [[{}]]);
	expect([ours, theirs].map(({ calls }) => JSON.parse(calls[0][0].content))).toEqual([
		[{ error }],
		[{ error }],
	]);
});

test('a tool that is set to stop the workflow does so', async () => {
	const { make, version, args } = TOOL_KINDS[0];
	const play = await deploy(make(world, version), { onError: 'stopWorkflow' });
	const errors = [];
	for (const side of SIDES) errors.push((await play(side, ['bad'], () => [[args('fail')]])).error);
	expect(errors).toEqual([expect.any(String), errors[0]]);
	const first = await deploy(make(world, version), { onError: 'stopWorkflow' }, {}, 1);
	expect((await first('ours', ['bad'], () => [[args('fail')]])).calls).toMatchObject([
		[{ meaning: 'error' }],
	]);
});

test('with Remember on questions and answers, the memory holds no calls', async () => {
	const play = await deploy({ node: langchain('toolThink', 1.1) }, {}, { remember: 'answers' });
	const first = await play('ours', ['solo'], () => [[{ input: 'Hm' }]]);
	expect(first.results[0].intermediateSteps).toMatchObject([
		{ action: { tool: 'Find', toolInput: { input: 'Hm' } }, observation: 'Hm' },
	]);
	for (const side of SIDES) {
		const { bodies } = await play(side, [side], () => [], 'ours solo');
		expect(bodies[0].messages.slice(0, 2)).toEqual([
			{ role: 'user', content: 'solo' },
			{ role: 'assistant', content: 'Done with solo' },
		]);
	}
});
