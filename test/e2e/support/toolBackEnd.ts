// The services, sub-workflows and table behind the tools of toolKinds.ts.
import { say } from '../../stand-in';
import { IMAGE_BLOCK, startMcpServer } from '../../support/mcpServer';
import { PNG } from '../../support/script';
import { base, dataTable, http, set } from '../../support/stockNodes';
import { Flow } from '../../support/workflow';

export const CAUSE = 'Order 7 is closed';

/** Call this after `useN8n`. `ran` notes what the back end was asked. */
export function useBackEnd(suite, vendors) {
	const world = { suite, vendors, ran: [], url: undefined, credentials: {} };
	/** `fail` always fails, and `flaky` the first time. */
	const fails = (mark) => {
		const isNew = !world.ran.includes(mark);
		world.ran.push(mark);
		return mark.startsWith('fail') || (mark.startsWith('flaky') && isNew);
	};
	const answer = (mark, value) => (fails(mark) ? { status: 400, body: { message: CAUSE } } : value);
	const picture = { status: 200, headers: { 'content-type': 'image/png' }, body: PNG };

	beforeAll(async () => {
		const { server, n8n } = suite;
		world.url = `${server.origin}/find`;
		server.route('GET', '/find/:mark', (_request, mark) =>
			answer(mark, mark.startsWith('file') ? picture : { found: mark }),
		);
		server.route('POST', '/graphql', ({ body }) =>
			fails(body.query) ? { errors: [{ message: CAUSE }] } : { found: body.query },
		);
		server.route('POST', '/search', ({ query: { q } }) => answer(q, { results: [], answers: [q] }));
		server.route('POST', '/embed/embeddings', () => ({
			data: [{ index: 0, embedding: Buffer.from(Float32Array.of(1).buffer).toString('base64') }],
		}));
		server.route('POST', '/rest/v1/rpc/match_documents', ({ body: { filter } }) =>
			answer(filter.owner, [{ id: 1, content: `Of ${filter.owner}`, metadata: {}, similarity: 1 }]),
		);
		world.mcp = await startMcpServer(({ who }) => {
			if (fails(who)) return { isError: true, content: [{ type: 'text', text: CAUSE }] };
			const content = [{ type: 'text', text: who }];
			if (who !== 'file') return { content };
			return { content: [...content, IMAGE_BLOCK], structuredContent: { pixels: 1 } };
		});
		world.expert = server.model(({ userText }) => (fails(userText), say(userText)));
		const data = {
			supabaseApi: { host: server.origin, serviceRole: 'key' },
			searXngApi: { apiUrl: server.origin },
			openAiApi: { url: `${server.origin}/embed`, apiKey: 'key' },
		};
		for (const [type, values] of Object.entries(data))
			world.credentials[type] = { credentials: { [type]: await n8n.credential(type, values) } };

		const called = (trigger, mark, ...rest) => {
			const flow = new Flow();
			flow.nodes = [];
			flow.add('Called', ...base('executeWorkflowTrigger', 1.1, trigger));
			flow.add('Ask', ...http(`=${world.url}/{{ ${mark} }}`)).wire('Called', 'Ask');
			for (const node of rest) flow.add('End', ...node).wire('Ask', 'End');
			return suite.deploy(flow);
		};
		const values = [{ name: 'who' }, { name: 'text' }];
		world.called = await called({ workflowInputs: { values } }, "$json.who + '-' + $json.text");
		const asText = set('{ response: $json.found }');
		world.calledByText = await called({ inputSource: 'passthrough' }, '$json.query', asText);

		const table = { resource: 'table', operation: 'create', tableName: 'owners' };
		const columns = { column: [{ name: 'who', type: 'string' }] };
		const rows = new Flow()
			.add(
				'Table',
				...dataTable(
					{ ...table, columns, options: { createIfNotExists: true } },
					{ executeOnce: true },
				),
			)
			.add(
				'Rows',
				...base('code', 2, { jsCode: "return $('Start').all().map(({ json }) => ({ json }))" }),
			)
			.add(
				'Insert',
				...dataTable({ dataTableId: OWNERS, columns: { mappingMode: 'autoMapInputData' } }),
			)
			.chain('Start', 'Table', 'Rows', 'Insert');
		const people = ['one', 'two', 'three', 'four', 'ann1', 'ann2', 'bob1', 'bob2'];
		const filled = await suite.run(
			rows,
			people.map((who) => ({ json: { who } })),
		);
		expect(filled.error).toBeUndefined();
	}, 120_000);
	afterAll(() => world.mcp?.close());
	return world;
}

export const OWNERS = { __rl: true, mode: 'name', value: 'owners' };
