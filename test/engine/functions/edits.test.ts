// Whatever is done to one tool, every other tool's calls still go to its own branch.
import fc from 'fast-check';

import { call } from '../../stand-in';
import { agentWith, offeredTo, removeNode, signed } from '../../support/functionNodes';
import { useEngineWithStockNodes } from '../../support/installedNodes';
import { report, reported } from '../../support/script';
import { base } from '../../support/stockNodes';
import { ask, fn } from '../../support/workflow';

const engine = useEngineWithStockNodes();

/** A canvas, and what its author expects of each tool: `{ node, name, branch, isOn }`. */
class Author {
	tools = [];
	count = 0;

	constructor(readonly flow) {}

	add(_tool, n) {
		const id = this.count++;
		const tool = { node: `Function ${id}`, name: `f${id}`, branch: `Branch ${id}`, isOn: true };
		// A Limit sends that function's calls one at a time.
		this.flow
			.add(tool.node, 'responsesFunction', fn(tool.name, { q: 'string' }))
			.add(tool.branch, ...signed(tool.branch))
			.add(
				`End ${tool.branch}`,
				...(n % 3 ? base('noOp', 1, {}) : base('limit', 1, { maxItems: 1 })),
			)
			.chain(['Agent', 2], tool.node, tool.branch, `End ${tool.branch}`, 'Results');
		this.tools.push(tool);
	}

	/** The copy stays deactivated, with its original's name. */
	copy({ name }, n) {
		this.add(undefined, n);
		const copy = Object.assign(this.tools.at(-1), { isOn: false, name });
		Object.assign(this.flow.node(copy.node), {
			disabled: true,
			parameters: fn(name, { q: 'string' }),
		});
	}

	delete(tool, n) {
		removeNode(this.flow, tool.node);
		// People often leave the branch lying there.
		if (n % 2) for (const name of [tool.branch, `End ${tool.branch}`]) removeNode(this.flow, name);
		this.tools = this.tools.filter((each) => each !== tool);
	}

	rename(tool) {
		tool.name = `f${this.count++}`;
		this.flow.node(tool.node).parameters.name = tool.name;
	}

	renameNode(tool) {
		const node = `Function ${this.count++}`;
		const renamed = JSON.stringify(this.flow).replaceAll(`"${tool.node}"`, `"${node}"`);
		Object.assign(this.flow, JSON.parse(renamed));
		tool.node = node;
	}

	move({ node }, n) {
		this.flow.node(node).position = [0, (n - 50) * 100];
	}

	rewire({ node }) {
		this.flow.unwire('Agent', node).wire(['Agent', 2], node);
	}

	toggle(tool) {
		const isTaken = this.tools.some(({ name, isOn }) => isOn && name === tool.name);
		if (!tool.isOn && isTaken) this.rename(tool);
		tool.isOn = !tool.isOn;
		this.flow.node(tool.node).disabled = !tool.isOn;
	}

	toggleErrorOutput() {
		const agent = this.flow.node('Agent');
		agent.onError = agent.onError ? undefined : 'continueErrorOutput';
	}
}

const EDITS = [
	'add',
	'copy',
	'delete',
	'rename',
	'renameNode',
	'move',
	'rewire',
	'toggle',
	'toggleErrorOutput',
];
const edits = fc.array(fc.record({ kind: fc.constantFrom(...EDITS), n: fc.nat(99) }), {
	minLength: 1,
	maxLength: 12,
});

test('after any edits, each call runs once, in the branch of its own function', async () => {
	const property = fc.asyncProperty(edits, async (steps) => {
		const called = [];
		const model = engine.server.model([
			({ userText }) =>
				called.flatMap(({ name }) => [1, 2].map((n) => call(name, { q: userText + n }))),
			report,
		]);
		const author = new Author(agentWith(model, []));
		for (const n of [0, 1, 2]) author.add(undefined, n);
		for (const { kind, n } of steps) {
			const tool = author.tools[n % author.tools.length];
			author[tool ? kind : 'add'](tool, n);
		}
		if (!author.tools.some(({ isOn }) => isOn)) author.add(undefined, 1);
		const active = author.tools.filter(({ isOn }) => isOn);
		called.push(...active.filter((_tool, at) => at % 3 !== 2));

		const run = await engine.run(author.flow, ask('x', 'y'));
		expect(run.error).toBeUndefined();
		expect(offeredTo(model).sort()).toEqual(active.map(({ name }) => name).sort());
		expect(reported(run)).toEqual(
			['x', 'y'].map((text) =>
				called.flatMap(({ name, branch }) =>
					[1, 2].map((n) => ({ branch, got: name, q: text + n })),
				),
			),
		);
		for (const tool of author.tools)
			expect(run.items(tool.branch)).toHaveLength(called.includes(tool) ? 4 : 0);
	});
	await fc.assert(property, { seed: 29, numRuns: 60 });
}, 120_000);
