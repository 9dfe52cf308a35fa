// Steps for tool branches, made of n8n's own nodes. Each takes and gives rows of the form `{ k, n }`,
// so that any can follow any. A step is `(branch) => …`, and moves the branch's open ends on.
import {
	base,
	condition,
	http,
	ifTrue,
	jsCode,
	loopOverItems,
	merge,
	set,
	waitForWebhook,
} from './stockNodes';
import { addLoop, modelId, startOf } from './workflow';

/** The rows that the server has for a key: none to four, some of them alike. */
export const rowsFor = (q) =>
	[3, 1, 3, 2].slice(0, Number(q.at(-1))).map((n, at) => ({ k: `${q}-${n}`, n: n + (at % 2) }));

export class Branch {
	count = 0;

	/** `world` has the tool server's `origin`, the ID of a `counter` sub-workflow and an inner `model`. */
	constructor(
		readonly flow,
		readonly name,
		public ends,
		readonly world,
	) {}

	/** Adds a node that is fed by `from`, and gives its name. */
	add(node, from = this.ends) {
		const name = `${this.name} ${++this.count}`;
		this.flow.add(name, ...node);
		for (const end of from) this.flow.wire(end, name);
		this.ends = [name];
		return name;
	}

	then(...nodes) {
		for (const node of nodes) this.add(node);
	}

	/** Splits the rows by `test` and joins them again in a node with two inputs. */
	split(test, join, { pause = false } = {}) {
		const fork = this.add(ifTrue(test));
		const second = pause ? STEPS.wait(Object.assign(this, { ends: [[fork, 1]] })) : [fork, 1];
		const name = this.add(join, [[fork, 0]]);
		this.flow.wire(second, [name, 1]);
		return name;
	}
}

const withSettings = ([type, parameters, settings], more) => [
	type,
	parameters,
	{ ...settings, ...more },
];
const row = (k, n = '$json.n') => set(`{ k: ${k}, n: ${n} }`);
const ODD = '$json.n % 2 === 1';
const merged =
	(parameters, test = ODD) =>
	(branch) =>
		branch.split(test, merge(parameters));
const combined = (combineBy, more = {}) =>
	merged({ mode: 'combine', combineBy, options: {}, ...more });

function innerAgent(branch, depth, routing = 'perFunction') {
	const { flow, world } = branch;
	const suffix = ` in ${branch.name} ${++branch.count}`;
	const [agent, results, appender] = ['Agent', 'Results', 'Appender'].map((name) => name + suffix);
	const functions = [{ name: 'rows', define: 'example', example: '{"q":"a"}' }];
	const parameters = { message: '={{ $json.k }}', routing };
	addLoop(flow, { model: world.model, functions, parameters, suffix, from: null });
	for (const end of branch.ends) flow.wire(end, agent);
	const inner = new Branch(
		flow,
		`rows${suffix}`,
		[startOf('rows', routing === 'single' ? 1 : 2, suffix)],
		world,
	);
	inner.add(row('$json.args.q', '$json.args.q.length'));
	if (depth > 1) innerAgent(inner, depth - 1);
	else STEPS.mergeAppend(inner);
	flow.wire(inner.ends[0], results);

	branch.ends = [agent];
	if (routing === 'single') {
		const fork = branch.add(ifTrue('$json.has_tool_call'));
		flow.unwire(agent, appender).wire(fork, appender);
		branch.ends = [[fork, 1]];
	}
	branch.add(row('$json.text', '$json.turn'));
}

/** The steps whose calls may share a run. */
export const APART = {
	editFields: (branch) => branch.add(row('$json.k + "!"', '$json.n + 1')),
	httpRequest: (branch) =>
		branch.add(
			http(`=${branch.world.origin}/rows/{{ encodeURIComponent($json.k) }}/{{ $json.n % 3 }}`),
		),
	if(branch) {
		const fork = branch.add(ifTrue(ODD));
		branch.ends = [branch.add(row('"odd " + $json.k'), [fork]), [fork, 1]];
	},
	switch(branch) {
		const rule = { mode: 'expression', numberOutputs: 3, output: '={{ $json.n % 3 }}' };
		const fork = branch.add(base('switch', 3.2, rule));
		branch.ends = [
			[fork, 0],
			[fork, 1],
		];
	},
	filter: (branch) =>
		branch.add(base('filter', 2.2, { conditions: condition('$json.n > 1'), options: {} })),
	splitOut: (branch) =>
		branch.then(
			set('{ list: [$json, { k: $json.k, n: 5 }] }'),
			base('splitOut', 1, { fieldToSplitOut: 'list', options: {} }),
		),
	noOperation: (branch) => branch.add(base('noOp', 1, {})),
	generation: (branch) =>
		branch.then(
			['responsesGeneration', { model: modelId(branch.world.model), message: '={{ $json.k }}' }],
			row('$json.text', '$json.turn'),
		),
};

export const STEPS = {
	...APART,
	limit: (branch) => branch.add(base('limit', 1, { maxItems: 2 })),
	removeDuplicates: (branch) =>
		branch.add(
			base('removeDuplicates', 2, { compare: 'selectedFields', fieldsToCompare: 'n', options: {} }),
		),
	sort: (branch) =>
		branch.add(base('sort', 1, { sortFieldsUi: { sortField: [{ fieldName: 'n' }] }, options: {} })),
	aggregate: (branch) =>
		branch.then(
			base('aggregate', 1, { aggregate: 'aggregateAllItemData', options: {} }),
			row('$json.data.map((each) => each.k).join()', '$json.data.length'),
		),
	summarize: (branch) =>
		branch.then(
			base('summarize', 1.1, {
				fieldsToSummarize: { values: [{ aggregation: 'sum', field: 'n' }] },
				options: {},
			}),
			row('"sum"', '$json.sum_n'),
		),
	executeOnce: (branch) =>
		branch.add(withSettings(row('"once " + $json.k'), { executeOnce: true })),
	alwaysOutputData: (branch) =>
		branch.then(
			withSettings(base('filter', 2.2, { conditions: condition('$json.n > 2'), options: {} }), {
				alwaysOutputData: true,
			}),
			row('$json.k ?? "none"', '$json.n ?? 0'),
		),
	codeFirst: (branch) =>
		branch.add(jsCode('return [{ k: $input.first().json.k, n: $input.all().length }]')),
	codeEach: (branch) =>
		branch.add(
			base('code', 2, {
				mode: 'runOnceForEachItem',
				jsCode: 'return { k: $json.k, n: $itemIndex }',
			}),
		),
	subWorkflow: (branch) =>
		branch.add(
			base('executeWorkflow', 1.2, {
				workflowId: { __rl: true, mode: 'id', value: branch.world.counter },
				options: {},
			}),
		),
	firstOfNode(branch) {
		const before = branch.add(base('noOp', 1, {}));
		branch.add(row(`$('${before}').first().json.k`, `$('${before}').all().length`));
	},
	firstOfAgent: (branch) => branch.add(row(`$('Agent').first().json.args.q`)),
	itemIndex: (branch) => branch.add(row('$json.k', '$itemIndex')),
	crypto: (branch) =>
		branch.add(base('crypto', 1, { type: 'MD5', value: '={{ $json.k }}', dataPropertyName: 'k' })),
	wait(branch) {
		const before = branch.add(base('noOp', 1, {}));
		branch.add(waitForWebhook());
		return branch.add(row(`$('${before}').last().json.k`, '$json.body.n'));
	},
	mergeAppend: merged({}),
	mergeWithEmptyInput: merged({}, 'false'),
	mergeAfterWait: (branch) => branch.split(ODD, merge(), { pause: true }),
	mergeByPosition: combined('combineByPosition'),
	mergeByFields: combined('combineByFields', {
		fieldsToMatchString: 'k',
		joinMode: 'keepEverything',
	}),
	mergeToNoRows: combined('combineByFields', { fieldsToMatchString: 'n' }),
	mergeAll: combined('combineAll'),
	mergeChooseBranch: merged({ mode: 'chooseBranch', useDataOfInput: 2 }),
	twoMerges(branch) {
		const fork = branch.add(ifTrue('$json.n > 2'));
		const first = branch.split(ODD, merge());
		branch.flow.wire([fork, 1], [branch.add(merge(), [first]), 1]);
	},
	compareDatasets(branch) {
		const mergeByFields = { values: [{ field1: 'n', field2: 'n' }] };
		const name = branch.split(ODD, base('compareDatasets', 2.3, { mergeByFields, options: {} }));
		branch.ends = [
			[name, 0],
			[name, 3],
		];
	},
	loopOverItems(branch) {
		// A second run into one Loop Over Items would count as a pass of the first.
		STEPS.aggregate(Object.assign(branch, { ends: branch.ends.slice(0, 1) }));
		APART.splitOut(branch);
		const each = branch.add(loopOverItems());
		branch.add(row('"each " + $json.k'), [[each, 1]]);
		branch.flow.wire(branch.ends[0], each);
		branch.ends = [each];
	},
	innerAgent: (branch) => innerAgent(branch, 1),
	innerAgentWithSingleRouting: (branch) => innerAgent(branch, 1, 'single'),
	twoInnerAgents: (branch) => innerAgent(branch, 2),
};
