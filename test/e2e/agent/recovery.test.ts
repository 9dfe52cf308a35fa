// Where each kind of retry goes on from, in real n8n.
import { call, fault, say } from '../../stand-in';
import { post } from '../../stand-in/test-client';
import { report } from '../../support/script';
import { http, set } from '../../support/stockNodes';
import { ask, fn, generation, loop } from '../../support/workflow';
import { testSharedConversation } from '../support/sharedConversation';
import { useN8n } from '../support/suite';

const suite = useN8n();
const RETRY_ON_FAIL = { retryOnFail: true, waitBetweenTries: 1 };
const STATES = ['replay', 'previousResponse', 'conversation'];
const questionsIn = (items) =>
	items.filter(({ role }) => role === 'user').map(({ content }) => content[0].text ?? content);

/** n8n's Retry. With `edit`, that of the currently saved workflow, after that change to its parameters. */
async function retry(failed, workflow?, edit?) {
	if (edit) {
		const { nodes } = await suite.n8n.rest('GET', `/workflows/${workflow.id}`);
		Object.assign(nodes.find(({ parameters }) => parameters.model).parameters, edit);
		await suite.n8n.rest('PATCH', `/workflows/${workflow.id}`, { nodes });
	}
	const body = { loadWorkflow: edit !== undefined };
	return await suite.n8n.execution(
		(await suite.n8n.rest('POST', `/executions/${failed.id}/retry`, body)).id,
	);
}

describe('two executions on one conversation', () => testSharedConversation(suite));

describe.each([
	['Generation', generation],
	[
		'Agent',
		(model, parameters, settings) => loop({ model, tools: { a: set('{}') }, parameters, settings }),
	],
])('%s', (node, build) => {
	const textsOf = (run) => run.error ?? run.json(node).map(({ text }) => text);

	test.each(STATES)(
		'asks again under Retry On Fail where an answer missed Structured Output (%s)',
		async (state) => {
			let seen;
			const model = suite.server.model(
				({ items }) => (
					(seen = items),
					say(model.requests.length > 1 ? '{"city":"Oslo"}' : 'Prose')
				),
			);
			const structuredOutput = { values: { fields: fn('', { city: 'string' }).fields } };
			const run = await suite.run(
				build(model, { state, options: { structuredOutput } }, RETRY_ON_FAIL),
			);
			expect(run.error ?? run.json(node)[0].json_output).toEqual({ city: 'Oslo' });
			expect(questionsIn(seen)).toEqual(['Hello', expect.stringContaining('does not match')]);
		},
	);

	test.each(STATES)('sends a corrected Message, and no answered item again (%s)', async (state) => {
		const model = suite.server.model(({ userText, items }) =>
			userText === 'wrong b' ? fault.status(400) : say(questionsIn(items).join('+')),
		);
		const parameters = { state, message: '=wrong {{ $json.text }}', options: { concurrency: 1 } };
		const workflow = await suite.deploy(build(model, parameters));
		const failed = await workflow.run(ask('a', 'b', 'c'));
		const done = await retry(failed, workflow, { message: '=right {{ $json.text }}' });
		expect([textsOf(done), model.requests.length]).toEqual([['wrong a', 'right b', 'right c'], 4]);
	});

	test.each([
		['as it was', '={{ $json.text }} {{ Math.random() }}', undefined],
		[
			'with other Instructions',
			'={{ $json.text }} {{ Math.random() }}',
			{ instructions: 'Be kind.' },
		],
	])('adds no message twice that landed unseen, in a retry %s', async (_name, message, edit) => {
		const model = suite.server.model([fault.dropAfter(say('Landed'))]);
		const workflow = await suite.deploy(
			build(model, { state: 'conversation', message, options: { maxRetries: 0 } }),
		);
		const stop = suite.server.intercept(({ method }) =>
			method === 'GET' ? fault.status(500) : undefined,
		);
		const failed = await workflow.run(ask('Hello')).finally(stop);
		expect(failed.status).toBe('error');
		const done = await retry(failed, workflow, edit);
		expect([textsOf(done), model.requests.length]).toEqual([['Landed'], 1]);
	});
});

test('a retry after a tool failed reads Instructions again', async () => {
	let runs = 0;
	suite.server.route('GET', '/once-down', () =>
		++runs === 1 ? { status: 500, body: 'Down' } : { up: true },
	);
	const model = suite.server.model([call('a'), report]);
	const parameters = { instructions: '=Old {{ $json.text }}' };
	const tools = { a: http(`${suite.server.origin}/once-down`) };
	const workflow = await suite.deploy(
		loop({ model, tools, parameters, settings: { typeVersion: 2 } }),
	);
	await retry(await workflow.run(ask('a')), workflow, { instructions: '=New {{ $json.text }}' });
	expect(model.requests.map(({ instructions }) => instructions)).toEqual(['Old a', 'New a']);
});

describe('a retry in a conversation that has gone on since', () => {
	const CONTINUE = { ...RETRY_ON_FAIL, onError: 'continueRegularOutput' };
	const newConversation = async () => (await post(suite.server, '/conversations', {})).id;
	const shared = async (more = {}) => ({
		state: 'conversation',
		conversationId: await newConversation(),
		...more,
	});

	test('says which message an answer that missed its shape was for', async () => {
		const model = suite.server.model(({ userText }) =>
			say(
				model.requests.length === 1
					? 'Prose'
					: JSON.stringify({ city: /Oslo|Rome/.exec(userText)[0] }),
			),
		);
		const structuredOutput = { values: { fields: fn('', { city: 'string' }).fields } };
		const flow = generation(model, await shared({ options: { structuredOutput } }), CONTINUE);
		const run = await suite.run(flow, ask('Oslo', 'Rome'));
		expect(run.json('Generation').map(({ json_output }) => json_output.city)).toEqual([
			'Oslo',
			'Rome',
		]);
	});

	test("does not take another item's equal message for one that was refused", async () => {
		const model = suite.server.model(() =>
			model.requests.length === 1 ? fault.status(400) : say(`No. ${model.requests.length}`),
		);
		const run = await suite.run(generation(model, await shared(), CONTINUE), ask('next', 'next'));
		expect(run.json('Generation').map(({ text }) => text)).toEqual(['No. 3', 'No. 2']);
	});

	test('gives the model its results again, and not the later message', async () => {
		const model = suite.server.model(({ items, userText }) => {
			if (!items.at(-1).output) return userText === 'Refund' ? call('a') : say('At nine');
			return model.requests.length === 2 ? fault.status(400) : say(`Heard ${items.at(-1).output}`);
		});
		const workflow = await suite.deploy(
			loop({ model, tools: { a: set('{ ok: 1 }') }, parameters: await shared() }),
		);
		const failed = await workflow.run(ask('Refund'));
		await workflow.run(ask('Hours?'));
		const done = await retry(failed);
		expect([done.json('Agent')[0].text, done.runs('a')]).toEqual(['Heard {"ok":1}', 1]);
	});

	test('sends every item that has not started to a corrected Conversation ID', async () => {
		let runs = 0;
		suite.server.route('GET', '/second-down', () =>
			++runs === 2 ? { status: 500, body: 'Down' } : { up: true },
		);
		const tools = { a: http(`${suite.server.origin}/second-down`) };
		const model = suite.server.model([call('a'), report]);
		const workflow = await suite.deploy(loop({ model, tools, parameters: await shared() }));
		const conversationId = await newConversation();
		const done = await retry(await workflow.run(ask(...'abcdef')), workflow, { conversationId });
		expect(done.json('Agent')).toHaveLength(6);
		expect(questionsIn(suite.server.conversationItems(conversationId))).toEqual([...'cdef']);
	});
});
