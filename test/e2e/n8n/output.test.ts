// Structured output, ending functions, files, streaming, background mode and the trace.
import { randomUUID } from 'node:crypto';

import { call, reasoning, refuse, reply, say } from '../../stand-in';
import { binary, PDF, PNG, report, until } from '../../support/script';
import { http, set, webhook } from '../../support/stockNodes';
import { addLoop, ask, Flow, fn, generation, loop } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();
const tools = () => ({ a: set('{ ok: 1 }') });
const never = new Promise(() => {});

describe('structured output', () => {
	const fields = fn('', { city: 'string', days: { type: 'integer', required: false } }).fields;
	const shaped = (values) => ({ options: { structuredOutput: { values } } });

	test.each([
		[{ define: 'fields', fields }],
		[
			{
				define: 'schema',
				schema:
					'{"properties":{"city":{"type":"string"},"days":{"type":"integer"}},"required":["city"]}',
			},
		],
		[{ define: 'example', example: '{"city":"Rome","days":null}' }],
	])('is parsed at the end of a tool loop, fenced or not (%#)', async (values) => {
		const model = suite.server.model([
			call('a', {}),
			say('```json\n{"city":"Oslo","days":null}\n```'),
		]);
		const run = await suite.run(loop({ model, tools: tools(), parameters: shaped(values) }));
		expect(run.json('Agent')[0].json_output).toEqual({ city: 'Oslo' });
		expect(model.requests[1].text.format).toMatchObject({ type: 'json_schema', strict: true });
	});

	test('names a refusal, a cut-off and a mismatch', async () => {
		const steps = {
			refusal: refuse('No.'),
			cut: reply(say('{"ci'), { status: 'incomplete' }),
			wrong: say('{"city":7}'),
		};
		const model = suite.server.model(({ userText }) => steps[userText]);
		const flow = generation(model, shaped({ define: 'fields', fields }), {
			onError: 'continueRegularOutput',
		});
		const results = (await suite.run(flow, ask(...Object.keys(steps)))).json('Generation');
		expect(results).toMatchObject([
			{ stop_reason: 'refusal', refusal: 'No.' },
			{ stop_reason: 'max_output_tokens', warnings: [expect.stringContaining('cut off')] },
			{ error: expect.stringContaining("'city' must be string"), details: { text: '{"city":7}' } },
		]);
		expect(results.filter((json) => 'json_output' in json)).toEqual([]);
	});
});

test('a function can end the loop, and a token budget stops it', async () => {
	const model = suite.server.model(({ userText, turn }) =>
		userText === 'end' && turn === 2 ? call('finish', { score: 5 }) : call('a', {}),
	);
	const functions = [fn('finish', { score: 'integer' }, { endsLoop: true }), fn('a')];
	const run = await suite.run(
		loop({ model, tools: tools(), functions, parameters: { options: { tokenBudget: 100 } } }),
		ask('end', 'spend'),
	);
	expect(run.json('Agent')).toMatchObject([
		{ stop_reason: 'final_function', final_function: 'finish', json_output: { score: 5 }, turn: 2 },
		{ stop_reason: 'token_budget' },
	]);
});

test('input files attach with one switch, and a tool returns an image and a file', async () => {
	suite.server.route('GET', '/file/:kind', (_request, kind) => ({
		headers: { 'content-type': 'application/octet-stream' },
		body: kind === 'png' ? PNG : PDF,
	}));
	const download = http(`=${suite.server.origin}/file/{{ $json.args.q }}`, {
		options: { response: { response: { responseFormat: 'file' } } },
	});
	const model = suite.server.model([
		[call('a', { q: 'png' }), call('a', { q: 'pdf' })],
		say('Seen'),
	]);
	const files = {
		photo: binary(PNG),
		notes: binary(Buffer.from('\uFEFFGrüße', 'utf16le'), 'notes.txt', 'application/octet-stream'),
	};
	const run = await suite.run(
		loop({ model, tools: { a: download }, parameters: { options: { attachFiles: true } } }),
		[{ json: { text: 'Look' }, binary: files }],
	);

	const image = {
		type: 'input_image',
		image_url: `data:image/png;base64,${PNG.toString('base64')}`,
	};
	const { input } = model.requests[1];
	expect(input[0].content).toMatchObject([
		{ text: 'Look' },
		image,
		{ text: 'File "notes.txt":\nGrüße' },
	]);
	expect(input.slice(-2).map(({ output }) => output)).toMatchObject([
		[image],
		[{ type: 'input_file', file_data: expect.stringContaining(PDF.toString('base64')) }],
	]);
	expect(JSON.stringify(run.runData)).not.toContain(PNG.toString('base64'));
});

test('text streams to a webhook on every turn, before the model has finished, with the same final items', async () => {
	const gate = Promise.withResolvers();
	const model = suite.server.model([
		reply([say('Let me look.'), call('a', {})], { gate: gate.promise }),
		say('It is sunny.'),
	]);
	const path = randomUUID();
	const flow = new Flow();
	flow.nodes = [];
	flow.add('Start', ...webhook(path, 'streaming'));
	const deployed = await suite.deploy(
		addLoop(flow, { model, tools: tools(), parameters: { message: 'Hello' } }),
	);

	let received = '';
	for await (const text of (
		await fetch(deployed.webhookUrl(path), { method: 'POST' })
	).body.pipeThrough(new TextDecoderStream())) {
		received += text;
		// The stand-in holds the rest of its first turn back until a piece has arrived here.
		if (received.includes('"item"')) gate.resolve();
	}
	const chunks = received
		.trim()
		.split('\n')
		.map((line) => JSON.parse(line));
	const pieces = chunks.filter(({ type }) => type === 'item').map(({ content }) => content);
	expect([pieces[0], pieces.join('')]).toEqual(['Let', 'Let me look.It is sunny.']);
	expect(model.requests.map(({ stream }) => stream)).toEqual([true, true]);

	const results = await suite.n8n.executionsOf(deployed.id);
	const [streamed, plain] = [
		await suite.n8n.execution(results[0].id),
		await suite.run(loop({ model, tools: tools() })),
	];
	const withoutIds = (run) =>
		JSON.stringify(run.json('Agent'), (key, value) =>
			/id$|encrypted/.test(key) ? undefined : value,
		);
	expect(withoutIds(streamed)).toBe(withoutIds(plain));
});

describe('background mode', () => {
	const cancels = () => suite.server.requests.filter(({ path }) => path.endsWith('/cancel')).length;

	test('waits by polling, on every turn of a loop', async () => {
		const model = suite.server.model([reply(call('a', {}), { polls: 2 }), report]);
		const run = await suite.run(
			loop({ model, tools: tools(), parameters: { options: { background: 'wait' } } }),
		);
		expect(run.json('Agent')[0].text).toBe('[{"ok":1}]');
		expect(model.requests).toMatchObject(Array(2).fill({ background: true }));
	});

	test('returns the ID at once', async () => {
		const model = suite.server.model([reply(say('Late'), { gate: never })]);
		expect(
			(await suite.run(generation(model, { options: { background: 'return' } }))).json(
				'Generation',
			),
		).toMatchObject([
			{ stop_reason: 'background', status: 'queued', response_id: expect.stringMatching(/^resp_/) },
		]);
	});

	test('cancels the response at its deadline, and when the execution is stopped', async () => {
		const model = suite.server.model([reply(say('Late'), { gate: never })]);
		const late = await suite.run(
			generation(model, { options: { background: 'wait', backgroundDeadline: 1 } }),
		);
		expect([late.error.message, cancels()]).toEqual([
			'The background response did not finish within 1 seconds',
			1,
		]);

		const id = await (
			await suite.deploy(generation(model, { options: { background: 'wait' } }))
		).start(ask('Hello'));
		await until(() => model.requests.length === 2 && suite.server.requests.at(-1).method === 'GET');
		await suite.n8n.stop(id);
		await until(() => cancels() === 2);
	});
});

test('replay drops what a compaction item replaces', async () => {
	const model = suite.server.model([
		call('a', {}),
		[{ type: 'compaction' }, call('a', {})],
		report,
	]);
	const run = await suite.run(
		loop({ model, tools: tools(), parameters: { options: { compactThreshold: 2000 } } }),
	);
	expect(model.requests[0].context_management).toEqual([
		{ type: 'compaction', compact_threshold: 2000 },
	]);
	expect(model.requests[2].input.map(({ type }) => type)).toEqual([
		'compaction',
		'reasoning',
		'function_call',
		'function_call_output',
	]);
	expect(run.json('Agent')[0].text).toBe('[{"ok":1},{"ok":1}]');
});

test("the trace holds each turn, and n8n is told each turn's tokens", async () => {
	const model = suite.server.model([[reasoning('Plan'), call('a', { q: 'x' })], say('Done')]);
	const run = await suite.run(
		loop({
			model,
			tools: tools(),
			parameters: { options: { includeTrace: true, reasoningSummary: 'auto' } },
		}),
	);
	expect(run.json('Agent')[0]).toMatchObject({
		reasoning_summaries: ['Plan'],
		usage: { input_tokens: 70, output_tokens: 20 },
		trace: [
			{
				turn: 1,
				ms: expect.any(Number),
				usage: { input_tokens: 20 },
				calls: [{ name: 'a', args: { q: 'x' }, result: { ok: 1 } }],
			},
			{ turn: 2, usage: { input_tokens: 50 }, calls: [] },
		],
	});
	expect(run.runData.Agent.map(({ metadata }) => metadata.tokenUsage)).toEqual([
		{ inputTokens: 20, outputTokens: 10 },
		{ inputTokens: 50, outputTokens: 10 },
	]);
});
