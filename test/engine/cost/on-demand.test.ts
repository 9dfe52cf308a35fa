import pick from 'lodash/pick';

import { call, fault, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { describeRecorded, recording } from '../../support/recorded';
import { report, reported } from '../../support/script';
import { ask, fn, loop } from '../../support/workflow';

const engine = useEngine();
const options = { toolsOnDemand: true };
const tools = () => ({ a: tool(() => ({ ok: 1 })), b: tool(() => ({ ok: 2 })) });
const offered = ({ tools }) =>
	tools.map(({ name, type, defer_loading }) => (name ?? type) + (defer_loading ? '?' : ''));
const lookup = [
	{ type: 'tool_search_call', execution: 'server', call_id: null, arguments: { paths: ['a'] } },
	{
		type: 'tool_search_output',
		execution: 'server',
		call_id: null,
		status: 'completed',
		tools: [],
	},
];

test("functions and the input's tools are deferred, but not one that is forced or ends the loop", async () => {
	const model = engine.server.model([
		call('b'),
		[...lookup, call('a', {}, { namespace: 'a' })],
		report,
	]);
	const flow = loop({
		model,
		tools: { ...tools(), other: tool(() => ({})) },
		functions: [fn('a'), fn('b'), fn('end', {}, { endsLoop: true })],
		parameters: { options: { ...options, toolName: 'b', toolsFromInput: true } },
	});
	const run = await engine.run(flow, [
		{ json: { text: 'Hi', tools: [{ name: 'c', parameters: {} }] } },
	]);
	expect([reported(run), run.json('Agent')[0].warnings]).toEqual([
		[[{ ok: 2 }, { ok: 1 }]],
		undefined,
	]);
	expect(model.requests.map(offered)).toEqual(
		Array(3).fill(['a?', 'b', 'end', 'c?', 'tool_search']),
	);
});

test('a call from before the option was on gets its namespace', async () => {
	const model = engine.server.model(() => say('Done'));
	const history = JSON.stringify([
		{ role: 'user', content: 'Earlier' },
		call('a', {}, { callId: 'old' }),
		{ type: 'function_call_output', call_id: 'old', output: '1' },
	]);
	await engine.run(
		loop({ model, tools: tools(), parameters: { options: { ...options, history } } }),
	);
	expect(model.requests[0].input[1]).toMatchObject({ name: 'a', namespace: 'a' });
});

describe('a server that lacks it', () => {
	test.each([
		[400, "Tool 'tool_search' is not supported with gpt-4.1."],
		[400, "Unknown parameter: 'tools[0].defer_loading'."],
		[422, 'Failed to deserialize the JSON body: data did not match any variant of ToolDefinition'],
		[500, 'unsupported tool type: tool_search'],
	])('and says %i %s gets all tools, with a warning', async (status, message) => {
		const model = engine.server.model(({ body, turn, ...rest }) =>
			offered(body).includes('tool_search')
				? fault.status(status, { message })
				: turn === 1
					? call('a')
					: report(rest),
		);
		const run = await engine.run(
			loop({ model, tools: tools(), parameters: { options: { ...options, maxRetries: 0 } } }),
		);
		expect(model.requests.map(offered)).toEqual([
			['a?', 'b?', 'tool_search'],
			['a', 'b'],
			['a', 'b'],
		]);
		expect([reported(run), run.json('Agent')[0].warnings]).toEqual([
			[[{ ok: 1 }]],
			[expect.stringContaining('sent all of them')],
		]);
	});

	test('and takes over as the fallback gets no lookups or namespaces', async () => {
		const first = engine.server.model([
			[...lookup, call('a', {}, { namespace: 'a' })],
			fault.status(503),
		]);
		const second = engine.server.model((turn) =>
			/tool_search|namespace/.test(JSON.stringify(turn.body)) ? fault.status(400) : report(turn),
		);
		const parameters = { options: { ...options, fallbackModel: second.name, maxRetries: 0 } };
		expect(reported(await engine.run(loop({ model: first, tools: tools(), parameters })))).toEqual([
			[{ ok: 1 }],
		]);
	});

	test('and drops it without a word is found out by its echo', async () => {
		const output = [say('Done')];
		const body = {
			id: 'resp_1',
			status: 'completed',
			output,
			tools: [{ type: 'function', name: 'a' }],
		};
		engine.server.route('POST', '/dropping/responses', () => ({ status: 200, body }));
		const credential = { url: `${engine.server.origin}/dropping` };
		const run = await engine.run(
			loop({ model: 'any', tools: tools(), parameters: { options } }),
			undefined,
			{ credential },
		);
		expect(run.json('Agent')[0].warnings).toEqual([expect.stringContaining('sent all of them')]);
	});

	test('is not blamed for another refusal', async () => {
		const model = engine.server.model([fault.status(400, { message: 'No temperature here' })]);
		const run = await engine.run(loop({ model, tools: tools(), parameters: { options } }));
		expect([run.error.message, run.error.context.details.warnings]).toEqual([
			'No temperature here',
			undefined,
		]);
	});
});

describeRecorded('with recorded replies', () => {
	test.each(['round-trip', 'gpt-5-6'])(
		'%s runs, and our requests have the form that OpenAI took',
		async (name) => {
			const recorded = recording(`tool-search-openai-native-tool-search-${name}`);
			const sent = [];
			engine.server.route(
				'POST',
				`/${name}/responses`,
				({ body }) => recorded[sent.push(body) - 1].response,
			);
			const [search, ...functions] = recorded[0].request.body.tools;
			const flow = loop({
				model: 'any',
				tools: Object.fromEntries(functions.map((each) => [each.name, tool(({ args }) => args)])),
				functions: functions.map(({ name, description, parameters }) => ({
					name,
					description,
					define: 'schema',
					schema: JSON.stringify(parameters),
				})),
				parameters: { options },
			});
			const run = await engine.run(flow, ask('Rate?'), {
				credential: { url: `${engine.server.origin}/${name}` },
			});

			const [{ text, warnings }] = run.json('Agent');
			expect([text, warnings]).toEqual([expect.stringContaining('0.92'), undefined]);
			expect(run.json('get_exchange_rate')).toEqual([{ from_currency: 'USD', to_currency: 'EUR' }]);
			expect(sent.map((body) => body.tools)).toEqual(Array(2).fill([...functions, search]));
			const form = (item) => pick(item, 'type', 'id', 'call_id', 'execution', 'namespace', 'tools');
			expect(sent[1].input.slice(1, -1).map(form)).toEqual(
				recorded[0].response.body.output.map(form),
			);
		},
	);
});
