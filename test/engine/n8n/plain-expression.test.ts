import fc from 'fast-check';

import { plainExpression } from '../../../lib/input/plainExpression';
import { useEngine } from '../../support/engine';
import { tool } from '../../support/engineNodes';
import { Flow } from '../../support/workflow';

const engine = useEngine();

test('a plain expression comes to what n8n makes of it', async () => {
	const text = fc.string({
		unit: fc.constantFrom(...'a 0\n\r\t\\{}=$&\'"`<>ü😀', '{{', '}}', '${'),
		maxLength: 4,
	});
	const part = fc.oneof(
		text,
		fc.constantFrom('{{ $json.a }}', '{{$json.body.b}}', "{{ $fromAI('a', 'Any', 'string') }}"),
	);
	const cases = fc
		.sample(fc.tuple(fc.array(part, { maxLength: 4 }), text, text), { numRuns: 3000, seed: 1 })
		.map(([parts, a, b]) => ({ source: parts.join(''), a, body: { b } }))
		.map((json) => ({ ...json, ours: plainExpression(`=${json.source}`, json, json) }))
		.filter(({ ours }) => ours !== undefined);
	expect(cases.length).toBeGreaterThan(500);
	// Outside a tool, `$fromAI` reads the first item, so there it is written as the field.
	const evaluate = tool(({ source, at }, context) => ({
		text: context.evaluateExpression(source.replaceAll(/\$fromAI\(.*?\)/g, '$$json.a'), at),
	}));
	const flow = new Flow().add('Evaluate', ...evaluate).wire('Start', 'Evaluate');
	const run = await engine.run(
		flow,
		cases.map((json, at) => ({ json: { ...json, at } })),
	);
	expect(run.json('Evaluate').map((json, at) => [cases[at].source, json.text])).toEqual(
		cases.map(({ source, ours }) => [source, ours]),
	);
});

test.each([
	['a number', "={{ $fromAI('id') }}", { id: 1 }],
	['a missing argument', "={{ $fromAI('id') }}", {}],
	['a default', "={{ $fromAI('id', '', 'string', 'x') }}", { id: 'a' }],
	['arguments within query', "={{ $fromAI('id') }}", { id: 'a', query: { id: 'b' } }],
	['a reserved name', "={{ $fromAI('constructor') }}", { constructor: 'a' }],
	['any other code', "={{ $fromAI('id').trim() }}", { id: 'a' }],
	['another expression beside it', "={{ $fromAI('id') }}{{ $now }}", { id: 'a' }],
	['a field that is no expression', "{{ $fromAI('id') }}", { id: 'a' }],
])('%s is left to n8n', (_name, raw, args) => {
	expect(plainExpression(raw, {}, args)).toBeUndefined();
});
