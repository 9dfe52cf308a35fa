// Replies that must not change data in silence, and ordinary ones that must not be refused.
import { useEngine } from '../../support/engine';
import {
	added,
	completed,
	delta,
	done,
	event,
	functionCall,
	json,
	message,
	refusal,
	response,
	sse,
	useReplies,
} from '../../support/rawServer';

const { generate, converse } = useReplies(useEngine());
const FINE = response(message('Fine'));
const type = (name, extra = {}) => ({ type: name, ...extra });

describe('arguments', () => {
	const send = (text, schema) =>
		converse([response(functionCall(text)), FINE], { properties: { v: schema } });

	test.each([
		['{"v":9007199254740993}', type('integer'), '9007199254740993'],
		['{"v":9007199254740993}', type('string'), '9007199254740993'],
		['{"v":"9007199254740993"}', type('integer'), '9007199254740993'],
		['{"v":9007199254740991}', type('integer'), 9007199254740991],
		[
			'{"v":[1,-9007199254740993]}',
			type('array', { items: type('integer') }),
			[1, '-9007199254740993'],
		],
		['{"v":1234567890123456.78}', type('number'), '1234567890123456.78'],
		['{"v":1e999}', type('number'), '1e999'],
		['{"v":0.30000000000000004}', type('number'), 0.30000000000000004],
		['{"v":"id 9007199254740993"}', type('string'), 'id 9007199254740993'],
		["{'v': 9007199254740993,}", type('integer'), '9007199254740993'],
		['{"v":"3"}', type('integer'), 3],
		['{"v":"3"}', type('string'), '3'],
		['{"v":"3"}', { anyOf: [type('integer'), type('string')] }, '3'],
		['{"v":" -2.50 "}', type('number'), -2.5],
		['{"v":1.10}', type('string'), '1.10'],
		['{"v":"False"}', type('boolean'), false],
		['{"v":"null"}', type('integer'), undefined],
		['{"v":"null"}', type('string'), 'null'],
		['{"v":"Celsius"}', type('string', { enum: ['celsius', 'kelvin'] }), 'celsius'],
		['{"v":"[\\"1\\",2]"}', type('array', { items: type('integer') }), [1, 2]],
		['{"v":"{\\"n\\":1}"}', type('object', { properties: { n: type('integer') } }), { n: 1 }],
		['{"v":"{\\"n\\":1}"}', type('string'), '{"n":1}'],
		['"{\\"v\\":1}"', type('integer'), 1],
		['```json\n{"v":1}\n```', type('integer'), 1],
		['{}{"v":1}', type('integer'), 1],
		['{"v":1}{"v":1}', type('integer'), 1],
		['{"v":"two\nlines"}', type('string'), 'two\nlines'],
		["{'v': True}", type('boolean'), true],
		['null', type('integer'), undefined],
		[{ v: 1 }, type('integer'), 1],
	])('%j for %j reach the branch as %j', async (text, schema, v) => {
		const { args, requests } = await send(text, schema);
		expect(args).toEqual([{ v }]);
		expect(JSON.parse(requests[1].input[1].arguments)).toEqual(expect.any(Object));
	});

	test.each([
		['{"v":"3.5"}', type('integer')],
		['{"v":"three"}', type('integer')],
		['{"v":"1,000"}', type('number')],
		['{"v":"007"}', type('integer')],
		['{"v":""}', type('integer')],
		['{"v":"yes"}', type('boolean')],
		['{"v":1}', type('boolean')],
		['{"v":"a, b"}', type('array', { items: type('string') })],
		['{"v":"AB"}', type('string', { enum: ['ab', 'Ab'] })],
		['{"v":9007199254740993}', type('integer', { maximum: 10 })],
		['{"v":1,"v":2}', type('integer')],
		['{"v":1}{"v":2}', type('integer')],
		['{"v":12', type('integer')],
		['{"v":NaN}', type('number')],
		['{"v":"C:\\Windows"}', type('string')],
	])('%j for %j go back to the model', async (text, schema) => {
		const { args, requests, result } = await send(text, schema);
		expect([args, result.text]).toEqual([[], 'Fine']);
		expect(requests[1].input.at(-1).output).toMatch(/call the function again/i);
	});

	test('that come as an object keep their digits', async () => {
		const body = JSON.stringify(response(functionCall({ v: 1 }))).replace(
			':1}',
			':9007199254740993}',
		);
		const { args } = await converse([json(body), FINE], { properties: { v: type('integer') } });
		expect(args).toEqual([{ v: '9007199254740993' }]);
	});

	test('structured output keeps its digits too', async () => {
		const structuredOutput = { values: { define: 'example', example: '{"order":1}' } };
		const { result, error } = await generate([response(message('{"order":9007199254740993}'))], {
			parameters: { options: { structuredOutput } },
		});
		expect(error ?? result.json_output).toEqual({ order: '9007199254740993' });
	});
});

describe('a streamed call runs once, with its arguments, where', () => {
	const whole = functionCall('{"v":1}');
	const blank = functionCall('', { status: 'in_progress' });
	const piece = (text, fields = {}) =>
		event('function_call_arguments.delta', {
			delta: text,
			item_id: 'fc_1',
			output_index: 0,
			...fields,
		});
	const said = message('One moment');

	test.each([
		['the last event lists only the message', [done(said), done(whole, 1), completed(said)]],
		['the last event lists nothing', [done(whole), completed([])]],
		['the last event has no response', [done(whole), event('completed')]],
		['only the last event has it', [done(said), completed([said, whole])]],
		[
			'only the deltas have arguments',
			[added(blank), piece('{"v"'), piece(':1}'), done(blank), completed(blank)],
		],
		['the last event has {}', [added(blank), piece('{"v":1}'), completed(functionCall('{}'))]],
		['the last event cuts them short', [done(whole), completed(functionCall('{"v":'))]],
		['the events cut them short', [added(blank), piece('{"v"'), completed(whole)]],
		['the item is never done', [added(blank), piece('{"v":1}'), completed([])]],
		[
			'only the done event has them',
			[
				added(blank),
				event('function_call_arguments.done', { arguments: '{"v":1}', item_id: 'fc_1' }),
				completed([]),
			],
		],
		[
			'every event has another ID',
			[
				added(blank),
				piece('{"v"', { item_id: 'x' }),
				piece(':1}', { item_id: 'y' }),
				done({ ...blank, id: 'z' }),
				completed([]),
			],
		],
		[
			'the last event makes up new IDs',
			[done(whole), completed(functionCall('{"v": 1}', { id: 'fc_2', call_id: 'call_2' }))],
		],
		['its done event comes twice', [added(blank), done(whole), done(whole), completed([])]],
		['the last event lists it twice', [completed([whole, whole])]],
		['the last event is response.done', [done(whole), event('done', { response: response([]) })]],
	])('%s', async (_how, events) => {
		const options = { properties: { v: type('integer') }, streaming: true };
		const { args, result, requests } = await converse([sse(events), FINE], options);
		expect([args, result.text, requests.length]).toEqual([[{ v: 1 }], 'Fine', 2]);
	});
});

test.each([
	['one index', (n) => [{ id: `fc_${n}` }, 0]],
	['one item ID', (n) => [{ id: 'fake' }, n]],
])('streamed calls that share %s all run, in order', async (_what, place) => {
	const calls = [1, 2, 3].map((n) =>
		functionCall(`{"v":${n}}`, { ...place(n)[0], call_id: `call_${n}` }),
	);
	const events = calls.flatMap((call, at) => [
		added({ ...call, arguments: '' }, place(at)[1]),
		done(call, place(at)[1]),
	]);
	const { args } = await converse([sse([...events, completed(calls[1])]), FINE], {
		properties: { v: type('integer') },
	});
	expect(args).toEqual([{ v: 1 }, { v: 2 }, { v: 3 }]);
});

describe('an answer that ends early says so', () => {
	const at = (tokens, output) => response(output, { usage: { output_tokens: tokens } });
	const parameters = { options: { maxOutputTokens: 16 } };

	test.each([
		[at(16, message('Once upon a')), 'max_output_tokens', /Max Output Tokens/],
		[at(16, functionCall('{"v":')), 'max_output_tokens', /Max Output Tokens/],
		[at(16, message('The end.')), 'completed', /Max Output Tokens/],
		[at(15, message('Once upon a')), 'completed', /^$/],
		[at(300, message('Reasoning is counted apart')), 'completed', /^$/],
		[response(message('Once', { status: 'incomplete' })), 'max_output_tokens', /cut off/],
		...['max_messages', 'steered', 'reasoning_deadline_exceeded', 'newer'].map((reason) => [
			response(message('Once'), { status: 'incomplete', incomplete_details: { reason } }),
			'incomplete',
			new RegExp(`^(?!.*Max Output).*'${reason}'`),
		]),
		[
			response([{ type: 'image_generation_call', status: 'failed' }, message('Here')]),
			'completed',
			/Image generation failed/,
		],
		[response(message('<tool_call>{"name":"a"}</tool_call>')), 'completed', /call as text/],
	])('%#', async (reply, stopReason, warning) => {
		const { result, args } = await converse([reply], { parameters });
		expect([result.stop_reason, args]).toEqual([stopReason, []]);
		expect((result.warnings ?? []).join(' ')).toMatch(warning);
	});
});

describe.each([false, true])('with streaming %s, one request reads', (streaming) => {
	const events = [delta('Fi'), delta('ne'), completed(message('Fine'))];
	const lines = events.map((each) => `data: ${JSON.stringify(each)}`);

	test.each([
		['a stream', sse(events)],
		['one document', json(FINE)],
		['a stream that is labelled as JSON', sse(events, 'application/json')],
		['JSON that is labelled as a stream', sse(JSON.stringify(FINE))],
		[
			'comments, pings and [DONE]',
			sse(`\uFEFF: wait\r\n\r\ndata: ping\n\n${lines.join('\r\n\r\n')}\n\ndata: [DONE]\n\n`),
		],
		['events without blank lines or a last line end', sse(lines.join('\n'))],
		[
			'data over several lines',
			sse(`${JSON.stringify(events[2], null, 1).replace(/^/gm, 'data: ')}\n\n`),
		],
		[
			'a type that only the event line has',
			sse(`event: response.completed\ndata: ${JSON.stringify({ response: FINE })}\n\n`),
		],
		['text that only the deltas have', sse([delta('Fi'), delta('ne'), completed([])])],
		['padding before the JSON', json(`${' \n'.repeat(5000)}${JSON.stringify(FINE)}`)],
		['an empty error', response(message('Fine'), { error: { code: '', message: '' } })],
		[
			"parts of the type 'text'",
			response({ role: 'assistant', content: [{ type: 'text', text: 'Fine' }] }),
		],
		['only output_text', response([], { output: null, output_text: 'Fine' })],
		['a status that was never updated', response(message('Fine'), { status: 'in_progress' })],
	])('%s', async (_what, reply) => {
		const { result, requests, chat, error } = await generate([reply], { streaming });
		expect(error ?? result).toMatchObject({ text: 'Fine', stop_reason: 'completed' });
		expect([requests.length, chat]).toEqual([1, streaming ? 'Fine' : '']);
	});
});

test('every message has its type, which Azure Foundry insists on', async () => {
	const foundry = ({ input }) =>
		input.every((item) => item.type) ? FINE : refusal(400, "Invalid value: ''");
	const history = [
		{ role: 'user', content: 'Hi' },
		{ role: 'assistant', content: 'Hello' },
	];
	const { result } = await generate([foundry], {
		parameters: { options: { history: JSON.stringify(history) } },
	});
	expect(result.text).toBe('Fine');
});

test("Chat Completions' names for usage are counted", async () => {
	const usage = {
		prompt_tokens: 7,
		completion_tokens: 3,
		prompt_tokens_details: { cached_tokens: 2 },
	};
	expect((await generate([{ ...FINE, usage }])).result.usage).toMatchObject({
		input_tokens: 7,
		output_tokens: 3,
		total_tokens: 10,
		input_tokens_details: { cached_tokens: 2 },
	});
});

test.each([
	['no call ID', { call_id: undefined }],
	['no ID at all', { call_id: '', id: undefined }],
	["a prompt format's name", { name: 'functions.a<|channel|>commentary' }],
])('a call with %s runs, and is answered', async (_what, extra) => {
	const { args, requests } = await converse([response(functionCall('{}', extra)), FINE]);
	const [, call, answer] = requests[1].input;
	expect([args, call.name, answer.call_id]).toEqual([[{}], 'a', call.call_id]);
	expect(call.call_id).toMatch(/^(fc|call)_/);
});

describe('a tool that was never offered', () => {
	const search = {
		type: 'custom_tool_call',
		call_id: 'xs_1',
		name: 'x_keyword_search',
		input: '{}',
		status: 'completed',
	};

	test('is no call where the server ran it, and leaves nothing open', async () => {
		const { result, requests } = await converse([response([search, message('Fine')])]);
		expect([result.stop_reason, result.warnings, requests.length]).toEqual([
			'completed',
			undefined,
			1,
		]);
		expect(result.messages.map(({ role }) => role)).toEqual(['user', 'assistant']);
	});

	test('is a call where it was offered after all', async () => {
		const builtInTools = { raw: [{ json: '{"type":"custom","name":"x_keyword_search"}' }] };
		const { result } = await generate([response([search, message('Wait')])], {
			parameters: { builtInTools },
		});
		expect(result.tool_calls).toMatchObject([{ name: 'x_keyword_search' }]);
	});

	test('goes back to the model where it made a function up', async () => {
		const { requests } = await converse([
			response([functionCall('{}', { name: 'b' }), message('Wait')]),
			FINE,
		]);
		expect(requests[1].input.at(-1).output).toContain("no function 'b'");
	});
});
