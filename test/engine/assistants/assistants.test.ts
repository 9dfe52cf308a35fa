import { checkToken } from '../../../lib/assistants/request';
import { call, refuse, reply, say } from '../../stand-in';
import { endpointOn, PAY } from '../../support/assistants';
import { useEngine } from '../../support/engine';
import { recall } from '../../support/script';

const suite = useEngine();
const endpoint = endpointOn(suite);

test.each([
	[undefined, 'secret'],
	['secret', 'secret'],
	['Bearer secre', 'secret'],
	['Bearer ', ''],
	['Bearer undefined', undefined],
])('the header %j does not pass for the token %j', (header, token) => {
	expect(() => checkToken(header, token)).toThrow('Incorrect API key');
});

test('a token may be pasted with its scheme and a line end', () => {
	expect(() => checkToken('bearer secret', 'Bearer secret\n')).not.toThrow();
});

test.each([
	['/assistants', {}, 'model'],
	['/assistants', { model: 'm', file_ids: [] }, 'file_ids'],
	['/assistants', { model: 'm', tools: [{ type: 'mcp' }] }, 'tools.0.type'],
	['/assistants', { model: 'm', id: 'thread_1' }, 'id'],
	['/threads', { messages: [{ role: 'developer', content: 'a' }] }, 'messages.0.role'],
	['~/messages', { role: 'user', content: ' ' }, 'content.0.text'],
	['~/messages', { role: 'user', content: 'a', attachments: [{}] }, 'attachments.0.file_id'],
	['~/runs', {}, 'assistant_id'],
	['~/runs', { assistant_id: 'a', max_prompt_tokens: 5 }, 'max_prompt_tokens'],
])('%s refuses %j, and writes nothing', (path, body, param) => {
	const { plan, thread } = endpoint();
	expect(plan('POST', path.replace('~', thread), body)).toEqual({
		reply: { status: 400, body: { error: expect.objectContaining({ param }) } },
	});
});

test('an exported assistant keeps its ID, and is not overwritten', async () => {
	const api = endpoint();
	const exported = { id: 'asst_old', object: 'assistant', created_at: 5, model: api.model.name };
	expect(api.send('POST', '/assistants', exported)).toMatchObject(exported);
	expect(api.send('POST', '/assistants', exported).error.message).toContain('exists');
	expect((await api.run({ assistant_id: 'asst_old' })).status).toBe('completed');
});

test('pages go forwards and backwards from a cursor', () => {
	const messages = [...'abcde'].map((content) => ({ role: 'user', content }));
	const { list } = endpoint([], {}, { messages });
	const [a, , , d] = list({ order: 'asc' }).data.map(({ id }) => id);
	const page = (query) => {
		const { data, has_more } = list(query);
		return [data.map(({ content }) => content[0].text.value).join(''), has_more];
	};
	expect(page({ limit: '2', after: d })).toEqual(['cb', true]);
	expect(page({ limit: '2', before: a })).toEqual(['cb', true]);
	expect(page({ order: 'asc', after: a, before: d })).toEqual(['bc', false]);
	expect(list({ after: 'msg_none' }).error.message).toContain('No message found');
	expect(list({ limit: '101' }).error.param).toBe('limit');
});

test('settings, stores and images reach the model in the form of the Responses API', async () => {
	const [own, threads] = ['a', 'b'].map((name) => suite.server.addVectorStore({ name, files: [] }));
	const stores = (id) => ({ tool_resources: { file_search: { vector_store_ids: [id] } } });
	const schema = { type: 'object', properties: {}, required: [], additionalProperties: false };
	const image = { type: 'image_url', image_url: { url: 'https://example.com/a.png' } };
	const api = endpoint(
		[say('{}')],
		{
			tools: [{ type: 'file_search' }, { type: 'code_interpreter' }],
			response_format: { type: 'json_schema', json_schema: { name: 'n', schema, strict: true } },
			temperature: 1,
			top_p: 0.5,
			...stores(own),
		},
		{ ...stores(threads), messages: [{ role: 'user', content: [image] }] },
	);
	expect((await api.run({ top_p: null, reasoning_effort: 'low' })).last_error).toBeNull();
	const [request] = api.model.requests;
	expect(request).toMatchObject({
		input: [{ content: [{ type: 'input_image', image_url: image.image_url.url }] }],
		tools: [{ vector_store_ids: [own, threads] }, { type: 'code_interpreter' }],
		text: { format: { type: 'json_schema', name: 'n', schema } },
		reasoning: { effort: 'low' },
		top_p: 0.5,
	});
	expect(request).not.toHaveProperty('temperature');
});

test('a forced call is forced once, its arguments stay as written, and usage adds up', async () => {
	const written = '{"id": 12345678901234567890}';
	const api = endpoint([call('pay', written), say('Paid')], { tools: PAY });
	const run = await api.run({ tool_choice: PAY[0] });
	expect(run.required_action.submit_tool_outputs.tool_calls[0].function.arguments).toBe(written);
	const done = await api.take(api.submit(run, ''));
	expect(done.status).toBe('completed');
	expect(done.usage.prompt_tokens).toBeGreaterThan(60);
	expect(api.model.requests.map(({ tool_choice }) => tool_choice)).toEqual([
		{ type: 'function', name: 'pay' },
		undefined,
	]);
});

test('a run whose client never answers expires, and the thread goes on', async () => {
	const api = endpoint(({ results }) => (results.length ? say('Sorry') : call('pay')), {
		tools: PAY,
	});
	const run = await api.run();
	expect(api.begin().reply.body.error.message).toMatch(
		new RegExp(`^Thread \\S+ already has an active run ${run.id}`),
	);
	api.clock.now += 600;
	expect(api.submit(run, 'Late').reply.body.error.message).toContain('status "expired"');
	expect((await api.run()).status).toBe('completed');
	expect(api.model.requests[1].input[0].output).toContain('expired');
});

test('an answer that comes after the run has expired is not listed', async () => {
	const api = endpoint();
	const planned = api.begin();
	api.clock.now += 600;
	expect((await api.take(planned)).status).toBe('expired');
	expect(api.list().data).toHaveLength(1);
});

test('a run without a new message is answered, and a repeated setup is kept once', async () => {
	const api = endpoint(() => say('Hi'), { instructions: 'Be very kind.' });
	await api.run();
	expect((await api.run()).status).toBe('completed');
	expect([...api.rows.values()][1].data.match(/Be very kind/g)).toHaveLength(1);
});

test('a cut-off answer is incomplete, and a refusal is listed as one', async () => {
	const cut = endpoint([reply(say('Ha'), { status: 'incomplete' })]);
	expect(await cut.run({ max_completion_tokens: 20 })).toMatchObject({
		status: 'incomplete',
		incomplete_details: { reason: 'max_completion_tokens' },
	});
	expect(cut.list().data[0].status).toBe('incomplete');
	const refused = endpoint([refuse('No.')]);
	await refused.run();
	expect(refused.list().data[0].content).toEqual([{ type: 'refusal', refusal: 'No.' }]);
});

test('a row of another format is named, and left as it is', () => {
	const api = endpoint();
	[...api.rows.values()][1].data = '{"format":99}';
	expect(api.begin()).toEqual({ reply: expect.objectContaining({ status: 400 }) });
	expect(api.list().error.message).toContain('cannot be read');
});

test('JSON mode works where only the instructions have the word, after a call too', async () => {
	const settings = {
		tools: PAY,
		instructions: 'Use JSON.',
		response_format: { type: 'json_object' },
	};
	const api = endpoint([call('pay'), say('{}')], settings);
	expect((await api.take(api.submit(await api.run(), 'Paid'))).status).toBe('completed');
});

test('an attached file goes to the model, or to its code interpreter', async () => {
	const [read, run] = ['a.pdf', 'b.csv'].map((filename) =>
		suite.server.addFile({ filename, content: 'x' }),
	);
	const api = endpoint(() => say('Hi'), {
		tools: [{ type: 'file_search' }, { type: 'code_interpreter' }],
	});
	const attachments = [
		{ file_id: read, tools: [{ type: 'file_search' }] },
		{ file_id: run, tools: [{ type: 'code_interpreter' }] },
	];
	expect(api.add('Look', { attachments }).attachments).toEqual(attachments);
	expect((await api.run()).status).toBe('completed');
	expect(api.model.requests[0]).toMatchObject({
		input: [{}, { content: [{ text: 'Look' }, { type: 'input_file', file_id: read }] }],
		tools: [{ type: 'code_interpreter', container: { file_ids: [run] } }],
	});
});

test('creating a vector store on the side is named as not served, unless it would be empty', () => {
	const create = (file_ids) =>
		endpoint().plan('POST', '/assistants', {
			model: 'm',
			tool_resources: { file_search: { vector_stores: [{ file_ids }] } },
		}).reply;
	expect(create([]).status).toBe(200);
	expect(create(['file-1'])).toMatchObject({
		status: 501,
		body: { error: { message: expect.stringContaining("'vector_stores'") } },
	});
});

test.each([
	[{ truncation_strategy: { type: 'last_messages', last_messages: 3 } }, 'two+three'],
	[{ max_prompt_tokens: 256 }, 'two+three'],
])('%j holds for that run alone', async (settings, expected) => {
	const api = endpoint(
		(context) =>
			say(
				context.items
					.filter(({ role }) => role === 'user')
					.map(({ content }) => content[0].text.trim())
					.join('+'),
			),
		{},
		{ messages: [{ role: 'user', content: `one${' '.repeat(2000)}` }] },
	);
	const newest = () => api.list().data[0].content[0].text.value;
	api.add('two');
	await api.run();
	api.add('three');
	await api.run(settings);
	expect(newest()).toBe(expected);
	api.add('four');
	await api.run();
	expect(newest()).toBe('one+two+three+four');
});

test('a run that has used up its prompt tokens asks for no more calls', async () => {
	const usage = { input_tokens: 300, output_tokens: 5, total_tokens: 305 };
	const api = endpoint(
		(context) => (context.userText === 'one' ? reply(call('pay'), { usage }) : recall(context)),
		{ tools: PAY },
	);
	expect(await api.run({ max_prompt_tokens: 256 })).toMatchObject({
		status: 'incomplete',
		incomplete_details: { reason: 'max_prompt_tokens' },
	});
	api.add('two');
	expect((await api.run()).status).toBe('completed');
});

test('a page goes on from a message or an assistant that has been deleted since', () => {
	const { send, add, list, thread, assistant_id } = endpoint();
	const [message, assistant] = [add('two'), send('POST', '/assistants', { model: 'm' })];
	send('DELETE', `${thread}/messages/${message.id}`);
	send('DELETE', `/assistants/${assistant_id}`);
	expect(list({ after: message.id, 'api-version': 'v1' }).data).toHaveLength(1);
	expect(send('GET', '/assistants', { after: assistant_id, order: 'asc' }).data).toEqual([
		assistant,
	]);
});

test('file search is not forced where there is no store to search', async () => {
	const api = endpoint([say('Hi')], { tools: [...PAY, { type: 'file_search' }] });
	expect((await api.run({ tool_choice: { type: 'file_search' } })).status).toBe('completed');
});
