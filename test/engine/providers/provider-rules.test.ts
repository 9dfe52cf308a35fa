// What providers document beside the reply: storage, uploads, file limits, tunnels and shutdowns.
import { filesOverBudget } from '../../../lib/history/fileBudget';
import { filePart } from '../../../lib/history/files';
import { fault, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { binaryOf, byId, inSequence, resources } from '../../support/resources';
import { generation } from '../../support/workflow';

const engine = useEngine({ checkSpec: false });
const withFiles = (binary) => [{ json: { text: 'Read this' }, binary }];

test.each([
	[{}, 'replay', true],
	[{ storeBackground: false }, 'replay', false],
	[{ storeBackground: false }, 'previousResponse', true],
])('a background response with %j under %s has store: %s', async (options, state, store) => {
	const model = engine.server.model([say('Hi')]);
	const run = await engine.run(
		generation(model, { state, options: { background: 'wait', ...options } }),
	);
	expect([run.json('Generation')[0].text, model.requests[0].store]).toEqual(['Hi', store]);
});

describe('Azure gets uploads as `assistants`', () => {
	const azure = useEngine({ flavor: 'azure', apiKey: null });
	const items = withFiles({ data: binaryOf('a,b', 'a.csv') });
	const purposes = async (flow, credential) => {
		azure.server.requests.length = 0;
		expect((await azure.run(flow, items, { credential })).error).toBeUndefined();
		return azure.server.requests.flatMap(({ body }) => body?.purpose ?? []);
	};
	const upload = inSequence({ Upload: resources('file', 'upload') });
	const known = { authStyle: 'apiKey', apiKey: 'azure-key' };

	test('at once where the credential shows it, and after a refusal behind a gateway', async () => {
		expect(await purposes(upload, known)).toEqual(['assistants']);
		expect(await purposes(upload, {})).toEqual(['user_data', 'assistants']);
	});

	test('for the code interpreter too', async () => {
		const builtInTools = { codeInterpreter: [{ options: { binaryFields: 'data' } }] };
		const flow = generation(azure.server.model([say('Hi')]), { builtInTools });
		expect(await purposes(flow, known)).toEqual(['assistants']);
	});
});

test('a busy store, and a file that it denies for a moment, are waited for', async () => {
	const faults = { POST: [fault.status(409)], GET: [fault.status(404), fault.status(404)] };
	const stop = engine.server.intercept(({ method, path }) =>
		/vector_stores\/\w+\/files/.test(path) ? faults[method].shift() : undefined,
	);
	const vectorStoreId = byId(engine.server.addVectorStore({ name: 'Docs' }));
	const flow = inSequence({ Add: resources('vectorStore', 'addFiles', { vectorStoreId }) });
	const run = await engine.run(flow, withFiles({ data: binaryOf('Text', 'a.txt') }));
	stop();
	expect([run.error ?? run.json('Add'), faults]).toMatchObject([
		[{ status: 'completed' }],
		{ POST: [], GET: [] },
	]);
});

describe('input files', () => {
	const send = async (file) => {
		const model = engine.server.model([say('Hi')]);
		const run = await engine.run(
			generation(model, { options: { attachFiles: true } }),
			withFiles({ data: file }),
		);
		return {
			error: run.error,
			result: run.json('Generation')[0],
			part: model.requests[0]?.input[0].content[1],
		};
	};
	const ZIP = 'PK\x03\x04\0\0\0\0';

	test('a spreadsheet brings a warning, and CSV, which goes whole as text, does not', async () => {
		expect((await send(binaryOf(ZIP, 'a.xlsx'))).result.warnings).toEqual([
			expect.stringContaining('1,000 rows'),
		]);
		const csv = await send(binaryOf('a,b', 'a.csv'));
		expect([csv.result.warnings, csv.part.type]).toEqual([undefined, 'input_text']);
	});

	test('a type that the API does not list is refused, and code goes as text', async () => {
		expect((await send(binaryOf(ZIP, 'a.epub'))).error.message).toContain(
			"cannot read the file 'a.epub'",
		);
		expect((await send(binaryOf('ls', 'a.sh'))).part.type).toBe('input_text');
	});

	test('past 50 MB in all the oldest are left out, and a message that is too large is an error', () => {
		const pdf = (megabytes) =>
			filePart({
				id: '',
				fileName: 'a.pdf',
				mimeType: 'application/pdf',
				bytes: megabytes * 2 ** 20,
			});
		const asking = (...content) => ({ role: 'user', content });
		const [oldest, older, newest] = [pdf(19), pdf(20), pdf(21)];
		expect([...filesOverBudget([asking(oldest), asking(older), asking(newest)])]).toEqual([oldest]);
		expect(() => filesOverBudget([asking(oldest, older, newest)])).toThrow('60 MB in all');
	});
});

test('an MCP server can be reached through a tunnel', async () => {
	const model = engine.server.model([say('Hi')]);
	const mcp = [{ label: 'crm', source: 'tunnel', tunnelId: ' tunnel_1 ', approval: 'never' }];
	await engine.run(generation(model, { builtInTools: { mcp } }));
	expect(model.requests[0].tools).toEqual([
		{ type: 'mcp', server_label: 'crm', tunnel_id: 'tunnel_1', require_approval: 'never' },
	]);
});

test('a model that has ended gets an error that says so, and one that will end still answers', async () => {
	const run = (shutdownDate) =>
		engine.run(generation(engine.server.model([say('Hi')], { shutdownDate })));
	expect((await run('2020-01-31')).error).toMatchObject({
		message: expect.stringContaining('was shut down on 2020-01-31'),
		description: expect.stringContaining("Pick another 'Model'"),
	});
	expect((await run('2999-01-31')).json('Generation')[0].text).toBe('Hi');
});
