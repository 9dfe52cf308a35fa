// A batch at servers that depart from OpenAI's, and each way in which one fails.
import { fault, reasoning, say } from '../../stand-in';
import { batchesOn } from '../../support/batches';
import { useEngine } from '../../support/engine';
import { ask, generation } from '../../support/workflow';

const engine = useEngine();
const { echoing, batching, submit, operate, resultsOf, withFault, isCreate } = batchesOn(engine);
const byText = { options: { batchKey: '={{ $json.text }}' } };

/** The results of a batch for 'a' and 'b', after `change` has been made to it at its end. */
async function changed(change) {
	const { output, made } = await submit(batching(echoing(), byText), ask('a', 'b'));
	const batch = await engine.server.endBatch(made[0].id);
	Object.assign(batch, await change(batch));
	const { error, json } = await operate('getResults', output);
	return error ?? json;
}

const rewritten =
	(write) =>
	async ({ output_file_id }) => {
		const headers = { authorization: `Bearer ${engine.server.apiKey}` };
		const text = await (
			await fetch(`${engine.server.url}/files/${output_file_id}/content`, { headers })
		).text();
		const content = `\uFEFF${text
			.trim()
			.split('\n')
			.map((line) => JSON.stringify(write(JSON.parse(line))))
			.join('\r\n')}`;
		return {
			output_file_id: engine.server.addFile({
				filename: 'out.jsonl',
				purpose: 'batch_output',
				content,
			}),
		};
	};

test('a model without reasoning is asked for none, and is sent none of an earlier model', async () => {
	const thinker = engine.server.model([[reasoning('Hm'), say('First')]]);
	const [{ messages }] = (await engine.run(generation(thinker))).json('Generation');
	const plain = engine.server.model(({ body }) =>
		/encrypted_content/.test(JSON.stringify(body))
			? fault.status(400, { message: 'Encrypted content is not supported with this model.' })
			: say('Second'),
	);
	const flow = batching(plain, { options: { history: '={{ $json.messages }}' } });
	expect((await resultsOf(flow, [{ json: { text: 'And?', messages } }])).json).toMatchObject([
		{ text: 'Second' },
	]);
	expect(plain.requests[0].input).toHaveLength(3);
});

test('encrypted reasoning is asked for where the option is set', async () => {
	const model = echoing();
	await resultsOf(batching(model, { options: { keepReasoning: true } }));
	expect(model.requests[0].include).toEqual(['reasoning.encrypted_content']);
});

test.each([
	['no endpoint', () => ({ endpoint: null, error_file_id: '' })],
	["Azure's stand-in for any endpoint", () => ({ endpoint: '/chat/completions' })],
	['no metadata', () => ({ metadata: null })],
	[
		'a body as text',
		rewritten((line) => ({
			...line,
			response: { ...line.response, body: JSON.stringify(line.response.body) },
		})),
	],
	['a bare response', rewritten((line) => ({ ...line, response: line.response.body }))],
	['an empty error', rewritten((line) => ({ ...line, error: { code: null, message: null } }))],
])('results are read from a batch with %s', async (_name, change) => {
	expect(await changed(change)).toMatchObject([
		{ key: 'a', text: 'Re: a' },
		{ key: 'b', text: 'Re: b' },
	]);
});

test.each([
	[
		{ code: 'token_limit_exceeded', message: 'Enqueued token limit reached.' },
		/Wait .* or send fewer/,
	],
	[{ code: 'too_many_tasks', message: 'Over 100,000.' }, /send fewer/],
	[
		{ code: 'model_not_found', message: 'Not supported by the Batch API.', line: 1 },
		/does not have this model/,
	],
	[{ code: 'url_mismatch', message: 'Wrong URL.' }, /does not take requests for the Responses API/],
	[{ code: 'input_modified', message: 'Changed.' }, /file was changed/],
	[{ code: 'invalid_json_line', message: 'Bad.', line: 1 }, /Correct the line/],
	[{ code: 'billing_hard_limit_reached', message: 'Limit.' }, /out of credit/],
	[{ code: 'server_error', message: 'Oops.' }, /Submit this item again/],
	[
		{ code: 'invalid_request', message: 'No.', param: 'top_p', line: 1 },
		/^Request 1 .* is the cause.*'Top P'/,
	],
])('a whole batch that fails with %j has advice that fits', async (error, advice) => {
	const [, second] = await changed(() => ({
		status: 'failed',
		output_file_id: null,
		errors: { data: [error] },
	}));
	expect(second).toMatchObject({
		error: `The whole batch failed: ${error.message}`,
		details: { key: 'b', description: expect.stringMatching(advice) },
	});
});

test.each([
	[
		{ response: { status_code: 429, body: { error: { message: 'Slow down' } } } },
		'Slow down',
		/^The fault may pass/,
	],
	[
		{ response: null, error: { code: 'request_timeout', message: 'Timed out' } },
		'Timed out',
		/Submit this item again/,
	],
	[
		{
			response: { status_code: 400 },
			error: { code: null, message: { error: { message: 'Filtered', code: 'content_filter' } } },
		},
		'Filtered',
		/content filter/,
	],
	[
		{
			response: {
				status_code: 400,
				body: { error: { message: 'Gone', code: 'image_file_not_found' } },
			},
		},
		'Gone',
		/cannot use an image/,
	],
])('the line %j gives its cause', async (fields, error, advice) => {
	const [first] = await changed(rewritten((line) => ({ ...line, ...fields })));
	expect(first).toMatchObject({ error, details: { description: expect.stringMatching(advice) } });
});

test.each([
	[{ code: 'token_limit_exceeded', message: 'Too many.' }, 'send fewer'],
	[{ param: 'endpoint', message: 'Must be /v1/chat/completions.' }, 'does not take requests'],
])('a batch that is refused with %j has advice that fits', async (error, advice) => {
	const refusing = (request) => (isCreate(request) ? fault.status(400, error) : undefined);
	const { run } = await withFault(refusing, () => submit(batching(echoing())));
	expect(run.error.description).toContain(advice);
});
