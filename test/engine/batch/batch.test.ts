// The Batch API: Generation submits, and Responses Resources gets the results.
import { BATCH_LIMITS, Packer } from '../../../lib/providers/responses/batch/Packer';
import { call, fault, refuse, say } from '../../stand-in';
import { batchesOn } from '../../support/batches';
import { useEngine } from '../../support/engine';
import { binary, PNG } from '../../support/script';
import { ask, generation } from '../../support/workflow';

const engine = useEngine();
const { CONTINUE, echoing, batching, submit, operate, resultsOf, withFault, isCreate } =
	batchesOn(engine);

test("a batch's request and result are those of an ordinary run", async () => {
	const answer = say('{"name":"Ann","age":null}');
	const model = engine.server.model(() => answer, { reasoning: false });
	const fields = { values: [{ name: 'name' }, { name: 'age', type: 'integer', required: false }] };
	const options = {
		temperature: 0.2,
		addOutput: true,
		attachFiles: true,
		structuredOutput: { values: { fields } },
	};
	const parameters = { instructions: 'Be brief.', builtInTools: { webSearch: [{}] }, options };
	const items = [{ json: { text: 'Who?\n\u2028\uD83D' }, binary: { data: binary(PNG, 'a.png') } }];

	const [direct] = (await engine.run(generation(model, parameters), items)).json('Generation');
	const [batched] = (await resultsOf(batching(model, parameters), items)).json;
	expect(model.requests[1]).toEqual({ ...model.requests[0], include: undefined });
	const { response_id, messages } = batched;
	expect(batched).toEqual({
		...direct,
		response_id,
		messages,
		key: 0,
		batch_id: expect.any(String),
	});
	expect(batched.json_output).toEqual({ name: 'Ann' });
	expect(messages).toMatchObject([
		{ content: [{}, { n8n_file: { mimeType: 'image/png' } }] },
		answer,
	]);
});

test('results come in input order with their keys, though the items were split by model', async () => {
	const models = [echoing(), echoing()];
	const keys = [7, 'a:"b"', 'twice', 'twice', undefined];
	const items = keys.map((id, at) => ({
		json: { id, text: `Q${at}`, model: models[at % 2].name },
	}));
	const { run, output, made } = await submit(
		batching('={{ $json.model }}', { options: { batchKey: '={{ $json.id }}' } }),
		items,
	);
	expect(output).toMatchObject([
		{ batch_id: made[0].id, model: models[0].name, requests: 3, has_ended: false },
		{ batch_id: made[1].id, model: models[1].name, requests: 2 },
	]);
	expect(run.items('Generation')[1].pairedItem).toEqual([{ item: 1 }, { item: 3 }]);

	for (const { id } of made) await engine.server.endBatch(id);
	const { json } = await operate('getResults', [...output, ...output]);
	expect(json.map(({ key, text }) => [key, text])).toEqual(
		keys.map((key, at) => [key ?? at, `Re: Q${at}`]),
	);
});

test('each kind of outcome has its item, and a failure has its key, cause and cost', async () => {
	const steps = {
		list: say('{"value":[1,9007199254740993]}'),
		refused: fault.status(400, { message: `No, ${engine.server.apiKey}.`, param: 'temperature' }),
		failed: fault.failed(),
		prose: say('Not JSON'),
		refusal: refuse('I cannot.'),
		call: call('a', { q: 1 }),
	};
	const structuredOutput = { values: { define: 'example', example: '[1]' } };
	const prices = { values: [{ input: 1000, output: 1000 }] };
	const options = { structuredOutput, batchKey: '={{ $json.text }}', includeCost: true, prices };
	const flow = batching(
		engine.server.model(({ userText }) => steps[userText]),
		{ options },
	);
	expect((await resultsOf(flow, ask(...Object.keys(steps)))).json).toMatchObject([
		// Half the price of 30 tokens.
		{ key: 'list', json_output: [1, '9007199254740993'], cost: 0.015 },
		{
			error: 'No, [hidden].',
			details: {
				key: 'refused',
				item: 1,
				status: 400,
				description: expect.stringContaining("'Temperature'"),
			},
		},
		{ error: 'The model failed to generate a response.', details: { key: 'failed' } },
		{ error: expect.stringContaining('Structured Output'), details: { key: 'prose', cost: 0.015 } },
		{ stop_reason: 'refusal', refusal: 'I cannot.' },
		{ stop_reason: 'tool_calls', tool_calls: [{ args: { q: 1 } }] },
	]);
});

test.each(['expired', 'cancelled'])(
	'a batch that %s gives what finished, and names the rest',
	async (status) => {
		const flow = batching(echoing(), { options: { batchKey: '={{ $json.text }}' } });
		const rest = (key) => ({
			error: expect.stringContaining(status),
			details: { key, code: `batch_${status}`, messages: [{ content: key }] },
		});
		const { json } = await resultsOf(flow, ask('a', 'b', 'c'), { ending: { status, finished: 1 } });
		expect(json).toMatchObject([{ key: 'a', text: 'Re: a' }, rest('b'), rest('c')]);
	},
);

test('a batch that fails as a whole gives each request the cause', async () => {
	const failure = {
		error: expect.stringContaining('model_not_found'),
		details: { description: expect.stringContaining("'Model'") },
	};
	expect((await resultsOf(batching('unknown'), ask('a', 'b'))).json).toMatchObject([
		failure,
		failure,
	]);
});

test('batches are listed, watched and cancelled, and one that runs has no results yet', async () => {
	const { output } = await submit(batching(echoing()), ask('a', 'b'));
	const [{ batch_id }] = output;
	expect((await operate('getAll', [{}], { limit: 1 })).json).toEqual([
		expect.objectContaining({ batch_id, has_ended: false, metadata: {} }),
	]);
	expect((await operate('getResults', output)).error.message).toContain("status is 'in_progress'");
	const lost = [fault.dropAfter()];
	const cancelled = await withFault(
		() => lost.shift(),
		() => operate('cancel', output),
	);
	expect(cancelled.error ?? cancelled.json[0].status).toMatch(/^cancel/);
	expect((await operate('get', output)).json).toMatchObject([
		{ status: 'cancelled', has_ended: true },
	]);
});

test('a download that breaks starts again, and no result comes twice', async () => {
	const { output, made } = await submit(batching(echoing()), ask('a', 'b', 'c'));
	const { output_file_id } = await engine.server.endBatch(made[0].id);
	const faults = [fault.drop(), fault.status(503)];
	const { json } = await withFault(
		({ path }) => (path.includes(output_file_id) ? faults.shift() : undefined),
		() => operate('getResults', output, { options: { includeMessages: false } }),
	);
	expect([json.map(({ text, messages }) => messages ?? text), faults]).toEqual([
		['Re: a', 'Re: b', 'Re: c'],
		[],
	]);
});

test('without its input file a batch still gives its results, and counts the rest', async () => {
	const { output, made } = await submit(batching(echoing()), ask('a', 'b', 'c'));
	const { input_file_id } = await engine.server.endBatch(made[0].id, {
		status: 'cancelled',
		finished: 2,
	});
	const { json } = await withFault(
		({ path }) => (path.includes(input_file_id) ? fault.status(404) : undefined),
		() => operate('getResults', output),
	);
	expect(json).toMatchObject([
		{ key: 0, text: 'Re: a', warnings: [expect.stringContaining('lacks the question')] },
		{ key: 1 },
		{ error: expect.stringContaining('1 requests') },
	]);
});

test('a batch that was made elsewhere is read in the order of its file', async () => {
	const { name } = engine.server.model(() => say('{"n":1}'));
	const schema = { type: 'object', properties: { n: { type: 'integer' } } };
	const body = {
		model: name,
		input: 'Hi',
		text: { format: { type: 'json_schema', name: 'n', schema } },
	};
	const lines = ['9', '1:x'].map((custom_id) =>
		JSON.stringify({ custom_id, method: 'POST', url: '/v1/responses', body }),
	);
	const input_file_id = engine.server.addFile({
		filename: 'a.jsonl',
		purpose: 'batch',
		content: lines.join('\r\n'),
	});
	const reply = await fetch(`${engine.server.url}/batches`, {
		method: 'POST',
		headers: {
			authorization: `Bearer ${engine.server.apiKey}`,
			'content-type': 'application/json',
		},
		body: JSON.stringify({ input_file_id, endpoint: '/v1/responses', completion_window: '24h' }),
	});
	const { id } = await engine.server.endBatch((await reply.json()).id);
	expect((await operate('getResults', [{ batch_id: id }])).json).toMatchObject([
		{ key: '9', json_output: { n: 1 } },
		{ key: '1:x' },
	]);
});

describe('a retry never submits twice', () => {
	test.each([
		['a lost reply', [fault.dropAfter()], {}],
		['a lost reply without retries', [fault.dropAfter()], { maxRetries: 0 }],
		['a request that never landed', [fault.drop(), fault.status(500)], {}],
	])('after %s', async (_what, faults, options) => {
		const { output, made } = await withFault(
			(request) => (isCreate(request) ? faults.shift() : undefined),
			() => submit(batching(echoing(), { options })),
		);
		expect([output, faults]).toMatchObject([made.map(({ id }) => ({ batch_id: id })), []]);
		expect(made).toHaveLength(1);
	});

	test('under Retry On Fail, though the first batch has ended and the messages have changed', async () => {
		const items = [echoing(), echoing()].map(({ name }) => ({ json: { name } }));
		let count = 0;
		const failSecond = async (request) => {
			if (!isCreate(request) || ++count !== 2) return undefined;
			await engine.server.endBatch(engine.server.batches().at(-1).id);
			return fault.status(400);
		};
		const flow = batching(
			'={{ $json.name }}',
			{ message: '={{ Math.random() }}' },
			{ retryOnFail: true, waitBetweenTries: 1 },
		);
		const { output, made } = await withFault(failSecond, () => submit(flow, items));
		expect([output.map(({ batch_id }) => batch_id), count]).toEqual([made.map(({ id }) => id), 3]);
	});

	test('when the whole workflow runs again, unless the first batch has ended', async () => {
		const flow = batching(echoing());
		const [first, second] = [await submit(flow), await submit(flow)];
		expect([second.made, second.output]).toMatchObject([
			[],
			[{ batch_id: first.made[0].id, warnings: [expect.stringContaining('same requests')] }],
		]);
		await engine.server.endBatch(first.made[0].id);
		expect((await submit(flow)).made).toHaveLength(1);
	});

	test('after a timeout, where the server may still be at work', async () => {
		let count = 0;
		const { run } = await withFault(
			(request) => (isCreate(request) && ++count ? fault.status(504) : undefined),
			() => submit(batching(echoing())),
		);
		expect([run.error.description, count]).toEqual([
			expect.stringContaining('may have been made'),
			1,
		]);
	});
});

describe('an item that gives no request', () => {
	test('stops the run before anything is submitted', async () => {
		const { run, made } = await submit(batching(echoing()), ask('a', '', 'c'));
		expect([run.error, made]).toMatchObject([
			{ message: "'Message' is empty", context: { itemIndex: 1 } },
			[],
		]);
	});

	test('is an error item under Continue, and the others keep their positions', async () => {
		const { output, made } = await submit(batching(echoing(), {}, CONTINUE), ask('a', '', 'c'));
		expect(output).toMatchObject([
			{ requests: 2 },
			{ error: "'Message' is empty", details: { item: 1 } },
		]);
		await engine.server.endBatch(made[0].id);
		expect((await operate('getResults', [output[0]])).json.map(({ key }) => key)).toEqual([0, 2]);
	});
});

test.each([
	[{ state: 'conversation' }, "This 'Memory'"],
	[{ options: { background: 'wait' } }, "'Background'"],
	[{ options: { costBudget: 1 } }, "'Cost Budget'"],
	[{ options: { batchKey: 'k'.repeat(300) } }, "'Batch Key'"],
	[
		{
			builtInTools: {
				raw: [{ json: '{"type":"mcp","server_label":"a","headers":{"x-debug":"true"}}' }],
			},
		},
		'token',
	],
	[
		{
			builtInTools: {
				raw: [{ json: '{"type":"mcp","server_label":"a","authorization":"token"}' }],
			},
		},
		'token',
	],
])('%j is refused, and nothing is sent', async (parameters, name) => {
	const before = engine.server.requests.length;
	const { run } = await submit(batching(echoing(), parameters));
	expect([run.error.message, engine.server.requests.length]).toEqual([
		expect.stringContaining(name),
		before,
	]);
});

test('files are split at the limits on requests and on bytes, and no more than that is held', async () => {
	const files = [];
	const limits = { ...BATCH_LIMITS, requests: 3, heldBytes: 100, fileBytes: 150 };
	const packer = new Packer(async ({ indexes }) => void files.push(indexes), limits);
	const sizes = [10, 10, 10, 60, 30, 30, 120, 10];
	for (const [index, size] of sizes.entries())
		await packer.add(index, Buffer.alloc(size), index === 4 ? 'b' : 'a', '');
	await packer.finish();
	expect(files).toEqual([[0, 1, 2], [3], [4], [5], [6], [7]]);
	expect(() => packer.lineOf('0', { input: 'x'.repeat(150) })).toThrow('more than a whole batch');
});
