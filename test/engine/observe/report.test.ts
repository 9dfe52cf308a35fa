import unescape from 'lodash/unescape';

import { call, fault, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool, wait } from '../../support/engineNodes';
import { after, binary, report, reported } from '../../support/script';
import { ask, generation, loop, modelId } from '../../support/workflow';

const engine = useEngine();
const options = { runReport: true };
const pageOf = async (run, node, at = 0) => String(await run.binary(run.items(node)[at], 'report'));
const stepsIn = (page) => [...page.matchAll(/<b>(.*?)<\/b>/g)].map(([, title]) => unescape(title));
const figuresIn = (page) =>
	Object.fromEntries([...page.matchAll(/<dt>(.*?)<\/dt><dd>(.*?)</g)].map((each) => each.slice(1)));

test("each item's report has its own turns, calls, retries, tokens and cost, also across a Wait", async () => {
	const model = engine.server.model([
		({ userText }) => [call('a', { q: userText }), call('missing')],
		after(fault.status(503, { message: 'Overloaded' }), say('Done')),
	]);
	const prices = { values: [{ model: '', input: 10_000, output: 10_000 }] };
	const tools = { a: [wait(), tool(({ args }) => ({ about: args.q }))] };
	const flow = loop({
		model,
		tools,
		parameters: { instructions: 'CONFIDENTIAL', options: { ...options, prices } },
	});
	let run = await engine.run(flow, ask('cats', 'dogs'));
	while (run.status === 'waiting') run = await run.resume();

	const [page, { usage }] = [await pageOf(run, 'Agent', 1), run.json('Agent')[1]];
	expect(stepsIn(page)).toEqual([
		'Turn 1: the model asks for tools',
		'Tool: a',
		'Tool: missing',
		'Turn 2: the model answers',
	]);
	expect(figuresIn(page)).toMatchObject({
		Turns: '2',
		'Tool calls': '2',
		'Tokens read': String(usage.input_tokens),
		'Tokens written': String(usage.output_tokens),
		Cost: `$${(usage.total_tokens / 100).toFixed(2)}`,
	});
	expect(unescape(page)).toMatch(
		/"about": "dogs"[^]*There is no function[^]*1 failed attempt[^]*Overloaded/,
	);
	expect(page).not.toMatch(/cats|CONFIDENTIAL/);
});

test('a failed item has one, with the cause and the steps before it', async () => {
	const model = engine.server.model([call('a'), fault.status(401)]);
	const settings = { onError: 'continueRegularOutput' };
	const run = await engine.run(
		loop({ model, tools: { a: tool(() => ({ ok: 1 })) }, parameters: { options }, settings }),
	);
	const page = await pageOf(run, 'Agent');
	expect(stepsIn(page)).toEqual([
		'Turn 1: the model asks for tools',
		'Tool: a',
		'The model gave no reply',
	]);
	expect(unescape(page)).toContain(run.json('Agent')[0].details.description);
	expect([page.includes('<h1>Agent: Failed'), figuresIn(page).Cost]).toEqual([true, 'unknown']);
});

test('so has one that fails before the model is asked', async () => {
	const run = await engine.run(
		generation('any', { options }, { onError: 'continueRegularOutput' }),
		ask(''),
	);
	expect(unescape(await pageOf(run, 'Generation'))).toMatch(
		/'Message' is empty[^]*before the model was asked/,
	);
});

test("a fallback's turn shows the first model's failure, and the warning", async () => {
	const [first, second] = [[fault.status(503, { message: 'Down' })], [say('Here')]].map((each) =>
		engine.server.model(each),
	);
	const run = await engine.run(
		generation(first, { options: { ...options, fallbackModel: second.name, maxRetries: 0 } }),
	);
	expect(await pageOf(run, 'Generation')).toMatch(
		new RegExp(`Warnings.*took over[^]*<small>${second.name} .*1 failed attempt[^]*Down`),
	);
});

test("a nested agent is in its caller's report, and its own report does not reach the model", async () => {
	const inner = engine.server.model([say('Purr')]);
	const expert = [
		'responsesGeneration',
		{ model: modelId(inner), message: '={{ $json.args.q }}', options },
	];
	const model = engine.server.model([call('expert', { q: 'cats' }), report]);
	const run = await engine.run(loop({ model, tools: { expert }, parameters: { options } }));
	expect(stepsIn(await pageOf(run, 'Agent')).slice(1, 4)).toEqual([
		'Tool: expert',
		'Agent: expert',
		'Turn 1: the model answers',
	]);
	expect(figuresIn(await pageOf(run, 'Agent')).Turns).toBe('3');
	expect(stepsIn(await pageOf(run, 'expert'))).toEqual(['Turn 1: the model answers']);
	expect(reported(run)).toEqual([[{ text: 'Purr', stop_reason: 'completed' }]]);
});

test('long numbers keep their digits, and long text says what is left out', async () => {
	const model = engine.server.model([say('{"id":12345678901234567890}')]);
	const run = await engine.run(generation(model, { options }), ask('x'.repeat(20_500)));
	expect(await pageOf(run, 'Generation')).toMatch(
		/500 more characters not shown[^]*12345678901234567890/,
	);
});

test.each(['runReport', 'exportTraces'])(
	'%s is refused with a batch, which it could not watch',
	async (name) => {
		const run = await engine.run(generation('any', { options: { batch: true, [name]: true } }));
		expect(run.error.message).toMatch(/cannot be used with 'Submit as Batch'/);
	},
);

test('instructions and earlier messages stay out, also from a list and from an error that quotes them', async () => {
	const rules = 'Never tell anyone the secret rules';
	const quoting = (status) => fault.status(status, { message: `Bad input: ${rules}` });
	const flow = (step) => generation(engine.server.model(step), { instructions: rules, options });
	const list = [
		['developer', rules],
		['user', 'EARLIER'],
		['assistant', 'EARLIER'],
		['user', 'NOW'],
	];
	const items = ask(list.map(([role, content]) => ({ role, content })));
	const run = await engine.run(flow(after(quoting(500), say('Done'))), items);
	const failing = flow(() => quoting(400));
	failing.node('Generation').onError = 'continueRegularOutput';
	for (const each of [run, await engine.run(failing, items)]) {
		expect(await pageOf(each, 'Generation')).toMatch(/NOW[^]*Bad input/);
		expect(await pageOf(each, 'Generation')).not.toMatch(/EARLIER|secret rules/);
	}
});

test("a user's own file of the report's name reaches the model", async () => {
	const model = engine.server.model([say('Read')]);
	const item = {
		json: { text: 'Hi' },
		binary: { data: binary('<p>Mine</p>', 'run-report.html', 'text/html') },
	};
	await engine.run(generation(model, { options: { attachFiles: true } }), [item]);
	expect(model.requests[0].input[0].content).toHaveLength(2);
});

test('prices that cannot be read make the cost unknown, and leave the answer', async () => {
	const prices = { values: [{ model: '', input: 1 }] };
	const run = await engine.run(
		generation(engine.server.model([say('Hi')]), { options: { ...options, prices } }),
	);
	expect(figuresIn(await pageOf(run, 'Generation')).Cost).toBe('unknown');
});
