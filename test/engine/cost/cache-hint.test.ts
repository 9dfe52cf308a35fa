import { say } from '../../stand-in';
import { useEngine } from '../../support/engine';
import { ask, generation } from '../../support/workflow';

const engine = useEngine();
const RULES = 'Be kind. '.repeat(900);

test.each(
	[
		[`=It is {{ $now }}. ${RULES}`, 1],
		[`={{ $now.toFormat('yyyy-MM-dd HH:mm') }} ${RULES}`, 1],
		[`=You are Sam. {{ new Date().toISOString() }} ${RULES}`, 1],
		['={{ $now }} {{ $json.rules }}', 1],
		[`=The question is {{ $json.text }}. ${RULES}`, 1],
		[`=${RULES} It is {{ $now }}.`, 0],
		['={{ $json.rules }} {{ $now }}', 0],
		[`=Today is {{ $today }}. ${RULES}`, 0],
		[`=Today is {{ $now.toFormat('cccc, d LLLL yyyy') }}. ${RULES}`, 0],
		[`={{ $now.toISODate() }} ${RULES}`, 0],
		['=It is {{ $now }}. Be kind.', 0],
		['={{ $json.text.repeat(2000) }}', 0],
		[`Write {{ $now }} for the time. ${RULES}`, 0],
	].map(([text, hints]) => [text.replace(RULES, '(long rules)'), hints, text]),
)('%s gets %i hints', async (_name, hints, instructions) => {
	const items = ask('one', 'two', 'three').map(({ json }) => ({ json: { ...json, rules: RULES } }));
	const run = await engine.run(
		generation(engine.server.model([say('Hi')]), { instructions }),
		items,
	);
	expect(run.hints('Generation')).toEqual(
		Array(hints).fill(expect.stringContaining('Move what changes')),
	);
});
