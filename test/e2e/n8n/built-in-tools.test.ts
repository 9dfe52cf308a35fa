import { call, say } from '../../stand-in';
import { binary, PNG, report } from '../../support/script';
import { jsCode, set } from '../../support/stockNodes';
import { generation, loop } from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

/** Tool Calling with a branch on 'Other Calls'. */
const withOtherCalls = (model, builtInTools, branch, settings = {}) =>
	loop({ model, functions: [], tools: { other: branch }, parameters: { builtInTools }, settings });

describe.each([
	['Generation', (model, parameters, settings) => generation(model, parameters, settings)],
	['Agent', (model, parameters, settings) => loop({ model, parameters, settings })],
])('on %s', (node, build) => {
	test('every built-in tool is sent with its settings, and what they find comes out flat', async () => {
		const store = suite.server.addVectorStore({ name: 'Docs', files: [] });
		const chart = suite.server.addContainerFile('cntr_1', { filename: 'chart.png', content: PNG });
		const annotations = [
			{ type: 'url_citation', url: 'https://who.int/a', title: 'A', start_index: 0, end_index: 2 },
			{
				type: 'container_file_citation',
				container_id: 'cntr_1',
				file_id: chart,
				filename: 'chart.png',
				start_index: 0,
				end_index: 0,
			},
		];
		const sources = [{ type: 'url', url: 'https://who.int/a' }];
		const model = suite.server.model([
			[
				{ type: 'web_search_call', action: { type: 'search', query: 'q', sources } },
				{
					type: 'file_search_call',
					queries: ['q'],
					results: [{ file_id: 'file-1', text: 'Found' }],
				},
				{ type: 'image_generation_call', result: PNG.toString('base64'), output_format: 'png' },
				say('Here', { annotations }),
			],
		]);
		const builtInTools = {
			webSearch: [
				{
					options: {
						contextSize: 'low',
						country: 'no',
						city: 'Oslo',
						allowedDomains: 'https://who.int/, nature.com',
						includeSources: true,
					},
				},
			],
			fileSearch: [
				{
					vectorStoreIds: [store],
					options: {
						maxResults: 3,
						ranker: 'auto',
						scoreThreshold: 0.4,
						filters: '{"type":"eq","key":"year","value":2026}',
						includeResults: true,
					},
				},
			],
			codeInterpreter: [{ options: { binaryFields: 'data' } }],
			imageGeneration: [{ options: { quality: 'low' } }],
			mcp: [
				{
					label: 'docs',
					source: 'url',
					url: 'https://mcp.example.com',
					approval: 'never',
					allowedTools: 'search, read',
				},
				{ label: 'mail', source: 'connector', connector: 'connector_gmail', approval: 'never' },
			],
		};
		const tokens = await suite.n8n.credential('responsesMcpApi', {
			tokens: { values: [{ label: 'mail', token: 'mail-token-1' }] },
		});
		const options = { toolChoice: 'named', toolName: 'file_search', includeResponse: true };
		const flow = build(
			model,
			{ builtInTools, options },
			{ credentials: { responsesMcpApi: tokens } },
		);
		const run = await suite.run(flow, [
			{ json: { text: 'Go' }, binary: { data: binary('a,b', 'rows.csv') } },
		]);

		expect(run.error).toBeUndefined();
		expect(model.requests[0].tools).toEqual([
			{
				type: 'web_search',
				search_context_size: 'low',
				user_location: { type: 'approximate', country: 'NO', city: 'Oslo' },
				filters: { allowed_domains: ['who.int', 'nature.com'] },
			},
			{
				type: 'file_search',
				vector_store_ids: [store],
				max_num_results: 3,
				ranking_options: { ranker: 'auto', score_threshold: 0.4 },
				filters: { type: 'eq', key: 'year', value: 2026 },
			},
			{
				type: 'code_interpreter',
				container: { type: 'auto', file_ids: [expect.stringMatching(/^file-/)] },
			},
			{ type: 'image_generation', quality: 'low' },
			{
				type: 'mcp',
				server_label: 'docs',
				server_url: 'https://mcp.example.com',
				allowed_tools: ['search', 'read'],
				require_approval: 'never',
			},
			{
				type: 'mcp',
				server_label: 'mail',
				connector_id: 'connector_gmail',
				require_approval: 'never',
				authorization: 'mail-token-1',
			},
		]);
		expect(model.requests[0]).toMatchObject({
			tool_choice: { type: 'file_search' },
			include: expect.arrayContaining([
				'web_search_call.action.sources',
				'file_search_call.results',
			]),
		});
		const [item] = run.items(node);
		expect(item.json).toMatchObject({
			text: 'Here',
			citations: annotations,
			sources,
			search_results: [{ text: 'Found' }],
		});
		expect([await run.binary(item), await run.binary(item, 'data_1')]).toEqual([PNG, PNG]);
		expect(item.binary.data_1.fileName).toBe('chart.png');
		expect(JSON.stringify(run.runData)).not.toMatch(
			new RegExp(`mail-token-1|${PNG.toString('base64').slice(0, 30)}`),
		);
	});
});

test('an MCP call is approved by an explicit yes alone', async () => {
	const request = (name) => ({
		type: 'mcp_approval_request',
		server_label: 'docs',
		name,
		arguments: '{"approved":true}',
	});
	const verdicts = {
		yes: [{ approved: true }],
		no: [{ approved: false }],
		unclear: [{ approved: 'perhaps' }],
		other: [{ ok: true }],
		empty: [],
	};
	const model = suite.server.model([
		[...Object.keys(verdicts), 'passed'].map(request),
		({ results }) => say(results.map(({ name, value }) => `${name} ${value.approve}`).join(', ')),
	]);
	const decide = jsCode(
		`return $input.all().flatMap(({ json }, item) => (${JSON.stringify(verdicts)}[json.name] ?? [json]).map((json) => ({ json, pairedItem: item })))`,
	);
	const run = await suite.run(
		withOtherCalls(model, { mcp: [{ label: 'docs', url: 'https://mcp.example.com' }] }, decide),
	);
	expect(run.json('Agent', 1)[0].has_tool_call).toBe(true);
	expect(run.json('Agent', 2)[0]).toMatchObject({
		type: 'mcp_approval_request',
		server_label: 'docs',
		name: 'yes',
	});
	expect(run.json('Agent')[0].text).toBe(
		'yes true, no false, unclear false, other false, empty false, passed false',
	);
});

test('custom, shell, computer and patch calls from raw tool JSON are each answered in their own form', async () => {
	const tools = [
		{ type: 'custom', name: 'sql' },
		{ type: 'shell' },
		{ type: 'computer' },
		{ type: 'apply_patch' },
	];
	const model = suite.server.model([
		[
			{ type: 'custom_tool_call', name: 'sql', input: 'SELECT 1' },
			{ type: 'shell_call', action: { commands: ['ls'] } },
			{ type: 'computer_call', action: { type: 'screenshot' }, pending_safety_checks: [] },
			{ type: 'apply_patch_call', operation: { type: 'delete_file', path: 'a.txt' } },
		],
		report,
	]);
	const answer = jsCode(`
		const rows = {
			sql: { json: { rows: 1 } },
			shell: { json: { stdout: 'a.txt', stderr: '', exitCode: 0 } },
			computer: { json: {}, binary: { data: ${JSON.stringify(binary(PNG, 'screen.png', 'image/png'))} } },
			apply_patch: { json: { error: 'Read-only' } },
		};
		return $input.all().map(({ json }, item) => ({ ...rows[json.name], pairedItem: item }));`);
	const run = await suite.run(
		withOtherCalls(model, { raw: [{ json: JSON.stringify(tools) }] }, answer),
	);
	expect(run.error).toBeUndefined();
	expect(run.json('Agent', 2).map(({ args }) => args)).toMatchObject([
		{ input: 'SELECT 1' },
		{ commands: ['ls'] },
		{},
		{ path: 'a.txt' },
	]);
	expect(model.requests[1].input.slice(-4)).toMatchObject([
		{ type: 'custom_tool_call_output', output: '{"rows":1}' },
		{
			type: 'shell_call_output',
			output: [{ stdout: 'a.txt', outcome: { type: 'exit', exit_code: 0 } }],
		},
		{
			type: 'computer_call_output',
			output: { image_url: `data:image/png;base64,${PNG.toString('base64')}` },
		},
		{ type: 'apply_patch_call_output', status: 'failed' },
	]);
});

test('a generated image is replayed to the next turn, and comes out once at the end', async () => {
	const image = { type: 'image_generation_call', result: PNG.toString('base64') };
	const model = suite.server.model([[image, call('a', {})], report]);
	const run = await suite.run(
		loop({
			model,
			tools: { a: set('{ ok: 1 }') },
			parameters: { builtInTools: { imageGeneration: [{}] } },
		}),
	);
	expect(model.requests[1].input).toContainEqual(expect.objectContaining(image));
	expect(Object.keys(run.items('Agent')[0].binary)).toEqual(['data']);
});
