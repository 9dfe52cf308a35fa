import { call, say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { ask, fn, loop } from '../../support/workflow';

const engine = useEngine();
const shown = ({ chunks }) => chunks.map(({ content }) => content ?? '').join('');

function agent(script, options, onStart = () => {}) {
	const names = ['order', 'stock', 'quiet'];
	const own = [{ progress: '=Looking for {{ $json.text }}…' }, {}, { progress: '' }];
	return loop({
		model: engine.server.model(script),
		tools: Object.fromEntries(names.map((name) => [name, tool(() => (onStart(), { ok: 1 }))])),
		functions: names.map((name, at) => fn(name, {}, own[at])),
		parameters: { options },
	});
}

test("a function's line, or else the node's, is shown once a turn and before its tool runs", async () => {
	const [chunks, seen] = [[], []];
	const script = [
		[say('Sure.'), call('order'), call('order')],
		call('stock'),
		call('quiet'),
		call('order'),
		say('Done'),
	];
	const flow = agent(script, { progress: 'One moment…' }, () => seen.push(shown({ chunks })));
	const run = await engine.run(flow, ask('A-1'), {
		streaming: true,
		onChunk: (chunk) => chunks.push(chunk),
	});

	expect(seen[0]).toBe('Sure.\n\nLooking for A-1…\n\n');
	expect(shown(run)).toBe('Sure.\n\nLooking for A-1…\n\nOne moment…\n\nLooking for A-1…\n\nDone');
	expect(JSON.stringify(run.json('Agent'))).not.toContain('…');
});

test('nothing is shown without a line, or for a call that does not run', async () => {
	const without = await engine.run(agent([call('stock'), say('Done')], {}), undefined, {
		streaming: true,
	});
	const flow = agent([call('invented'), say('Done')], { progress: 'One moment…' });
	const refused = await engine.run(flow, undefined, { streaming: true });
	expect([shown(without), shown(refused)]).toEqual(['Done', 'Done']);
});

test('a line whose expression fails is a hint, and the answer still comes', async () => {
	const progress = '={{ $json.text.toDateTime().toISODate() }}';
	const flow = agent([[call('order'), call('stock')], say('Done')], { progress });
	(flow.node('fn order')?.parameters ?? flow.node('Agent').parameters.functions.values[0]).options =
		{ progress };
	const run = await engine.run(flow, ask('soon'), { streaming: true });
	expect([shown(run), run.hints('Agent').join()]).toEqual([
		'Done',
		expect.stringContaining('was not shown'),
	]);
});
