import { Graph } from '../../../lib/wiring/graph';
import { findCrossItemRead, whyCallsMix } from '../../../lib/wiring/keepsItemsApart';
import { LoopWiring } from '../../../lib/wiring/loopShape';

const isBeforeLoop = (name) => ['Config', "Ann's"].includes(name);

test.each([
	'$json.args.first',
	"$('Agent').item.json.args",
	"$( 'Lookup' )?.item.json",
	'$input.item.json',
	"$('Config').first().json.url",
	"$('Ann\\'s').all().length",
	'$json.list.first() + $json.list.last()',
	'$nodeVersion',
])('%s reads only its own item', (expression) => {
	expect(findCrossItemRead(`={{ ${expression} }}`, isBeforeLoop)).toBeUndefined();
});

test.each([
	"$('Lookup').first().json",
	'$("Lookup")\n  .last()',
	'$(`Lookup`).all()',
	"$('Lookup')['first']()",
	"$('Lookup').isExecuted",
	'$($json.node).item',
	'$().first()',
	'$input.first()',
	'$input.all()',
	"$('Config').all()[$itemIndex]",
	"$('Config').itemMatching(0)",
	'$node["Config"].json',
	"$items('Lookup')",
	'$item(0).$json',
	'$position',
	'$evaluateExpression($json.text)',
])('%s reads across items', (expression) => {
	expect(findCrossItemRead(`={{ ${expression} }}`, isBeforeLoop)).toEqual(expect.any(String));
});

function reasonFor(tool, settings = {}) {
	const node = (name, type) => ({ name, type, settings: {} });
	const nodes = [
		{ ...node('Agent', 'x.responsesToolCalling'), parameters: { routing: 'single' } },
		{ ...node('Tool', 'n8n-nodes-base.httpRequest'), settings, ...tool },
		node('Next', 'n8n-nodes-base.noOp'),
		node('Results', 'x.functionResultGenerator'),
	];
	const wires = nodes.slice(1).map(({ name }, at) => ({
		from: nodes[at].name,
		output: at === 0 ? 1 : 0,
		to: name,
		input: 0,
	}));
	const wiring = new LoopWiring(new Graph(nodes, wires), 'Agent');
	return whyCallsMix(wiring, wiring.branches[0]);
}

test.each([
	[{}, {}],
	[{}, { continuesOnError: true }],
	[{ type: 'n8n-nodes-base.limit', disabled: true }, {}],
	[{ parameters: { url: 'Text that says $input.first()' } }, {}],
])('a branch with %j and %j takes its calls together', (tool, settings) => {
	expect(reasonFor(tool, settings)).toBeUndefined();
});

test.each([
	[{ type: 'n8n-nodes-other.httpRequest' }, {}, 'not known'],
	[{}, { hasSubNodes: true }, 'not known'],
	[{}, { executeOnce: true }, 'Execute Once'],
	[{}, { retryOnFail: true }, 'Retry On Fail'],
	[{}, { alwaysOutputData: true }, 'Always Output Data'],
	[{}, { isPinned: true }, 'pinned'],
	[{ type: 'n8n-nodes-base.splitOut' }, { continuesOnError: true }, 'one error'],
	[{ parameters: { options: { response: { format: '={{ $json.format }}' } } } }, {}, "'Response'"],
	[{ parameters: { list: [{ value: "={{ $('Agent').first() }}" }] } }, {}, "$('Agent').first"],
])('a branch with %j and %j takes them one at a time', (tool, settings, reason) => {
	expect(reasonFor(tool, settings)).toContain(reason);
});
