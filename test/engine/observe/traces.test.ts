import { trace } from '@opentelemetry/api';

import { call, fault, reply, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool, wait } from '../../support/engineNodes';
import { after, until } from '../../support/script';
import { outline, useTraceReceiver } from '../../support/traceReceiver';
import { addLoop, ask, generation, loop } from '../../support/workflow';

const engine = useEngine();
const receiver = useTraceReceiver();
const options = { exportTraces: true };
const echo = () => tool(({ args }) => ({ found: args.q }));

function run(flow, items = ask('Hello'), credential = {}) {
	for (const node of flow.nodes.filter(({ parameters }) => parameters.options?.exportTraces))
		node.credentials = { responsesTracingApi: { id: '3', name: 'Traces' } };
	const responsesTracingApi = { backEnd: 'other', url: receiver.url, ...credential };
	return engine.run(flow, items, { credentials: { responsesTracingApi } });
}
const named = (start) => receiver.spans.filter(({ name }) => name.startsWith(start));
const traceIds = () => new Set(receiver.spans.map(({ traceId }) => traceId));
const answering = (...steps) => engine.server.model([...steps, say('The answer')]);

test('each item is a trace, with a span for the agent, each turn and each call', async () => {
	const model = answering([call('a', { q: '1' }), call('a', { q: '2' })]);
	const prices = { values: [{ model: '', input: 1000, output: 2000 }] };
	const flow = loop({
		model,
		tools: { a: echo() },
		parameters: { options: { ...options, prices } },
	});
	const items = ['one', 'two'].map((sessionId) => ({ json: { text: 'Hello', sessionId } }));
	const done = (await run(flow, items)).json('Agent');

	expect(done.map(({ warnings, cost }) => [warnings, cost])).toEqual(
		Array(2).fill([undefined, undefined]),
	);
	const traces = [...Map.groupBy(receiver.spans, ({ traceId }) => traceId).values()];
	expect(traces.map((spans) => outline(spans))).toEqual(
		Array(2).fill([
			'invoke_agent Agent',
			'  chat',
			'  execute_tool a',
			'  execute_tool a',
			'  chat',
		]),
	);
	expect(
		traces.map((spans) => [...new Set(spans.map((each) => each.attributes['session.id']))]),
	).toEqual([['one'], ['two']]);
	const [first, second] = named('chat').map(({ attributes }) => attributes);
	expect(first).toMatchObject({
		'gen_ai.operation.name': 'chat',
		'gen_ai.provider.name': 'openai',
		'gen_ai.request.model': model.name,
		'gen_ai.conversation.id': 'one',
		'gen_ai.usage.cost':
			(first['gen_ai.usage.input_tokens'] + 2 * first['gen_ai.usage.output_tokens']) / 1000,
	});
	expect(first['gen_ai.usage.input_tokens'] + second['gen_ai.usage.input_tokens']).toBe(
		done[0].usage.input_tokens,
	);
	expect(trace.getTracer('n8n').startSpan('own').isRecording()).toBe(false);
});

test('a trace is one across a Wait, and is sent once, at the end', async () => {
	const model = answering(call('pause'), call('a', { q: '1' }));
	const tools = { pause: [wait(), tool(() => ({ ok: 1 }))], a: echo() };
	const paused = await run(loop({ model, tools, parameters: { options } }));
	expect([paused.status, receiver.spans]).toEqual(['waiting', []]);
	await paused.resume();
	expect([traceIds().size, outline(receiver.spans)]).toEqual([
		1,
		[
			'invoke_agent Agent',
			'  chat',
			'  execute_tool pause',
			'  chat',
			'  execute_tool a',
			'  chat',
		],
	]);
});

test.each([
	['has no option of its own', {}],
	['exports too', options],
])('an agent in a branch that %s stands under the call that it serves', async (_name, own) => {
	const inner = engine.server.model([call('pause'), ({ userText }) => say(`About ${userText}`)]);
	const outer = answering([call('expert', { q: 'cats' }), call('expert', { q: 'dogs' })]);
	const flow = loop({
		model: outer,
		tools: { expert: tool((json) => json) },
		parameters: { options },
	});
	const parameters = { message: '={{ $json.args.q }}', options: own };
	const tools = { pause: [wait(), tool(() => ({ ok: 1 }))] };
	addLoop(flow.unwire('expert', 'Results'), {
		model: inner,
		tools,
		parameters,
		suffix: ' 2',
		from: 'expert',
	});
	let result = await run(flow.wire('Agent 2', 'Results'), undefined, { sendContent: true });
	while (result.status === 'waiting') result = await result.resume();

	const nested = [
		'    invoke_agent Agent 2',
		'      chat',
		'      execute_tool pause',
		'      chat',
	];
	const each = ['  execute_tool expert', ...nested];
	expect(outline(receiver.spans)).toEqual([
		'invoke_agent Agent',
		'  chat',
		...each,
		...each,
		'  chat',
	]);
	expect([traceIds().size, receiver.spans.length]).toEqual([1, 13]);
	for (const { parentId, attributes } of named('invoke_agent Agent 2')) {
		const served = receiver.spans.find(({ spanId }) => spanId === parentId).attributes;
		expect(attributes['gen_ai.output.messages']).toContain(
			JSON.parse(served['gen_ai.tool.call.arguments']).q,
		);
	}
});

describe('what is said', () => {
	const WORDS = [
		'MESSAGE',
		'INSTRUCTIONS',
		'ARGUMENT',
		'RESULT',
		'The answer',
		'FAULT',
		'BROKEN',
		'INVENTED',
	];
	function talkative() {
		const busy = fault.status(500, { message: `FAULT for ${engine.server.apiKey}` });
		const model = answering(
			after(busy, [call('a', { q: 'ARGUMENT' }), call('b'), call('INVENTED')]),
		);
		const tools = {
			a: tool(() => ({ is: 'RESULT trace-secret' })),
			b: tool(() => ({ error: 'BROKEN' })),
		};
		return loop({ model, tools, parameters: { instructions: 'INSTRUCTIONS', options } });
	}

	test.each(['other', 'phoenix'].flatMap((backEnd) => [false, true].map((on) => [backEnd, on])))(
		'reaches %s only if the credential says so (%s), and a key never',
		async (backEnd, sendContent) => {
			await run(talkative(), ask('MESSAGE'), { backEnd, sendContent, apiKey: 'trace-secret' });
			const [{ raw }] = receiver.requests;
			expect(WORDS.filter((word) => raw.includes(word))).toEqual(sendContent ? WORDS : []);
			expect([engine.server.apiKey, 'trace-secret'].filter((key) => raw.includes(key))).toEqual([]);
			expect(outline(receiver.spans)).toContain('  execute_tool b !');
			expect(named('chat')[0].events).toMatchObject([
				{ name: 'failed_attempt', 'error.type': 'server' },
			]);
		},
	);
});

describe('a failure', () => {
	test('of the model is sent before it stops the workflow', async () => {
		const result = await run(generation(engine.server.model([fault.status(400)]), { options }));
		expect([result.status, outline(receiver.spans)]).toEqual([
			'error',
			['invoke_agent Generation !', '  chat !'],
		]);
	});

	test("of a tool's node is sent when the execution ends", async () => {
		const broken = tool(() => Promise.reject(new Error('down')));
		const result = await run(
			loop({ model: answering(call('a')), tools: { a: broken }, parameters: { options } }),
		);
		await until(() => receiver.spans.length > 0);
		expect([result.status, outline(receiver.spans)]).toEqual([
			'error',
			['invoke_agent Agent !', '  chat', '  execute_tool a !'],
		]);
	});

	test("within a nested agent's tool leaves that agent's steps in the trace", async () => {
		const flow = loop({
			model: answering(call('expert')),
			tools: { expert: tool((json) => json) },
			parameters: { options },
		});
		const tools = { a: tool(() => Promise.reject(new Error('down'))) };
		const inner = {
			model: answering(call('a')),
			tools,
			parameters: { message: 'Go' },
			suffix: ' 2',
			from: 'expert',
		};
		await run(addLoop(flow.unwire('expert', 'Results'), inner).wire('Agent 2', 'Results'));
		await until(() => receiver.spans.length > 0);
		expect(outline(receiver.spans).slice(2)).toEqual([
			'  execute_tool expert !',
			'    invoke_agent Agent 2 !',
			'      chat',
			'      execute_tool a !',
		]);
	});

	test('that is retried goes on in the same trace, and counts no turn twice', async () => {
		const model = engine.server.model([call('a'), after(fault.status(400), say('Now'))]);
		const settings = { retryOnFail: true, waitBetweenTries: 1 };
		await run(loop({ model, tools: { a: echo() }, parameters: { options }, settings }));
		expect([traceIds().size, outline(receiver.spans)]).toEqual([
			1,
			[
				'invoke_agent Agent !',
				'  chat',
				'  execute_tool a',
				'  chat !',
				'invoke_agent Agent',
				'  chat',
			],
		]);
	});
});

describe('a back end', () => {
	const basic = `Basic ${Buffer.from('pk:sk-key').toString('base64')}`;
	const LANGFUSE = [
		'/api/public/otel/v1/traces',
		{ authorization: basic, 'x-langfuse-ingestion-version': '4' },
	];
	test.each([
		['langfuse', '', ...LANGFUSE],
		['langfuse', '/api/public/otel/', ...LANGFUSE],
		['langsmith', '', '/otel/v1/traces', { 'x-api-key': 'sk-key', 'langsmith-project': 'Shop' }],
		['phoenix', '/s/team', '/s/team/v1/traces', { authorization: 'Bearer sk-key' }],
		['other', '/v1/traces?team=1', '/v1/traces?team=1', { 'x-team': 'a' }],
	])('%s at "%s" gets its path and headers', async (backEnd, tail, path, headers) => {
		const keys = { publicKey: 'pk', apiKey: 'sk-key', project: 'Shop', headers: '{"X-Team":"a"}' };
		await run(generation(answering(), { options }), undefined, {
			backEnd,
			url: receiver.url + tail,
			...keys,
		});
		expect(receiver.requests).toMatchObject([
			{ path, headers: { ...headers, 'content-type': 'application/x-protobuf' } },
		]);
	});

	test.each([
		['refuses', (response) => response.writeHead(401).end('secret'), /not sent: .* status 401/],
		['redirects', (response) => response.writeHead(307, { location: '/' }).end(), /status 307/],
		[
			'is a web page',
			(response) => response.setHeader('content-type', 'text/html').end(),
			/web page/,
		],
		['hangs up', (response) => response.destroy(), /cannot be reached/],
		['never answers', () => {}, /slow to answer/],
	])('that %s costs a warning, and not the answer', async (_name, answer, warning) => {
		receiver.answer = answer;
		const [item] = (await run(generation(answering(), { options }))).json('Generation');
		expect([item.text, item.warnings]).toEqual(['The answer', [expect.stringMatching(warning)]]);
		expect(item.warnings[0]).not.toMatch(/127\.0|secret/);
	});

	test('that is slow is waited for once in an execution, and still gets each trace', async () => {
		const held = [];
		receiver.answer = (response) => held.push(response);
		const model = engine.server.model(({ userText, turn }) =>
			turn > Number(userText) ? reply(say('Done')) : call('a'),
		);
		const timers = jest.spyOn(global, 'setTimeout');
		const result = await run(
			loop({ model, tools: { a: echo() }, parameters: { options } }),
			ask('0', '1', '2'),
		);
		const waits = timers.mock.calls.map(([, ms]) => ms).filter((ms) => ms > 1000 && ms <= 2000);
		timers.mockRestore();
		await until(() => held.length === 3);
		expect([waits.length, result.json('Agent').map(({ warnings }) => warnings.length)]).toEqual([
			1,
			[1, 1, 1],
		]);
	});

	test('without an address is a hint where the item has no warnings', async () => {
		const flow = generation(answering(), { options: { ...options, resultFields: 'output' } });
		const result = await run(flow, undefined, { url: '' });
		expect(result.json('Generation')).toEqual([{ output: 'The answer' }]);
		expect(result.hints('Generation')).toEqual([expect.stringMatching(/not sent: .*Base URL/)]);
	});
});
