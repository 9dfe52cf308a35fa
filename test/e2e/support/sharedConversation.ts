// Two executions on one conversation. These tests run on one n8n, and in queue mode.
import { findOpenCalls } from '../../../lib/history/items';
import { call, reply, say } from '../../stand-in';
import { post } from '../../stand-in/test-client';
import { http, set, waitForWebhook } from '../../support/stockNodes';
import { until } from '../../support/script';
import { ask, loop } from '../../support/workflow';

export function testSharedConversation(suite) {
	async function deploy(script, branch, options = {}) {
		const { id: conversationId } = await post(suite.server, '/conversations', {});
		const model = suite.server.model(script);
		const parameters = { state: 'conversation', conversationId, options };
		const workflow = await suite.deploy(
			loop({ model, tools: { refund: branch }, parameters, settings: { typeVersion: 2 } }),
		);
		return { model, workflow, items: () => suite.server.conversationItems(conversationId) };
	}
	const answerOf = (run) => run.error ?? run.json('Agent')[0].text;
	const questionsIn = (items) =>
		items.filter(({ role }) => role === 'user').map(({ content }) => content[0].text);

	/** Calls for a message that starts with 'Refund', and repeats a result that ends its input. */
	const refunding = ({ items, userText }) => {
		const last = items.at(-1);
		if (last.type === 'function_call_output') return say(`Heard ${last.output}`);
		return userText.startsWith('Refund') ? call('refund', { q: userText }) : say(`Re: ${userText}`);
	};
	const approval = () => [waitForWebhook(), set('$json.body')];

	test('a second message is answered while a call waits for approval, and the model then hears its result', async () => {
		const { workflow, model, items } = await deploy(refunding, approval());
		const first = await workflow.run(ask('Refund 7'), { until: 'waiting' });
		expect(answerOf(await workflow.run(ask('Hello?')))).toBe('Re: Hello?');
		expect(model.requests.at(-1).input[0].output).toMatch(/no result yet.*Do not repeat/);

		const done = await suite.finish(first.id, () => ({ refunded: 7 }));
		expect([answerOf(done), done.runs('refund 2')]).toEqual(['Heard {"refunded":7}', 1]);
		const [old, again] = items().filter(({ type }) => type === 'function_call');
		expect([again.arguments, again.call_id === old.call_id]).toEqual([old.arguments, false]);
		expect([questionsIn(items()), findOpenCalls(items())]).toEqual([['Refund 7', 'Hello?'], []]);
	});

	test('two calls that wait get their own results, the earlier first', async () => {
		const { workflow, items } = await deploy(refunding, approval());
		const runs = [];
		for (const n of [1, 2]) runs.push(await workflow.run(ask(`Refund ${n}`), { until: 'waiting' }));
		for (const [n, { id }] of runs.entries())
			expect(answerOf(await suite.finish(id, () => ({ n })))).toBe(`Heard {"n":${n}}`);
		expect(findOpenCalls(items())).toEqual([]);
	});

	test('two messages in the same instant both get their own result, though their tools overlap', async () => {
		const [arrived, both] = [[], Promise.withResolvers()];
		suite.server.route('GET', '/overlap/:q', async (_request, q) => {
			if (arrived.push(q) === 2) both.resolve();
			await both.promise;
			return { q };
		});
		const slowly = (context) => reply(refunding(context), { delayMs: 300 });
		const branch = http(`=${suite.server.origin}/overlap/{{ $json.args.q }}`);
		const { workflow, items } = await deploy(slowly, branch, { maxRetries: 0 });
		const texts = ['Refund1', 'Refund2'];
		const runs = await Promise.all(texts.map((text) => workflow.run(ask(text))));
		expect(runs.map(answerOf)).toEqual(texts.map((q) => `Heard {"q":"${q}"}`));
		await until(() => findOpenCalls(items()).length === 0);
		expect([arrived.sort(), questionsIn(items()).sort()]).toEqual([texts, texts]);
	});
}
