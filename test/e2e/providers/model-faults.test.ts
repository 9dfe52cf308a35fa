// What goes wrong inside a status of 200 under n8n's chat model sub-nodes, and what vendors want back.
import { call, fault, say } from '../../stand-in';
import { report, reported } from '../../support/script';
import { langchain, set } from '../../support/stockNodes';
import { ask, generation, loop } from '../../support/workflow';
import { data } from '../../vendors/wire';
import { onMemory, onModels, stream, useVendors, VENDORS } from '../support/subNodes';
import { useN8n } from '../support/suite';

const suite = useN8n();
const vendors = useVendors(suite);

const agent = (models, options = {}) =>
	onModels(
		loop({ model: '', tools: { echo: set('$json.args') }, parameters: { options } }),
		models,
	);
const body = (value) => ({ recorded: { body: value } });
const sse = (text, type?) => ({ recorded: { sse: text, type } });

const envelope = { id: 'x', object: 'chat.completion', created: 1, model: 'm' };
const usage = { prompt_tokens: 5, completion_tokens: 1, total_tokens: 6 };
const whole = (finish_reason, content = 'Half', rest = {}) =>
	body({
		...envelope,
		usage,
		choices: [{ index: 0, message: { role: 'assistant', content }, finish_reason, ...rest }],
	});
const piece = (rest = {}, outer = {}) =>
	data({
		...envelope,
		...outer,
		choices: [
			{ index: 0, delta: { role: 'assistant', content: 'Half' }, finish_reason: null, ...rest },
		],
	});
const DONE = 'data: [DONE]\n\n';
const error = { message: 'Upstream is busy', code: 429 };
const NO_ANSWER = 'holds no answer';

const COMPLETIONS = {
	plain: [
		[body({ error }), 'Upstream is busy'],
		[body({ error: 'Upstream is busy' }), 'Upstream is busy'],
		[whole('error', 'Half', { error }), 'Upstream is busy'],
		[whole('error'), "reason 'error'"],
		[whole('insufficient_system_resource'), 'insufficient_system_resource'],
		[whole(null, ''), NO_ANSWER],
		[whole('tool_calls', ''), NO_ANSWER],
		[whole('stop', 'Half', { native_finish_reason: 'OTHER' }), "reason 'OTHER'"],
		[body({ ...envelope, usage, choices: [] }), NO_ANSWER],
		[sse('\n\n', 'application/json'), NO_ANSWER],
	],
	streamed: [
		[sse(piece() + data({ error })), 'Upstream is busy'],
		[sse(piece({ finish_reason: 'error', error }, { usage }) + DONE), 'Upstream is busy'],
		[sse(piece({}, { x_groq: { error: 'over_capacity' }, usage }) + DONE), 'over_capacity'],
		[sse(piece({}, { usage })), 'ended before'],
		[body({ error }), 'Upstream is busy'],
	],
};

const overloaded = { type: 'error', error: { type: 'overloaded_error', message: 'Overloaded' } };
const candidate = (finishReason?) => ({
	candidates: [{ content: { role: 'model', parts: [{ text: 'Half' }] }, finishReason }],
});
const line = (value) => `${JSON.stringify(value)}\n`;
const half = line({ message: { role: 'assistant', content: 'Half' }, done: false });
const ollama = [
	[sse(half + line({ error: 'The runner has stopped' })), 'The runner has stopped'],
	[sse(half), /no answer|done|ended before/],
];

const FAULTS = {
	anthropic: {
		plain: [
			[body(overloaded), 'Overloaded'],
			[body({}), NO_ANSWER],
		],
		streamed: [[sse(`event: error\n${data(overloaded)}`), 'Overloaded']],
	},
	gemini: {
		plain: [
			[body({ error }), 'Upstream is busy'],
			[body(candidate('OTHER')), "reason 'OTHER'"],
			[body(candidate('UNEXPECTED_TOOL_CALL')), 'UNEXPECTED_TOOL_CALL'],
			[body({ usageMetadata: { promptTokenCount: 5 } }), NO_ANSWER],
		],
		streamed: [
			[sse(data(candidate()) + data({ error })), 'Upstream is busy'],
			[sse(data(candidate('OTHER'))), "reason 'OTHER'"],
		],
	},
	ollama: { plain: ollama, streamed: ollama },
};

describe.each(VENDORS)('%s', (vendor) => {
	const { plain, streamed } = FAULTS[vendor] ?? COMPLETIONS;
	const tookOver = (cause) => ({ text: 'Here', warnings: [expect.stringMatching(cause)] });

	test('a fault inside a 200 is asked again, and then named as the fallback takes over', async () => {
		const first = vendors.model(vendor, ({ userText }) => plain[userText][0]);
		const second = vendors.model('openAi', [say('Here')]);
		const flow = generation('', { options: { maxRetries: 1 } });
		const items = ask(...Object.keys(plain));
		const run = await suite.run(onModels(flow, [first, second], 'Generation'), items);
		expect(run.error ?? run.json('Generation')).toMatchObject(
			plain.map(([, cause]) => tookOver(cause)),
		);
		expect(first.bodies).toHaveLength(2 * plain.length);
	});

	test('so is a fault inside a stream', async () => {
		const results = await Promise.all(
			streamed.map(async ([step]) => {
				const first = vendors.model(vendor, () => step);
				const models = [first, vendors.model('openAi', [say('Here')])];
				const { run } = await stream(suite, models, { options: { maxRetries: 1 } });
				return { ...(run.error ?? run.json('Agent')[0]), requests: first.bodies.length };
			}),
		);
		expect(results).toMatchObject(
			streamed.map(([, cause]) => ({ ...tookOver(cause), requests: 2 })),
		);
	});
});

test("so is one under OpenAI's sub-node on the Responses API", async () => {
	const states = [{ status: 'failed', error }, { status: 'in_progress' }];
	const reply = ({ body: { input } }) => ({
		id: 'r',
		object: 'response',
		output: [],
		...states[input[0].content],
	});
	suite.server.route('POST', '/faulty/responses', reply);
	const openAiApi = await suite.n8n.credential('openAiApi', {
		url: `${suite.server.origin}/faulty`,
		apiKey: 'key',
	});
	const node = langchain('lmChatOpenAi', 1.3, {}, { credentials: { openAiApi } });
	const models = [{ node }, vendors.model('openAi', [say('Here')])];
	const flow = generation('', { options: { maxRetries: 0 } });
	const run = await suite.run(onModels(flow, models, 'Generation'), ask('0', '1'));
	expect(run.error ?? run.json('Generation').map(({ warnings }) => warnings)).toEqual(
		['Upstream is busy', 'in_progress'].map((cause) => [expect.stringContaining(cause)]),
	);
});

test('an empty field for errors is no error', async () => {
	const step = body({ ...whole('stop').recorded.body, error: { code: 0, message: '' } });
	const run = await suite.run(agent(vendors.model('openAi', [step])));
	expect(run.error ?? run.json('Agent')).toMatchObject([{ text: 'Half' }]);
});

test('a web page, and a fault that is blamed on the request, are not asked again', async () => {
	const steps = [
		sse('<html><title>Sign in</title></html>', 'text/html'),
		body({ error: { message: 'No such parameter', code: 400 } }),
	];
	const model = vendors.model('openRouter', ({ userText }) => steps[userText]);
	const flow = generation('', {}, { onError: 'continueRegularOutput' });
	const run = await suite.run(onModels(flow, model, 'Generation'), ask('0', '1'));
	expect([run.json('Generation').map((row) => row.error), model.bodies.length]).toEqual([
		[expect.stringMatching(/web page.*Sign in/), expect.stringContaining('No such parameter')],
		2,
	]);
});

test("DeepSeek goes on from another model's calls, which have no thinking", async () => {
	const first = vendors.model('openAi', [call('echo', { q: 'a' }), fault.status(500)]);
	const second = vendors.model('deepSeek', [undefined, call('echo', { q: 'b' }), report]);
	const run = await suite.run(agent([first, second], { maxRetries: 0 }));
	expect(run.error ?? reported(run)).toEqual([[{ q: 'a' }, { q: 'b' }]]);
});

test('a server that refuses its own thinking is asked again without it', async () => {
	const refusal = fault.status(400, { message: 'Invalid request body' });
	const model = vendors.model('groq', [
		call('echo', { q: 'a' }),
		({ body: { messages } }) => (messages.some((each) => each.reasoning) ? refusal : report),
	]);
	const run = await suite.run(agent(model));
	expect([run.error ?? reported(run), model.bodies.length]).toEqual([[[{ q: 'a' }]], 3]);
});

test.each([false, true])(
	"a call's own signature goes back with it, streamed: %s",
	async (isStreamed) => {
		const extra_content = { google: { thought_signature: 'c2lnbmVk' } };
		const calls = ['a', 'b'].map((q, index) => ({
			index,
			id: q,
			type: 'function',
			function: { name: 'echo', arguments: JSON.stringify({ q }) },
			...(index === 1 && { extra_content }),
		}));
		const said = { role: 'assistant', content: '', tool_calls: calls };
		const step = isStreamed
			? sse(piece({ delta: said, finish_reason: 'tool_calls' }))
			: whole('tool_calls', '', { message: said });
		const model = vendors.model('openAi', [step, report]);
		const run = isStreamed ? (await stream(suite, model)).run : await suite.run(agent(model));
		expect(run.error ?? reported(run)).toEqual([[{ q: 'a' }, { q: 'b' }]]);
		const sent = model.bodies[1].messages[1].tool_calls;
		expect(sent.map((each) => each.extra_content)).toEqual([undefined, extra_content]);
	},
);

test.each(['deepSeek', 'openRouter'])('%s gets its thinking back from a memory', async (vendor) => {
	const model = vendors.model(vendor, [call('echo', { q: 'a' }), report]);
	const memory = langchain('memoryBufferWindow', 1.3, {
		sessionIdType: 'customKey',
		sessionKey: vendor,
	});
	const run = await suite.run(onMemory(agent(model), memory), ask('One', 'Two'));
	expect(run.error ?? reported(run)).toEqual([[{ q: 'a' }], [{ q: 'a' }]]);
	expect(model.bodies.at(-1).messages.filter(({ tool_calls }) => tool_calls)).toHaveLength(2);
	expect(model.requests).toHaveLength(model.bodies.length);
});
