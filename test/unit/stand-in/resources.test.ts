import OpenAI, { toFile } from 'openai';
import { TRANSCRIPT, call, say, startStandIn } from '../../stand-in';
import { demoModel } from '../../stand-in/demo-model';

let server;
let client;
beforeEach(async () => {
	server = await startStandIn({ checkSpec: false });
	client = new OpenAI({ apiKey: server.apiKey, baseURL: server.url, maxRetries: 0 });
});
afterEach(() => server.close());

const messages = (count, from = 0) =>
	Array.from({ length: count }, (_, i) => ({ role: 'user', content: `${from + i}` }));
const upload = async (name, content) =>
	await client.files.create({
		file: await toFile(Buffer.from(content), name),
		purpose: 'assistants',
	});

it('takes 20 conversation items at a time, and lists them in pages, newest first', async () => {
	await expect(client.conversations.create({ items: messages(21) })).rejects.toThrow(
		'array too long',
	);
	const { id } = await client.conversations.create({ items: messages(20) });
	await expect(client.conversations.items.create(id, { items: messages(21) })).rejects.toThrow(
		'array too long',
	);
	await client.conversations.items.create(id, { items: messages(5, 20) });
	expect((await client.conversations.items.list(id)).data).toHaveLength(20);
	const all = await Array.fromAsync(client.conversations.items.list(id));
	expect(all.map(({ content }) => content[0].text)).toEqual(
		messages(25)
			.map(({ content }) => content)
			.reverse(),
	);
	await expect(client.conversations.items.list(id, { limit: 101 })).rejects.toThrow(
		'above maximum',
	);
	await client.conversations.items.delete(all[0].id, { conversation_id: id });
	await expect(
		client.conversations.items.retrieve(all[0].id, { conversation_id: id }),
	).rejects.toThrow('404');
});

it('lists, counts and deletes a stored response', async () => {
	const body = { model: server.model([say('Hi')]).name, input: messages(3) };
	const { id, usage } = await client.responses.create(body);
	expect((await client.responses.inputTokens.count(body)).input_tokens).toBe(usage.input_tokens);
	expect(await Array.fromAsync(client.responses.inputItems.list(id, { limit: 2 }))).toHaveLength(3);
	await client.responses.delete(id);
	await expect(client.responses.retrieve(id)).rejects.toThrow('404');
});

it('remembers what a compaction item replaced', async () => {
	const { name: model } = server.model([
		[{ type: 'compaction' }, call('f')],
		({ userText }) => say(userText),
	]);
	const { output } = await client.responses.create({ model, input: 'Hello' });
	const input = [
		...output,
		{ type: 'function_call_output', call_id: output[2].call_id, output: 'ok' },
	];
	expect((await client.responses.create({ model, input })).output_text).toBe('Hello');
	const compacted = await client.responses.compact({ model, input: messages(1) });
	expect(compacted.output.map(({ type }) => type)).toEqual(['message', 'compaction']);
});

it('gives files back byte for byte', async () => {
	const bytes = Buffer.from([0, 255, 13, 10]);
	const { id } = await client.files.create({ file: new File([bytes], 'å.bin'), purpose: 'batch' });
	expect(await client.files.retrieve(id)).toMatchObject({ filename: 'å.bin', bytes: 4 });
	expect(Buffer.from(await (await client.files.content(id)).arrayBuffer())).toEqual(bytes);
	await client.files.delete(id);
	await expect(client.files.content(id)).rejects.toThrow('No such File');
	const made = server.addContainerFile('cntr_1', { filename: 'a.csv', content: 'a,b' });
	expect(
		await (await client.containers.files.content.retrieve(made, { container_id: 'cntr_1' })).text(),
	).toBe('a,b');
});

it('indexes files in time, fails the unusable ones, and searches the rest', async () => {
	const files = [
		await upload('a.txt', 'Otters swim'),
		await upload('b.txt', ''),
		await upload('c.exe', 'Otters'),
	];
	const { id } = await client.vectorStores.create({ name: 'Animals' });
	const batch = await client.vectorStores.fileBatches.create(id, {
		file_ids: files.map((file) => file.id),
	});
	expect((await client.vectorStores.search(id, { query: 'otters' })).data).toEqual([]);
	await client.vectorStores.fileBatches.poll(id, batch.id, { pollIntervalMs: 1 });
	const { data } = await client.vectorStores.files.list(id, { order: 'asc' });
	expect(data.map(({ last_error }) => last_error?.code)).toEqual([
		undefined,
		'invalid_file',
		'unsupported_file',
	]);
	expect((await client.vectorStores.search(id, { query: 'otters' })).data).toMatchObject([
		{ filename: 'a.txt' },
	]);
});

it('transcribes text as itself, and sound as a fixed sentence', async () => {
	const transcribe = async (content) =>
		(
			await client.audio.transcriptions.create({
				model: 'any',
				file: await toFile(Buffer.from(content), 'a.mp3'),
			})
		).text;
	expect([await transcribe('Hello'), await transcribe([255, 251])]).toEqual(['Hello', TRANSCRIPT]);
});

it("serves a test's own endpoints", async () => {
	server.route('GET', '/orders/:id', ({ query }, id) =>
		id === '7' ? { status: 'sent', ...query } : { status: 404, body: 'None' },
	);
	expect(await (await fetch(`${server.origin}/orders/7?a=1`)).text()).toBe(
		'{"status":"sent","a":"1"}',
	);
	expect((await fetch(`${server.origin}/orders/8`)).status).toBe(404);
});

describe('the demo model', () => {
	const properties = {
		city: { type: 'string' },
		order_id: { type: 'string' },
		unit: { type: ['string', 'null'], enum: ['celsius', 'kelvin', null] },
		days: { type: 'array', items: { $ref: '#/$defs/day' } },
	};
	const schema = { type: 'object', properties, $defs: { day: { type: 'integer', maximum: 7 } } };
	const expected = { city: 'New York', order_id: 'B-22', unit: 'kelvin', days: [7] };
	const ask = (body) =>
		client.responses.create({
			model: server.model(demoModel).name,
			input: 'Is B-22 in New York? Use kelvin.',
			...body,
		});

	it('calls what it is offered, then answers from the results', async () => {
		const tools = [{ type: 'function', name: 'look_up', parameters: schema }];
		const { id, output } = await ask({ tools });
		expect(JSON.parse(output[1].arguments)).toEqual(expected);
		const input = [
			{ type: 'function_call_output', call_id: output[1].call_id, output: '{"status":"sent"}' },
		];
		expect((await ask({ tools, input, previous_response_id: id })).output_text).toContain(
			'look_up: status sent',
		);
	});

	it('keeps to an output schema', async () => {
		const { output_text } = await ask({
			text: { format: { type: 'json_schema', name: 'out', schema } },
		});
		expect(JSON.parse(output_text)).toEqual(expected);
	});
});
