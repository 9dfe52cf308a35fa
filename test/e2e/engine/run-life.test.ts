// A loop from its trigger to its reply: retries, side paths, Stop, the editor's runs, and files.
import { randomUUID } from 'node:crypto';

import { call, fault, say } from '../../stand-in';
import { binary, PNG, report, reported, until } from '../../support/script';
import {
	base,
	http,
	ifTrue,
	jsCode,
	merge,
	set,
	waitForWebhook,
	webhook,
} from '../../support/stockNodes';
import {
	addLoop,
	ask,
	Flow,
	fn,
	loop,
	modelId,
	startOf,
	WITH_FUNCTION_NODES,
	withCredentials,
} from '../../support/workflow';
import { useN8n } from '../support/suite';

const suite = useN8n();

const calls = (...specs) => specs.map((spec) => call(spec[0], { q: spec }));
const echo = () => set('{ q: $json.args.q }');
const limit = () => base('limit', 1, {});
const answers = (...specs) => specs.map((q) => ({ q }));

describe.each(['replay', 'previousResponse', 'conversation'])("n8n's Retry under %s", (state) => {
	const retry = async (failed, body = {}) =>
		await suite.n8n.execution(
			(await suite.n8n.rest('POST', `/executions/${failed.id}/retry`, body)).id,
		);
	/** A failed run closes its calls in the conversation, a moment after n8n has saved it. */
	const closed = (failed, count) =>
		state !== 'conversation' ||
		until(() => {
			const items = suite.server.conversationItems(failed.json('Agent', 1)[0].conversation_id);
			return items.filter(({ type }) => type === 'function_call_output').length === count;
		});

	test('delivers the real results after a tool failed, and runs no call twice', async () => {
		const asked = [];
		suite.server.route('GET', `/flaky/${state}/:q`, (_request, q) =>
			asked.push(q) === 2 ? { status: 500, body: 'Down' } : { q },
		);
		const tools = {
			a: [limit(), http(`=${suite.server.origin}/flaky/${state}/{{ $json.args.q }}`)],
		};
		const model = suite.server.model([calls('a1', 'a2', 'a3'), report]);
		const failed = await suite.run(loop({ model, tools, parameters: { state } }));
		expect(failed.error.node).toBe('a 2');
		await closed(failed, 3);
		expect(reported(await retry(failed))).toEqual([answers('a1', 'a2', 'a3')]);
		expect([asked, model.requests.length]).toEqual([['a1', 'a2', 'a2', 'a3'], 2]);
	});

	test('goes on once Max Turns is raised', async () => {
		const model = suite.server.model([calls('a1'), calls('a2', 'a3'), report]);
		const withLimit = (maxTurns) =>
			loop({
				model,
				tools: { a: echo() },
				parameters: { state, options: { maxTurns, onLimit: 'error' } },
			});
		const workflow = await suite.deploy(withLimit(2));
		const failed = await workflow.run(ask('Hello'));
		const again = await retry(failed);
		expect([failed, again].map(({ error }) => error.message)).toEqual(
			Array(2).fill('The model still wanted tools after 2 turns'),
		);

		const { nodes } = await suite.n8n.rest('GET', `/workflows/${workflow.id}`);
		nodes.find(({ name }) => name === 'Agent').parameters.options.maxTurns = 5;
		await suite.n8n.rest('PATCH', `/workflows/${workflow.id}`, { nodes });
		const done = await retry(again, { loadWorkflow: true });
		expect(done.error ?? reported(done)).toEqual([answers('a1', 'a2', 'a3')]);
		expect([done.json('Agent')[0].turn, model.requests.length]).toEqual([3, 3]);
	});
});

describe("a webhook's reply", () => {
	async function post(responseMode, options, edit = (flow) => flow) {
		const path = randomUUID();
		const flow = new Flow();
		flow.nodes = [];
		flow.add('Hook', ...webhook(path, responseMode));
		const parameters = { message: 'Hello', ...options.parameters };
		const workflow = await suite.deploy(
			edit(addLoop(flow, { ...options, parameters, from: 'Hook' })),
		);
		return await (await fetch(workflow.webhookUrl(path), { method: 'POST' })).text();
	}
	const chunksOf = (reply, wanted) =>
		reply
			.trim()
			.split('\n')
			.map((line) => JSON.parse(line))
			.filter(({ type }) => type === wanted)
			.map(({ content }) => content);

	test.each([
		['a branch', 'a'],
		['the Waiting output', ['Agent', 1]],
		['the Result Generator', 'Results'],
		['the Appender', 'Appender'],
	])('is the answer, and never a side path from %s', async (_where, from) => {
		const model = suite.server.model([calls('a1'), say('The answer')]);
		const reply = await post('lastNode', { model, tools: { a: echo() } }, (flow) =>
			flow.add('Log', ...set('{ text: "logged" }')).wire(from, 'Log'),
		);
		expect(JSON.parse(reply).text).toBe('The answer');
	});

	test('is the answer under single routing with no If', async () => {
		const model = suite.server.model([calls('a1'), say('The answer')]);
		const reply = await post('lastNode', {
			model,
			tools: { a: echo() },
			parameters: { routing: 'single' },
		});
		expect(JSON.parse(reply).text).toBe('The answer');
	});

	test('has words after a function that ends the loop, also when streamed', async () => {
		const words = WITH_FUNCTION_NODES ? 'Done.' : 'All done';
		const model = suite.server.model([call('finish', { summary: 'All done' })]);
		const options = { model, functions: [fn('finish', { summary: 'string' }, { endsLoop: true })] };
		expect(JSON.parse(await post('lastNode', options))).toMatchObject({
			text: words,
			final_function: 'finish',
		});
		expect(chunksOf(await post('streaming', options), 'item')).toEqual([words]);
	});

	test('streams the cause of an error and its fix', async () => {
		const model = suite.server.model([fault.status(401, { message: 'That key was revoked.' })]);
		const [shown] = chunksOf(await post('streaming', { model, tools: { a: echo() } }), 'error');
		expect(shown).toMatch(/^That key was revoked\. Check the credential's 'API Key'/);
	});

	test('streams the outer agent alone', async () => {
		const inner = suite.server.model([say('Inner notes')]);
		const model = suite.server.model([calls('a1'), say('Outer')]);
		const a = ['responsesToolCalling', { model: modelId(inner), message: 'Go' }];
		expect(chunksOf(await post('streaming', { model, tools: { a } }), 'item').join('')).toBe(
			'Outer',
		);
	});
});

test('two calls that need approval are each asked about, and the model gets no token or header', async () => {
	const model = suite.server.model([calls('a1', 'a2'), report]);
	const workflow = await suite.deploy(loop({ model, tools: { a: waitForWebhook() } }));
	const run = await suite.finish(await workflow.start(ask('Hello')), (paused) => ({
		about: paused.json('Agent', 2).at(-1).args.q,
	}));
	expect(reported(run)).toEqual([[{ body: { about: 'a1' } }, { body: { about: 'a2' } }]]);
	expect(JSON.stringify(run.json('a'))).toContain(run.execution.data.resumeToken);
});

test('Generation gives its answer to the model, in a branch and attached', async () => {
	const parameters = { model: modelId(suite.server.model([say('Tides')])), message: 'Go' };
	const model = suite.server.model([[call('a'), call('Expert')], report]);
	const flow = loop({ model, tools: { a: ['responsesGeneration', parameters] } });
	flow.add('Expert', 'responsesGenerationTool', parameters).wire('Expert', 'Agent', 'ai_tool');
	const answer = { text: 'Tides', stop_reason: 'completed' };
	expect(reported(await suite.run(flow))).toEqual([[answer, [answer]]]);
});

test.each(['continueRegularOutput', 'continueErrorOutput'])(
	'one error row for calls that share a run reaches each of them (%s)',
	async (onError) => {
		const [type, parameters, settings] = jsCode('throw new Error("The database is down")');
		const model = suite.server.model([calls('a1', 'a2'), report]);
		const flow = loop({
			model,
			tools: { a: [type, parameters, { ...settings, onError }] },
			calls: 'together',
		});
		if (onError === 'continueErrorOutput') flow.wire(['a', 1], 'Results');
		const run = await suite.run(flow, ask('x', 'y'));
		const error = { error: expect.stringContaining('The database is down') };
		expect(run.error ?? reported(run)).toEqual([
			[error, error],
			[error, error],
		]);
	},
);

test("one call's error stays with that call where its node keeps items apart", async () => {
	suite.server.route('GET', '/some/:q', (_request, q) =>
		q === 'a1' ? { status: 404, body: 'No' } : [],
	);
	const a = http(
		`=${suite.server.origin}/some/{{ $json.args.q }}`,
		{},
		{ onError: 'continueRegularOutput' },
	);
	const run = await suite.run(
		loop({ model: suite.server.model([calls('a1', 'a2'), report]), tools: { a } }),
	);
	expect(reported(run)).toMatchObject([[{ error: expect.any(String) }, { result: null }]]);
});

test('a node that edits results gets each of them, though another call has no rows', async () => {
	const tools = { a: echo(), b: ifTrue('false') };
	const flow = loop({ model: suite.server.model([calls('a1', 'b1'), report]), tools }).unwire(
		'Results',
		'Appender',
	);
	flow
		.add(
			'Edit',
			...set('{ type: $json.type, call_id: $json.call_id, round: $json.round, output: "edited" }'),
		)
		.chain('Results', 'Edit', ['Appender', 1]);
	expect(reported(await suite.run(flow))).toMatchObject([['edited', { result: null }]]);
});

test("a Merge in SQL mode joins each call's own rows", async () => {
	const query = 'SELECT input1.q, input2.size FROM input1, input2';
	const model = suite.server.model([calls('a1', 'a22'), report]);
	const flow = loop({
		model,
		tools: { a: [echo(), merge({ mode: 'combineBySql', query, options: {} })] },
	});
	flow.add('Size', ...set('{ size: $json.args.q.length }')).chain(startOf('a'), 'Size', ['a 2', 1]);
	const run = await suite.run(flow);
	expect(run.error ?? reported(run)).toEqual([
		[
			{ q: 'a1', size: 2 },
			{ q: 'a22', size: 3 },
		],
	]);
});

test("files reach the model under binaryMode 'combined', from the input and from a tool", async () => {
	const toFile = base('convertToFile', 1.1, {
		operation: 'toBinary',
		sourceProperty: 'png',
		options: { fileName: 'dot.png', mimeType: 'image/png' },
	});
	const model = suite.server.model([calls('a1', 'b1'), say('Seen')]);
	const picture = [set(`{ png: "${PNG.toString('base64')}" }`), toFile];
	const tools = { a: picture, b: [...picture, set('{ name: "dot", photo: $json._files.data }')] };
	const flow = loop({ model, tools, parameters: { options: { attachFiles: true } } });
	flow.settings.binaryMode = 'combined';
	const run = await suite.run(flow, [
		{ json: { text: 'Hello' }, binary: { data: binary(PNG, 'dot.png', 'image/png') } },
	]);
	const image = { type: 'input_image', image_url: expect.stringContaining(PNG.toString('base64')) };
	expect([run.error, run.items('a 2')[0].binary]).toEqual([undefined, undefined]);
	expect(
		model.requests[1].input.filter(({ role, output }) => role === 'user' || output),
	).toMatchObject([
		{ content: [{ text: 'Hello' }, image] },
		{ output: [image] },
		{ output: [{ text: '{"name":"dot"}' }, image] },
	]);
});

test('Stop between two rounds starts no further call or turn', async () => {
	const [asked, gate] = [[], Promise.withResolvers()];
	suite.server.route('GET', '/held/:q', (_request, q) => asked.push(q) && gate.promise);
	const model = suite.server.model([calls('a1', 'a2'), report]);
	const tools = { a: [limit(), http(`=${suite.server.origin}/held/{{ $json.args.q }}`)] };
	const workflow = await suite.deploy(loop({ model, tools }));
	const id = await workflow.start(ask('Stopped'));
	await until(() => asked.length === 1);
	await suite.n8n.stop(id);
	gate.resolve({ done: true });
	// A whole second run gives the first every chance to go on.
	await workflow.run(ask('Second'));
	expect([(await suite.n8n.execution(id)).status, asked, model.requests.length]).toEqual([
		'canceled',
		['a1', 'a1', 'a2'],
		3,
	]);
});

describe('in the editor', () => {
	async function runManually({ step, pinData }) {
		const model = suite.server.model([calls('a1', 'a2', 'b1'), report]);
		const flow = loop({
			model,
			tools: { a: [echo(), limit()], b: echo() },
			parameters: { message: 'Hello' },
		});
		const { id } = await suite.n8n.createWorkflow({
			...withCredentials(flow, suite.credentials),
			pinData,
		});
		const body = step
			? { destinationNode: { nodeName: step, mode: 'inclusive' } }
			: { triggerToStartFrom: { name: 'Start' } };
		const { executionId } = await suite.n8n.rest('POST', `/workflows/${id}/run`, body);
		// n8n 2.16 cannot show a manual execution before it has saved some of it.
		await until(() => suite.n8n.rest('GET', `/executions/${executionId}`).catch(() => false));
		return { model, run: await suite.n8n.execution(executionId) };
	}

	test('Tool Calling says which calls go one at a time, and why', async () => {
		const { run } = await runManually({});
		expect(
			run.runData.Agent.at(-1).hints.map(({ message }) => message.replaceAll('&#39;', "'")),
		).toEqual([
			expect.stringContaining(
				"a' go one at a time, because 'a 2' is not known to keep items apart.",
			),
		]);
	});

	test('Execute Step on Tool Calling shows every call, and runs none', async () => {
		const { run, model } = await runManually({ step: 'Agent' });
		expect([
			run.json('Agent', 2).filter(({ name }) => name === 'a').length,
			run.runs('a'),
			run.runs('Appender'),
			model.requests.length,
		]).toEqual([2, 0, 0, 1]);
	});

	test('Execute Step in a branch runs each call of the turn alone, and starts no further turn', async () => {
		const { run, model } = await runManually({ step: 'a 2' });
		expect([run.error, run.json('a 2'), model.requests.length]).toEqual([
			undefined,
			answers('a1', 'a2'),
			1,
		]);
	});

	test('a pinned node gives its rows to each call', async () => {
		const rows = answers('p1', 'p2', 'p3');
		const { run } = await runManually({
			pinData: { 'a 2': rows.map((json) => ({ json })), b: [{ json: { q: 'p' } }] },
		});
		expect(run.error ?? reported(run)).toEqual([[rows, rows, { q: 'p' }]]);
	});

	test('a pinned Appender is named', async () => {
		const { run, model } = await runManually({ pinData: { Appender: [{ json: {} }] } });
		expect([run.error.description, model.requests.length]).toEqual([
			expect.stringContaining('Unpin'),
			1,
		]);
	});
});
