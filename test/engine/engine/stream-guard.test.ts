// The guard that keeps a tool's error out of a streaming chat.
import { call, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { ask, Flow, loop, modelId } from '../../support/workflow';

const engine = useEngine();

const UNGUARDED = expect.stringContaining('can reach the chat');

const failing = () =>
	tool(
		async (_json, context) => {
			await context.sendChunk('error', 0, 'Secret cause');
			return { error: 'Failed' };
		},
		{ onError: 'continueRegularOutput' },
	);

function runWith(branch, options) {
	const model = engine.server.model([call('a'), say('Done')]);
	const flow = loop({ model, tools: { a: branch }, settings: { typeVersion: 2 } });
	return engine.run(flow, ask('Hi'), { streaming: true, ...options });
}

test("a tool's error stays out of the chat, with no hint", async () => {
	const run = await runWith(failing(), {});
	expect(JSON.stringify(run.chunks)).not.toContain('Secret cause');
	expect(run.hints('Agent')).not.toContainEqual(UNGUARDED);
});

test.each(['additionalData.hooks.handlers', 'workflow'])(
	'without %s, one hint says that it can reach the chat',
	async (member) => {
		const run = await runWith(failing(), { hide: [member] });
		expect(run.hints('Agent').filter((hint) => UNGUARDED.asymmetricMatch(hint))).toHaveLength(1);
	},
);

test('a chunk that names no node passes, with that hint', async () => {
	const chunk = { type: 'item', content: 'Unsigned' };
	const unsigned = tool(async (_json, { additionalData }) => {
		await additionalData.hooks.runHook('sendChunk', [chunk]);
		return { ok: true };
	});
	const run = await runWith(unsigned, {});
	expect(run.chunks).toContainEqual(chunk);
	expect(run.hints('Agent')).toContainEqual(UNGUARDED);
});

test('a run that does not stream gets no such hint', async () => {
	const run = await runWith(failing(), { streaming: false, hide: ['additionalData.hooks'] });
	expect(run.hints('Agent')).not.toContainEqual(UNGUARDED);
});

test('an agent without tools gets no such hint', async () => {
	const model = modelId(engine.server.model([say('Done')]));
	const flow = new Flow()
		.add('Agent', 'responsesToolCalling', { model, message: 'Hi' })
		.wire('Start', 'Agent');
	const run = await engine.run(flow, ask('Hi'), {
		streaming: true,
		hide: ['additionalData.hooks'],
	});
	expect(run.hints('Agent')).toEqual([]);
});
