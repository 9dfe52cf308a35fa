// What the server can do wrong, and what the nodes make of it.
import { call, fault, reasoning, refuse, reply, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { after, report, reported } from '../../support/script';
import { ask, generation, loop } from '../../support/workflow';

const engine = useEngine();

const runLoop = async (script, parameters = {}, items?, options?) => {
	const model = engine.server.model(script);
	const run = await engine.run(
		loop({ model, tools: { a: tool(() => ({ ok: 1 })) }, parameters }),
		items,
		options,
	);
	return { model, run, done: run.json('Agent')[0] };
};
const limited = (details = {}) => fault.status(429, { retryAfter: 0, ...details });
const userTexts = (id) =>
	engine.server
		.conversationItems(id)
		.filter(({ role }) => role === 'user')
		.map(({ content }) => content[0].text);

describe('retrying', () => {
	test.each([
		['a rate limit', limited()],
		['slow_down', limited({ code: 'slow_down' })],
		['a server error', fault.status(503)],
		['a locked conversation', fault.status(400, { code: 'conversation_locked' })],
		['a dropped connection', fault.drop()],
		['a cut body', fault.cutStream(say('lost'))],
		["a gateway's page", fault.html(502)],
		['a failed response with status 200', fault.failed()],
		['a stall', fault.stall(), { timeout: 3 }],
	])('%s is retried, and no tool runs twice', async (_name, trouble, options = {}) => {
		const { run, model } = await runLoop([call('a', {}), after(trouble, say('Fine'))], {
			options,
		});
		expect(run.json('Agent')).toMatchObject([{ text: 'Fine', turn: 2 }]);
		expect([model.requests.length, run.runs('a')]).toEqual([3, 1]);
	});

	test.each([
		['a stream with no terminal event', fault.cutStream(say('Half'))],
		['a response.failed event', fault.failed()],
		['a rate limit inside a stream', fault.streamError({ code: 'too_many_requests' })],
	])('%s is retried', async (_name, trouble) => {
		const { done, run } = await runLoop([after(trouble, say('Fine'))], {}, undefined, {
			streaming: true,
		});
		expect(done.text).toBe('Fine');
		expect(run.chunks.map(({ content }) => content ?? '').join('')).toMatch(/(^|\n\n)Fine$/);
	});

	test.each([
		limited({ type: 'insufficient_quota' }),
		limited({ code: 'insufficient_quota' }),
		limited({ code: 'project_spend_limit_exceeded' }),
		limited({ code: 'credit_balance_exhausted' }),
		fault.failed({ code: 'insufficient_quota' }),
	])('an empty account is never retried (%#)', async (trouble) => {
		const { run, model } = await runLoop(() => trouble);
		expect(run.error.description).toContain('out of credit');
		expect(model.requests).toHaveLength(1);
	});

	test("when it gives up, the error has the server's message, status and request ID", async () => {
		const { run, model } = await runLoop(() => limited({ message: 'Too fast.' }), {
			options: { maxRetries: 2 },
		});
		expect(model.requests).toHaveLength(3);
		expect(run.error).toMatchObject({
			message: 'Too fast.',
			description: expect.stringMatching(/'Concurrency'.*status 429, request ID req_\w+/),
			context: { itemIndex: 0 },
		});
	});

	test.each([
		['the first turn', [after(fault.dropAfter(call('a', {})), call('a', {})), report]],
		['a later turn', [call('a', {}), after(fault.dropAfter(say('[{"ok":1}]')), say('twice'))]],
		['no turn', [after(fault.drop(), call('a', {})), report]],
	])(
		'a lost reply that landed on %s adds nothing to a conversation twice',
		async (_when, script) => {
			const { run, done } = await runLoop(script, { state: 'conversation' });
			expect(reported(run)).toEqual([[{ ok: 1 }]]);
			expect(userTexts(done.conversation_id)).toEqual(['Hello']);
			expect(run.runs('a')).toBe(1);
		},
	);

	test.each([
		{ code: 'invalid_encrypted_content', message: 'The encrypted content could not be verified.' },
		{ message: 'Container is expired.' },
	])('after "$message" stale items are dropped once, with a warning', async (error) => {
		const stale = (context) =>
			context.items.some(({ type }) => type === 'reasoning')
				? fault.status(400, error)
				: report(context);
		const { run, done } = await runLoop([call('a', {}), stale]);
		expect(reported(run)).toEqual([[{ ok: 1 }]]);
		expect(done.warnings).toEqual([expect.stringContaining(error.message)]);
		const always = await runLoop([call('a', {}), fault.status(400, error)]);
		expect([always.run.error.message, always.model.requests.length]).toEqual([error.message, 3]);
	});

	test('a parent response that is unknown for a moment is waited for', async () => {
		const lag = fault.status(400, { code: 'previous_response_not_found' });
		const { done } = await runLoop([call('a', {}), after(lag, say('Fine'))], {
			state: 'previousResponse',
		});
		expect(done.text).toBe('Fine');
	});
});

describe('a refused request says what to change', () => {
	test.each([
		[
			{ state: 'previousResponse', previousResponseId: 'resp_old' },
			"Previous response with id 'resp_old' not found",
			"'Previous Response ID'",
		],
		[
			{ state: 'conversation', conversationId: 'session 1/../x' },
			"Conversation with id 'session 1/../x' not found",
			"not a chat's session ID",
		],
		[{ model: { __rl: true, mode: 'id', value: 'gpt-0' } }, "'gpt-0' does not exist", "'Model'"],
	])('%j', async (parameters, message, advice) => {
		const { run } = await runLoop([say('never')], parameters);
		expect(run.error).toMatchObject({
			message: expect.stringContaining(message),
			description: expect.stringContaining(advice),
		});
	});

	test.each([
		[{ param: 'temperature', message: 'Unsupported parameter.' }, "'Temperature'"],
		[
			{ message: "Unsupported value: 'reasoning.effort' does not support 'max'." },
			"'Reasoning Effort'",
		],
		[
			{ message: 'No tool call found for function call output with call_id c.' },
			'a result without its call',
		],
		[
			{
				message:
					"Item 'rs_1' of type 'reasoning' was provided without its required following item.",
			},
			'lost part of a model turn',
		],
		[
			{
				message:
					"Item 'fc_1' of type 'function_call' was provided without its required 'reasoning' item: 'rs_1'",
			},
			'lost part of a model turn',
		],
		[
			{
				message:
					"Item with id 'rs_1' not found. Items are not persisted when `store` is set to false.",
			},
			"'Keep Encrypted Reasoning'",
		],
		[{ message: 'Duplicate item found with id msg_1.' }, 'holds this history already'],
		[{ message: "Unknown parameter: 'input[3].status'." }, 'Message Builder'],
		[
			{
				message: "Invalid value: 'input_text'. Supported values are: 'output_text' and 'refusal'.",
			},
			'Message Builder',
		],
		[{ message: 'Both.', code: 'mutually_exclusive_parameters' }, "'Memory'"],
		[{ message: 'Bad schema.', code: 'invalid_function_parameters' }, "'Functions'"],
		[{ message: 'Too long.', code: 'context_length_exceeded' }, 'Trim it'],
	])('%j', async (error, advice) => {
		const { run, model } = await runLoop([fault.status(400, error)]);
		expect(run.error).toMatchObject({
			message: error.message,
			description: expect.stringContaining(advice),
		});
		expect(model.requests).toHaveLength(1);
	});
});

test.each(['replay', 'previousResponse'])(
	"a failed item's messages resume its work without running a tool again (%s)",
	async (state) => {
		const model = engine.server.model([
			call('a', {}),
			(context) => (context.body.instructions ? report(context) : fault.status(400)),
		]);
		const tools = { a: tool(() => ({ ok: 1 })) };
		const failed = await engine.run(
			loop({ model, tools, parameters: { state }, settings: { onError: 'continueRegularOutput' } }),
		);
		const [{ details }] = failed.json('Agent');
		expect(details.usage.output_tokens).toBe(10);
		const parameters = { state, previousResponseId: details.response_id, instructions: 'Go on.' };
		const run = await engine.run(loop({ model, tools, parameters }), ask(details.messages));
		expect([reported(run), run.runs('a')]).toEqual([[[{ ok: 1 }]], 0]);
	},
);

describe('a background stream that is cut', () => {
	test.each([
		['is picked up where it broke', () => undefined],
		[
			'is polled once it can no longer be picked up',
			({ query }) => query.stream && fault.status(400),
		],
	])('%s, and is paid for once', async (_how, interceptor) => {
		const stopIntercepting = engine.server.intercept(interceptor);
		const parameters = { options: { background: 'wait' } };
		const { done, run, model } = await runLoop(
			[fault.cutStream(say('Once upon a time'))],
			parameters,
			undefined,
			{ streaming: true },
		);
		stopIntercepting();
		expect([done.text, model.requests.length]).toEqual(['Once upon a time', 1]);
		expect(run.chunks.map(({ content }) => content ?? '').join('')).toBe(done.text);
	});
});

describe('silent traps', () => {
	test('instructions and tools go with every turn of a chain', async () => {
		const { model } = await runLoop([call('a', {}), report], {
			state: 'previousResponse',
			instructions: 'Be brief.',
		});
		expect(model.requests).toMatchObject(
			Array(2).fill({ instructions: 'Be brief.', tools: [{ name: 'a', strict: true }] }),
		);
	});

	test('phase, namespace and unknown item types are replayed, and text is the final answer', async () => {
		const novel = { type: 'hologram_call', id: 'holo_1', beams: 3 };
		const { done, model } = await runLoop([
			[
				reasoning('Hm'),
				say('One moment', { phase: 'commentary' }),
				novel,
				call('a', {}, { namespace: 'shop' }),
			],
			[say('Nearly', { phase: 'commentary' }), say('Done', { phase: 'final_answer' })],
		]);
		expect(model.requests[1].input.slice(2, 5)).toMatchObject([
			{ phase: 'commentary' },
			novel,
			{ namespace: 'shop' },
		]);
		expect(done).toMatchObject({ text: 'Done', reasoning_summaries: ['Hm'] });
	});

	test.each(['replay', 'conversation'])(
		'cut-off arguments run no tool and leave no open call (%s)',
		async (state) => {
			const { done, run } = await runLoop(
				[reply(call('a', '{"q":"Os'), { status: 'incomplete' })],
				{ state },
			);
			expect(done).toMatchObject({
				stop_reason: 'max_output_tokens',
				has_tool_call: false,
				warnings: [expect.stringContaining('cut off')],
			});
			expect(run.runs('a')).toBe(0);
			const options = { history: '={{ $json.messages }}', repairOpenCalls: false };
			const next = generation(
				engine.server.model(() => say('Next')),
				{ state, conversationId: done.conversation_id, message: 'Go on', options },
			);
			expect((await engine.run(next, [{ json: done }])).json('Generation')[0].text).toBe('Next');
		},
	);

	test.each([
		[refuse('I cannot.'), { stop_reason: 'refusal', refusal: 'I cannot.', text: '' }],
		[
			reply(say('Once'), { incomplete_details: { reason: 'content_filter' } }),
			{ stop_reason: 'content_filter', text: 'Once' },
		],
		[reply(say('Hi'), { usage: null }), { text: 'Hi', usage: { total_tokens: 0 } }],
		[reply([]), { text: '', warnings: ['The model ended its turn without any text.'] }],
	])('an unusual reply is named (%#)', async (step, expected) => {
		expect((await runLoop([step])).done).toMatchObject(expected);
	});
});
