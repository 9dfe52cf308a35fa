// Items that share a conversation take their loops in order, and those that wait stay off the wire.
import { call, fault, say } from '../../stand-in';
import { post } from '../../stand-in/test-client';
import { useEngine } from '../../support/engine';
import { tool, wait } from '../../support/engineNodes';
import { loop, WITH_FUNCTION_NODES } from '../../support/workflow';

const engine = useEngine();

/** An item's text ends in the number of its turns with calls. */
const script = ({ userText, turn, results }) => {
	if (userText.endsWith('!')) return fault.status(400, { message: 'No.' });
	return turn > Number(userText.at(-1))
		? say(`${userText}: ${results.length}`)
		: [call('a', { q: userText }), call('a', { q: userText })];
};
const answerTo = (text) => (text.endsWith('!') ? undefined : `${text}: ${2 * text.at(-1)}`);

async function runShared(
	texts,
	{ branch = tool(({ args }) => args), parameters = {}, ...options } = {},
) {
	const ids = {};
	for (const lane of new Set(texts.map((text) => text[0])))
		ids[lane] = (await post(engine.server, '/conversations', {})).id;
	const flow = loop({
		model: engine.server.model(script),
		tools: { a: branch },
		parameters: { state: 'conversation', conversationId: '={{ $json.id }}', ...parameters },
		settings: { onError: 'continueRegularOutput' },
	});
	const items = texts.map((text) => ({ json: { text, id: ids[text[0]] } }));
	let run = await engine.run(flow, items, options);
	while (run.status === 'waiting') run = await run.resume();
	const asked = (lane) =>
		engine.server
			.conversationItems(ids[lane])
			.filter(({ role }) => role === 'user')
			.map(({ content }) => content[0].text);
	return { run, asked };
}

const MIXED = ['a.1', 'b.0', 'a.0', 'a.0', 'a.0', 'c.2', 'a!', 'b.2', 'a.2', 'b.1', 'b.0', 'a.0'];

test.each([
	['as they are', {}],
	['across a Wait in each call', { branch: [wait(), tool(({ args }) => args)] }],
	// An Appender with one input is refused there.
	...(WITH_FUNCTION_NODES
		? []
		: [['where n8n does not show its stack', { hide: ['runExecutionData'] }]]),
])('they leave once and in order, each paired with its input, %s', async (_name, options) => {
	const { run, asked } = await runShared(MIXED, options);
	expect(run.error ?? run.json('Agent').map(({ text }) => text)).toEqual(MIXED.map(answerTo));
	expect(asked('a')).toEqual(MIXED.filter((text) => /^a\./.test(text)));
	const last = run.runData.Appender.at(-1).data.main[0];
	expect(run.items('Agent').map(({ pairedItem }) => last[pairedItem.item].json.text)).toEqual(
		MIXED,
	);
});

test('under single routing each answer leaves once', async () => {
	const { run } = await runShared(MIXED, { parameters: { routing: 'single' } });
	const ended = run.json('Agent').filter(({ has_tool_call }) => !has_tool_call);
	expect(ended.map(({ text }) => text).sort()).toEqual(MIXED.map(answerTo).sort());
});

test('ten times the items pass the Appender ten times as often', async () => {
	const passes = async (count) =>
		(await runShared(Array(count).fill('a.1'))).run.items('Appender').length;
	expect((await passes(50)) / (await passes(5))).toBeLessThan(11);
});

test('an expression that reads across items sees them all', async () => {
	const message = "={{ $('Start').all()[$itemIndex].json.text }}";
	const { run } = await runShared(MIXED, { parameters: { message } });
	expect(run.json('Agent').map(({ text }) => text)).toEqual(MIXED.map(answerTo));
});
