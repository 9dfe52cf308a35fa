// Loops on n8n's own chat model sub-nodes.
import { call, fault, reply, say } from '../../stand-in';
import { after, binary, PDF, PNG, report, reported, until } from '../../support/script';
import { http, langchain, set, waitForWebhook } from '../../support/stockNodes';
import { ask, fn, generation, loop, modelId } from '../../support/workflow';
import { KEY } from '../../vendors';
import { describeRecorded, recording } from '../../vendors/recorded';
import { THOUGHT } from '../../vendors/wire';
import { onModels, stream, useVendors, VENDORS } from '../support/subNodes';
import { useN8n } from '../support/suite';

const suite = useN8n();
const vendors = useVendors(suite);

const echo = () => ({ echo: set('{ q: $json.args.q }') });
const agent = (models, { options, parameters, ...rest } = {}) =>
	onModels(
		loop({ model: '', tools: echo(), parameters: { options, ...parameters }, ...rest }),
		models,
	);
const keepGoing = { onError: 'continueRegularOutput' };

async function succeed(flow, items?) {
	const run = await suite.run(flow, items);
	expect(run.error).toBeUndefined();
	return run;
}

describe.each(VENDORS)('%s', (vendor) => {
	test('runs branches and attached tools in parallel, with images, a shape, a limit and a trace', async () => {
		const shot = Buffer.concat([PNG, Buffer.from('shot')]);
		suite.server.route('GET', '/shot.png', () => ({
			status: 200,
			headers: { 'content-type': 'image/png' },
			body: shot,
		}));
		const model = vendors.model(vendor, [
			({ userText }) => [
				say('Let me look.'),
				call('echo', { q: `${userText}1` }),
				call('Shout', { input: userText }),
				call('echo', { q: `${userText}2` }),
			],
			call('shot'),
			({ results }) =>
				say(JSON.stringify({ seen: results.slice(0, 3).map(({ value }) => value.q ?? value) })),
		]);
		const structuredOutput = { values: { define: 'example', example: '{"seen":["a"]}' } };
		const flow = agent(model, {
			tools: { ...echo(), shot: http(`${suite.server.origin}/shot.png`) },
			functions: [fn('echo', { q: 'string', n: { type: 'integer', required: false } }), fn('shot')],
			parameters: { instructions: 'Be brief.' },
			options: {
				attachFiles: true,
				structuredOutput,
				maxTurns: 3,
				includeTrace: true,
				addOutput: true,
			},
		});
		const shout = { description: 'Shouts', jsCode: 'return query.toUpperCase()' };
		flow.add('Shout', ...langchain('toolCode', 1.3, shout)).wire('Shout', 'Agent', 'ai_tool');
		const photo = { data: binary(PNG, 'photo.png', 'image/png') };
		const run = await succeed(flow, [{ json: { text: 'a' }, binary: photo }, ...ask('b')]);

		const [first, second] = run.json('Agent');
		expect([first.output, second.output]).toEqual([
			{ seen: ['a1', 'A', 'a2'] },
			{ seen: ['b1', 'B', 'b2'] },
		]);
		expect(first).toMatchObject({
			stop_reason: 'max_turns',
			usage: { input_tokens: 300, output_tokens: 60, total_tokens: 360 },
		});
		expect(first.warnings).toBeUndefined();
		expect(first.trace.map(({ calls }) => calls.map(({ name }) => name))).toEqual([
			['echo', 'Shout', 'echo'],
			['shot'],
			[],
		]);
		const requests = model.requests.filter(({ userText }) => userText === 'a');
		expect(requests[0].system).toMatch(/^Be brief\.[^]*"seen"/);
		expect(requests[0].schemas[0].required).toEqual(['q']);
		expect(requests[2].choice).toBe('none');
		expect(requests[2].images).toEqual([PNG, shot].map((bytes) => bytes.toString('base64')));
		expect(JSON.stringify(first)).not.toContain(PNG.toString('base64').slice(0, 40));
	});

	test('streams to the chat, and starts a broken stream again', async () => {
		const gate = Promise.withResolvers();
		const model = vendors.model(vendor, [
			reply([say('Let me look.'), call('echo', { q: 'first' }), call('echo', { q: 'second' })], {
				gate: gate.promise,
			}),
			after(fault.cutStream(say('Broken off')), report),
		]);
		const { pieces, run } = await stream(suite, model, { onText: gate.resolve });
		const answer = '[{"q":"first"},{"q":"second"}]';
		expect([pieces[0], pieces.join('')]).toEqual(['Let', `Let me look.Bro\n\n${answer}`]);
		expect(run.json('Agent')).toMatchObject([
			{ text: answer, usage: { input_tokens: 200, output_tokens: 40 } },
		]);
		expect(JSON.stringify(model.bodies[1]).includes(THOUGHT)).toBe(
			!/anthropic|gemini|openAi|azure/.test(vendor),
		);
		const { cached_tokens } = run.json('Agent')[0].usage.input_tokens_details;
		expect(cached_tokens).toBe(vendor === 'ollama' ? 0 : 80);
	});

	test('goes on after a Wait, with its signatures', async () => {
		const model = vendors.model(vendor, [call('ask'), report]);
		const flow = agent(model, { tools: { ask: [waitForWebhook(), set('$json.body')] } });
		const paused = await suite.run(flow, ask('Hello'), { until: 'waiting' });
		await suite.resume(paused, { approved: true });
		expect(reported(await suite.n8n.execution(paused.id))).toEqual([[{ approved: true }]]);
		const signed = Buffer.from(`signed ${model.name}`).toString('base64').slice(0, 16);
		const sent = JSON.stringify(model.bodies[1]);
		expect([sent.includes(signed), sent.includes(THOUGHT)]).toEqual([
			/anthropic|gemini|openRouter/.test(vendor),
			!/anthropic|gemini|openAi|azure/.test(vendor),
		]);
	});

	test('names each failure, and retries only what can pass, in one layer', async () => {
		const soon = { headers: { 'retry-after-ms': '1' } };
		const steps = {
			limited: after(fault.status(429, soon), say('Fine')),
			dropped: after(fault.drop(), say('Fine')),
			down: () => fault.status(503, { message: 'Overloaded', ...soon }),
			wrong: () => fault.status(400, { message: `No such parameter for ${KEY}` }),
			key: () => fault.status(401, { message: 'Bad key' }),
			long: () =>
				reply([say('Cut'), call('echo', { q: 'x' })], { incomplete: 'max_output_tokens' }),
		};
		const model = vendors.model(vendor, (context) => steps[context.userText](context));
		const flow = agent(model, { options: { maxRetries: 1 }, settings: keepGoing });
		const run = await succeed(flow, ask(...Object.keys(steps)));

		const counts = Object.keys(steps).map(
			(text) => model.requests.filter(({ userText }) => userText === text).length,
		);
		expect(counts).toEqual([2, 2, 2, 1, 1, 1]);
		const failure = (message, status, fix) => ({
			error: expect.stringMatching(new RegExp(`^'Model' failed: .*${message}`)),
			details: { status, description: expect.stringContaining(fix) },
		});
		expect(run.json('Agent')).toMatchObject([
			{ text: 'Fine' },
			{ text: 'Fine' },
			failure('Overloaded', 503, 'Max Retries'),
			failure('No such parameter', 400, "sub-node's settings"),
			failure('Bad key', 401, "sub-node's credential"),
			{ text: 'Cut', stop_reason: 'max_output_tokens' },
		]);
		expect(JSON.stringify(run.json('Agent'))).not.toContain(KEY);
		expect(run.runs('echo')).toBe(0);
	});

	test('an unknown model falls back', async () => {
		const second = vendors.model('openAi', [say('Here')]);
		const run = await succeed(agent([vendors.model(vendor), second]));
		expect(run.json('Agent')).toMatchObject([
			{
				text: 'Here',
				warnings: [expect.stringContaining(`fallback model '${second.name}' took over`)],
			},
		]);
	});

	test('Stop ends the run at once', async () => {
		const model = vendors.model(vendor, [fault.stall()]);
		const id = await (await suite.deploy(agent(model))).start(ask('Hello'));
		await until(() => model.requests.length === 1);
		await suite.n8n.stop(id);
		expect((await suite.n8n.execution(id)).status).toBe('canceled');
		await until(() => model.requests[0].isClosed);
	});
});

test("OpenAI's sub-node works on the Responses API too, plain and streamed", async () => {
	const model = suite.server.model([[call('echo', { q: 'a' }), call('echo', { q: 'b' })], report]);
	const credentials = { openAiApi: suite.credentials.openAiApi };
	const node = langchain('lmChatOpenAi', 1.3, { model: modelId(model) }, { credentials });
	const runs = [await succeed(agent({ node })), (await stream(suite, { node })).run];
	// The sub-node's requests are not ours to check against the API's description.
	suite.server.violations.length = 0;
	for (const run of runs) expect(reported(run)).toEqual([[{ q: 'a' }, { q: 'b' }]]);
	const replayed = model.requests.map(({ input }) =>
		input.some(({ type }) => type === 'reasoning'),
	);
	expect(replayed).toEqual([false, true, false, true]);
});

test.each([
	['anthropic', 'gemini'],
	['gemini', 'anthropic'],
	['anthropic', 'mistral'],
	['deepSeek', 'groq'],
])('%s hands over to %s in mid-loop, for good, and no tool runs twice', async (one, other) => {
	const first = vendors.model(one, [call('echo', { q: 'a' }), fault.status(529)]);
	const second = vendors.model(other, [undefined, call('echo', { q: 'b' }), report]);
	const run = await succeed(agent([first, second], { options: { maxRetries: 0 } }));
	expect(reported(run)).toEqual([[{ q: 'a' }, { q: 'b' }]]);
	expect([run.runs('echo'), first.bodies.length, second.bodies.length]).toEqual([2, 2, 2]);
	expect(run.json('Agent')[0].warnings).toEqual([expect.stringMatching(/took over.*left out/)]);
});

test.each(['anthropic', 'openAi'])("%s's Retry-After is heeded", async (vendor) => {
	// A pause of an hour is given up at once, where a backoff of our own would ask again.
	const model = vendors.model(vendor, [fault.status(429, { headers: { 'retry-after': '3600' } })]);
	const run = await suite.run(agent(model));
	expect([run.error.context.details.status, model.bodies.length]).toEqual([429, 1]);
});

test('a wrong request does not fall back', async () => {
	const first = vendors.model('anthropic', [fault.status(400, { message: 'Wrong' })]);
	const second = vendors.model('gemini', [say('Here')]);
	const run = await suite.run(agent([first, second]));
	expect([run.error.message, second.bodies]).toEqual(["'Model' failed: Wrong", []]);
});

test('Generation takes a model for each item, with its cost, and says which file it cannot send', async () => {
	const names = ['claude-sonnet-4-5', 'claude-haiku-4-5'];
	const [sonnet] = names.map((name) => vendors.model('anthropic', [say(name)], { name }));
	sonnet.node[1].model.value = '={{ $json.model }}';
	const options = { includeCost: true, attachFiles: true, temperature: 0 };
	const flow = onModels(generation('', { options }), sonnet, 'Generation');
	const files = {
		a: binary(PDF, 'a.pdf', 'application/pdf'),
		b: binary('{\\rtf1}', 'b.rtf', 'application/rtf'),
	};
	const run = await succeed(
		flow,
		names.map((model) => ({ json: { text: 'Hi', model }, binary: files })),
	);
	// 60 fresh, 40 cached and 20 output tokens, at 3, 0.3 and 15 dollars a million, and a third of that.
	expect(run.json('Generation')).toMatchObject([
		{ text: names[0], cost: 0.000492 },
		{ text: names[1], cost: 0.000164 },
	]);
	expect(run.json('Generation')[0].warnings).toEqual([
		expect.stringContaining("'Temperature' has no effect"),
		expect.stringContaining("cannot be sent the file 'b.rtf'"),
	]);
	const blocks = sonnet.bodies[0].messages[0].content;
	expect(blocks.map(({ type }) => type)).toEqual(['text', 'document', 'text']);
});

test('a silent server is given up after Timeout, and a forced tool is named to the vendor', async () => {
	const model = vendors.model('gemini', [after(fault.stall(), call('echo', { q: 'a' })), report]);
	const options = { timeout: 2, toolChoice: 'named', toolName: 'echo' };
	expect(reported(await succeed(agent(model, { options })))).toEqual([[{ q: 'a' }]]);
	expect([model.requests[0].choice, model.requests.at(-1).choice]).toEqual(['echo', undefined]);
});

describeRecorded('recorded replies', () => {
	const replay = (vendor, name) =>
		vendors.model(
			vendor,
			recording(vendor, name).map(({ response }) => ({ recorded: response })),
		);

	test("Claude's thinking goes back exactly as it did to the real service", async () => {
		const name = 'anthropic_tool_with_thinking';
		const model = replay('anthropic', name);
		const run = await succeed(
			agent(model, { tools: { get_user_country: set('{ c: "Mexico" }') } }),
		);
		expect(model.bodies[1].messages[1]).toEqual(
			recording('anthropic', name)[1].request.body.messages[1],
		);
		expect(run.json('Agent')).toMatchObject([
			{
				text: expect.stringContaining('Mexico City'),
				reasoning_summaries: [expect.stringContaining('get_user_country')],
			},
		]);
	});

	test("Gemini's streamed signature goes back, and its thinking counts as output", async () => {
		const name = 'google_streaming_tool_call_thought_signature';
		const model = replay('gemini', name);
		const { pieces, run } = await stream(suite, model, {
			tools: { get_country: set('{ c: "Mexico" }') },
		});
		const [, signature] = /"thoughtSignature": "([^"]+)"/.exec(
			recording('gemini', name)[0].response.sse,
		);
		expect(model.bodies[1].contents[1].parts[0].thoughtSignature).toBe(signature);
		expect(pieces.join('')).toBe('The capital of Mexico is Mexico City.');
		expect(run.json('Agent')[0].usage).toMatchObject({ input_tokens: 286, output_tokens: 220 });
	});

	test("Gemini's safety filter is named", async () => {
		const run = await succeed(agent(replay('gemini', 'google_model_safety_settings')));
		expect(run.json('Agent')).toMatchObject([{ stop_reason: 'content_filter' }]);
	});
});
