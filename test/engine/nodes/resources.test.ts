import { encode } from 'iconv-lite';

import { fault, say } from '../../stand-in';
import { post } from '../../stand-in/test-client';
import { useEngine } from '../../support/engine';
import { numbered, textsOf } from '../../support/histories';
import {
	binaryOf,
	builder,
	byId,
	inSequence,
	messagesForm,
	PDF,
	PNG,
	resources,
} from '../../support/resources';
import { modelId } from '../../support/workflow';

const engine = useEngine();
const runOne = (node, items) => engine.run(inSequence({ Node: node }), items);
const holding = (binary) => ({ json: {}, binary });

describe('files', () => {
	const roundTrip = (data, options) =>
		engine.run(
			inSequence({
				Upload: resources('file', 'upload', { options: { purpose: 'batch', ...options } }),
				Download: resources('file', 'download', { fileId: byId('={{ $json.id }}') }),
			}),
			[holding({ data })],
		);

	it.each([
		['a PDF without a name or type', binaryOf(PDF), 'file.pdf', PDF],
		['an upper-case extension', binaryOf(PNG, 'Füße.PNG'), 'Füße.png', PNG],
		['UTF-16', binaryOf(encode('Grüße', 'utf-16'), 'a.txt'), 'a.txt', 'Grüße'],
		['a byte-order mark', binaryOf('\uFEFF{"a":1}', 'a.jsonl'), 'a.jsonl', '{"a":1}'],
		[
			'JSON Lines in UTF-16',
			binaryOf(encode('{"a":1}', 'utf-16'), 'a.jsonl'),
			'a.jsonl',
			'{"a":1}',
		],
	])('uploads and downloads %s', async (_name, data, fileName, content) => {
		const run = await roundTrip(data);
		const [item] = run.items('Download');
		expect(item.binary.data.fileName).toBe(fileName);
		expect(await run.binary(item)).toEqual(Buffer.from(content));
		expect(run.json('Upload')[0].warnings).toBeUndefined();
	});

	it('converts a legacy encoding with a warning, or keeps it on request', async () => {
		const bytes = encode('Grüße', 'windows-1252');
		const converted = await roundTrip(binaryOf(bytes, 'a.txt'));
		expect(String(await converted.binary(converted.items('Download')[0]))).toBe('Grüße');
		expect(converted.json('Upload')[0].warnings).toEqual([expect.stringMatching(/windows-1252/)]);
		const kept = await roundTrip(binaryOf(bytes, 'a.txt'), {
			keepEncoding: true,
			expiresAfterDays: 2,
		});
		expect(await kept.binary(kept.items('Download')[0])).toEqual(bytes);
		expect(kept.json('Upload')[0].expires_at).toBeGreaterThan(Date.now() / 1000 + 86_400);
	});

	it('explains a download that the server does not allow', async () => {
		const { error } = await roundTrip(binaryOf(PDF), { purpose: 'user_data' });
		expect(error.description).toMatch(/Keep your own copy/);
	});

	it('refuses an empty file', async () => {
		expect((await roundTrip(binaryOf('', 'a.txt'))).error.message).toBe(
			"The file 'a.txt' is empty",
		);
	});

	it('lists past one page, and repeats only the page that failed', async () => {
		const ids = Array.from({ length: 230 }, () => engine.server.addFile({ purpose: 'evals' }));
		const faults = [undefined, fault.status(503)];
		const before = engine.server.requests.length;
		const stop = engine.server.intercept(() => faults.shift());
		const run = await runOne(
			resources('file', 'getAll', { returnAll: true, options: { purpose: 'evals' } }),
		);
		stop();
		expect(run.json('Node').map(({ id }) => id)).toEqual(ids);
		expect(engine.server.requests.length - before).toBe(4);
	});
});

describe('vector stores', () => {
	const addFiles = (store, parameters, settings) =>
		resources('vectorStore', 'addFiles', { vectorStoreId: byId(store), ...parameters }, settings);
	const MIXED = [
		holding({ a: binaryOf('Apples', 'a.txt'), b: binaryOf(PNG, 'b.png') }),
		holding({ c: binaryOf('', 'c.txt'), d: binaryOf('Dates', 'd.md') }),
	];

	it('waits until files can be searched, and filters by their attributes', async () => {
		const store = engine.server.addVectorStore({
			files: [{ filename: 'old.txt', content: 'Ripe pears' }],
		});
		const run = await engine.run(
			inSequence({
				Add: addFiles(store, { options: { attributes: '{ year: 2026 }', chunkSize: 200 } }),
				Search: resources('vectorStore', 'search', {
					vectorStoreId: byId(store),
					query: 'ripe',
					options: { filters: '{"type":"eq","key":"year","value":2026}' },
				}),
			}),
			[holding({ data: binaryOf('Ripe apples', 'new.txt') })],
		);
		expect(run.json('Add')).toMatchObject([
			{
				filename: 'new.txt',
				status: 'completed',
				chunking_strategy: { static: { max_chunk_size_tokens: 200, chunk_overlap_tokens: 100 } },
			},
		]);
		expect(run.json('Search')).toMatchObject([
			{ text: 'Ripe apples', filename: 'new.txt', score: 1 },
		]);
	});

	it('sends each failed file to the error output, and the others on', async () => {
		const run = await runOne(
			addFiles(engine.server.addVectorStore(), {}, { onError: 'continueErrorOutput' }),
			MIXED,
		);
		expect(run.items('Node', 0)).toMatchObject([
			{ json: { filename: 'a.txt', status: 'completed' }, pairedItem: { item: 0 } },
			{ json: { filename: 'd.md', status: 'completed' }, pairedItem: { item: 1 } },
		]);
		expect(run.json('Node', 1)).toMatchObject([
			{
				error: expect.stringMatching(/'b.png'.*not supported/),
				details: { code: 'unsupported_file', file_id: expect.any(String) },
			},
			{ error: expect.stringMatching(/'c.txt'.*empty/) },
		]);
	});

	it('names every failed file when it stops', async () => {
		const { error } = await runOne(addFiles(engine.server.addVectorStore()), MIXED);
		expect(error.message).toMatch(/'b.png' is not indexed/);
		expect(error.description).toMatch(/'c.txt'.*2 added, 2 failed/);
		expect(error.context.details.files.map(({ filename }) => filename)).toEqual([
			'a.txt',
			'b.png',
			'c.txt',
			'd.md',
		]);
	});

	it('lets a wrong file ID fail alone, and need not wait', async () => {
		const id = engine.server.addFile({ content: 'a' });
		const parameters = { source: 'fileIds', fileIds: '={{ $json.ids }}', options: { wait: false } };
		const run = await runOne(
			addFiles(engine.server.addVectorStore(), parameters, { onError: 'continueRegularOutput' }),
			[{ json: { ids: `file-none, ${id}\n${id}` } }],
		);
		expect(run.json('Node')).toMatchObject([
			{ error: expect.stringMatching(/file-none/) },
			{ file_id: id, status: 'in_progress' },
		]);
	});

	it('uploads nothing for a store that does not exist', async () => {
		const before = engine.server.requests.length;
		expect((await runOne(addFiles('vs_none'), MIXED)).error.message).toMatch(
			/No vector store found/,
		);
		expect(engine.server.requests.length - before).toBe(1);
	});

	function slowStore() {
		const store = engine.server.addVectorStore();
		const looks = [];
		engine.server.route('GET', `/v1/vector_stores/${store}/files/:id`, (request, id) => {
			looks.push(request);
			return { id, status: 'in_progress' };
		});
		return { store, looks, items: [holding({ data: binaryOf('a', 'a.txt') })] };
	}

	it('stops waiting at the deadline', async () => {
		const { store, items } = slowStore();
		const { error } = await runOne(addFiles(store, { options: { maxWait: 0.3 } }), items);
		expect(error.message).toMatch(/'a.txt'.*still being indexed/);
	});

	it('stops polling when the execution is stopped', async () => {
		const { store, looks, items } = slowStore();
		const running = engine.start(inSequence({ Node: addFiles(store) }), items);
		while (looks.length === 0) await new Promise((resolve) => setTimeout(resolve, 10));
		running.stop();
		expect((await running.finished).status).toBe('canceled');
	});
});

describe('responses', () => {
	const respond = (script, body) =>
		post(engine.server, '/responses', {
			model: engine.server.model(script).name,
			input: 'Hi',
			...body,
		});

	it("gives a response's text, and its images as binary data", async () => {
		const image = {
			type: 'image_generation_call',
			status: 'completed',
			result: PNG.toString('base64'),
		};
		const { id } = await respond([[image, say('Drawn')]], {
			tools: [{ type: 'image_generation' }],
		});
		const run = await runOne(resources('response', 'get', { responseId: id }));
		const [item] = run.items('Node');
		expect(item.json).toMatchObject({ id, text: 'Drawn', status: 'completed' });
		expect(await run.binary(item)).toEqual(PNG);
		expect(JSON.stringify(item.json)).not.toContain(image.result);
	});

	it('lists all input items, oldest first', async () => {
		const { id } = await respond([say('a')], { input: numbered(121) });
		const run = await runOne(
			resources('response', 'getInputItems', { responseId: id, returnAll: true }),
		);
		expect(textsOf(run.json('Node'))).toEqual(textsOf(numbered(121)));
	});

	it('counts a history and a message, and refuses to count nothing', async () => {
		const count = (parameters) =>
			runOne(
				resources('response', 'countTokens', {
					model: modelId(engine.server.model([])),
					...parameters,
				}),
			);
		expect(
			(await count({ history: JSON.stringify(numbered(2)), message: '[a' })).json('Node'),
		).toEqual([{ input_tokens: 40 }]);
		expect((await count({ history: '={{ $json.missing }}' })).error.message).toMatch(/no messages/);
	});

	it('compacts a history with a file into one that a model takes', async () => {
		const model = engine.server.model(() => say('Fine'));
		const run = await engine.run(
			inSequence({
				Build: builder({
					messages: messagesForm(['user', 'See', { source: 'binary' }], ['assistant', 'Seen']),
				}),
				Compact: resources('response', 'compact', {
					model: modelId(model),
					history: '={{ $json.messages }}',
				}),
				Ask: [
					'responsesGeneration',
					{ model: modelId(model), message: 'More', options: { history: '={{ $json.messages }}' } },
				],
			}),
			[holding({ data: binaryOf(PNG) })],
		);
		expect(JSON.stringify(run.json('Compact'))).not.toContain('base64');
		expect(model.requests[0].input).toMatchObject([
			{
				content: [
					{ text: 'See' },
					{ image_url: `data:image/png;base64,${PNG.toString('base64')}` },
				],
			},
			{ type: 'compaction' },
			{ content: 'More' },
		]);
	});
});
