import { Problem } from '../input/problem';
import { usesFunctionNodes, type Branch } from './branches';
import { misplacedFunction, nodeBesideFunctions } from './functionRules';
import { targets, type Wire } from './graph';
import { APPENDER, GENERATOR, LOOP_OVER_ITEMS, LoopWiring, TOOL_CALLING } from './loopShape';
import { NoLoopProblem, type Rule, type WiringOptions } from './rule';
import { canShiftWires, describeOutputs, foreignArguments, spareBranch } from './shiftedWires';

/** The node that a missing wire should lead to, by name where only one can be meant. */
function describeTarget(names: readonly string[], kind: string): string {
	return names.length === 1 ? `'${names[0]}'` : `a ${kind}`;
}

const describeGenerator = ({ shape }: LoopWiring) =>
	describeTarget(shape.generators, 'Function Result Generator');

const nestedLoop: Rule = ({ graph, node, shape }, { canSteer }) => {
	const nested = shape.branches.find(
		(name) => graph.is(name, TOOL_CALLING) || graph.is(name, LOOP_OVER_ITEMS),
	);
	if (canSteer || nested === undefined) return undefined;
	return new Problem(
		`'${nested}' is a loop inside a tool branch of '${node}'`,
		'Move that loop into a sub-workflow, and call it from the branch with an Execute Sub-workflow node. This version of n8n can end a loop within a loop without an answer.',
	);
};

const sharedWithInnerAgent: Rule = ({ graph, node, shape }) => {
	for (const inner of shape.branches.filter((name) => graph.is(name, TOOL_CALLING))) {
		const { generators, appenders } = new LoopWiring(graph, inner).shape;
		const own = [...shape.generators, ...shape.appenders];
		const shared = [...generators, ...appenders].find((name) => own.includes(name));
		if (shared === undefined) continue;
		return new Problem(
			`'${shared}' serves both '${node}' and '${inner}', which is in one of its branches`,
			`Give each agent a Function Result Generator and a Message Appender of its own, and lead only the answer of '${inner}' on to those of '${node}'.`,
		);
	}
	return undefined;
};

const openLoop: Rule = (wiring) => {
	const { graph, node, outputs, shape, waitingWires } = wiring;
	const [waiting] = outputs.waiting;
	const output = outputs.names[waiting];
	const [first] = waitingWires;
	if (first && shape.appenders.length > 0) return undefined;
	if (first) {
		return new NoLoopProblem(
			`'${first.to}' does not lead back to '${node}'`,
			`Connect the output of '${first.to}' to the input of '${node}'. That wire is the loop.`,
		);
	}
	const message = `The '${output}' output of '${node}' does not lead to a Message Appender`;
	const next = targets(graph.from(node, waiting));
	const switchedOff = next.find((name) => graph.node(name)?.type.endsWith(APPENDER));
	if (switchedOff) return new NoLoopProblem(message, `Activate '${switchedOff}'.`);
	const generator = next.find((name) => graph.is(name, GENERATOR));
	if (generator)
		return new NoLoopProblem(message, `Remove the wire from '${output}' to '${generator}'.`);
	const around = [
		...shape.generators.flatMap((name) => targets(graph.from(name))),
		...graph.into(node).map(({ from }) => from),
	];
	const appenders = [...new Set(around)].filter((name) => graph.is(name, APPENDER));
	return new NoLoopProblem(
		message,
		`Connect '${output}' to ${describeTarget(appenders, 'Message Appender')}.`,
	);
};

export function unansweredBranchProblem(
	wiring: LoopWiring,
	branch: Branch,
	hasErrorOutput: boolean,
): Problem {
	const { graph, node } = wiring;
	const { label, functionNode } = branch;
	const start = functionNode ? `The branch of '${label}'` : `The '${label}' output of '${node}'`;
	const wires = wiring.wiresOf(branch);
	const names = targets(wires);
	const back = wires.find(({ to }) => to === node);
	const last =
		back?.from ?? names.findLast((name) => graph.from(name).length === 0) ?? names.at(-1);
	const removal = back ? `Remove the wire from '${last}' to '${node}'. ` : '';
	const wire = last
		? `${removal}Connect '${last}' to ${describeGenerator(wiring)}, so that the model gets its answer.`
		: `Connect '${label}' to the nodes that do its work, and those to ${describeGenerator(wiring)}.`;
	return new Problem(
		`${start} does not lead to a Function Result Generator`,
		canShiftWires(wiring)
			? `${describeOutputs(wiring, hasErrorOutput)} If all are right: ${wire}`
			: wire,
	);
}

const unansweredBranch: Rule = (wiring, { neededBranches, hasErrorOutput }) => {
	const branch = neededBranches.find(({ key }) => !wiring.shape.wiredOutputs.includes(key));
	return branch && unansweredBranchProblem(wiring, branch, hasErrorOutput);
};

/** The wires on which a Result Generator's results reach the Appender. */
function resultWiresOf({ graph, shape }: LoopWiring, generator: string) {
	const stop = (name: string) => graph.is(name, APPENDER) || graph.is(name, TOOL_CALLING);
	return graph
		.downstream(graph.from(generator), stop)
		.filter(({ to }) => shape.appenders.includes(to));
}

const strandedGenerator: Rule = (wiring) => {
	const { graph, node, shape } = wiring;
	const stranded = shape.generators.find((name) => resultWiresOf(wiring, name).length === 0);
	if (stranded === undefined) return undefined;
	const [appender] = shape.appenders;
	const isShortCut = graph.from(stranded).some(({ to }) => to === node);
	return new Problem(
		`'${stranded}' does not lead to '${appender}'`,
		isShortCut
			? `Remove the wire from '${stranded}' to '${node}', and connect '${stranded}' to '${appender}'.`
			: `Connect '${stranded}' to '${appender}'.`,
	);
};

/** Without a marker, only the engine's wait for a second input keeps a round open. */
const unsteeredAppender: Rule = (wiring, { canSteer }) => {
	const { shape, waitingWires } = wiring;
	const resultWires = shape.generators.flatMap((name) => resultWiresOf(wiring, name));
	const isMixed =
		waitingWires.some(({ input }) => input !== 0) || resultWires.some(({ input }) => input !== 1);
	if (canSteer || !isMixed) return undefined;
	return new Problem(
		`In this version of n8n, '${shape.appenders[0]}' cannot tell when a turn's tools have all run`,
		"Update n8n-nodes-responses-loop. An Appender with two inputs still works, with the Result Generator on 'Results'.",
	);
};

const bypassedGenerator: Rule = (wiring) => {
	const { graph, node, agent, branches, shape } = wiring;
	const wires = branches.flatMap((branch) => wiring.wiresOf(branch));
	// An older workflow may have such a wire on a path that is never taken.
	const isShortCut = ({ from, to }: Wire) =>
		to === node && usesFunctionNodes(agent) && shape.branches.includes(from);
	const wire = wires.find((each) => shape.appenders.includes(each.to) || isShortCut(each));
	if (!wire) return undefined;
	if (graph.node(wire.from)?.type.endsWith(GENERATOR))
		return new Problem(
			`The Function Result Generator '${wire.from}' is deactivated`,
			`Activate '${wire.from}'.`,
		);
	return new Problem(
		`'${wire.from}' leads to '${wire.to}' without passing a Function Result Generator`,
		`Remove the wire from '${wire.from}' to '${wire.to}'. That branch must end in ${describeGenerator(wiring)}.`,
	);
};

/** A join in a branch that also has a wire from elsewhere, and the node that it comes from. */
export function joinFedFromOutside(
	wiring: LoopWiring,
	branch: Branch,
): { join: string; from: string } | undefined {
	const { graph, shape, branches, functionNodes } = wiring;
	// A deactivated function's branch is the loop's own too, and just stays empty.
	const all = [
		...branches,
		...functionNodes.map(({ name }) => ({ key: name, label: name, functionNode: name })),
	];
	const own = new Set(all.flatMap((each) => wiring.reachOf(each)));
	const wire = targets(wiring.reachOf(branch))
		.filter((name) => shape.branches.includes(name) && wiring.isJoin(name))
		.flatMap((name) => graph.into(name))
		.find((each) => !own.has(each));
	return wire && { join: wire.to, from: wire.from };
}

const outsideInput: Rule = (wiring, { allowMultiInput }) => {
	const fed = wiring.branches.map((branch) => joinFedFromOutside(wiring, branch)).find(Boolean);
	if (allowMultiInput || !fed) return undefined;
	return new Problem(
		`'${fed.join}' is in a tool branch of '${wiring.node}', but has an input from '${fed.from}' outside it`,
		`Only the first call would get that input. Remove the wire, and read the data with an expression such as {{ $('${fed.from}').item.json }}.`,
	);
};

/** The engine skips a waiting node whose ancestor also waits, and in a cycle all nodes are ancestors. */
const stallingJoin: Rule = (wiring, { allowMultiInput, canSteer }) => {
	if (allowMultiInput) return undefined;
	const { graph, node, shape } = wiring;

	// In an outer loop, a node that joins our answer with a parallel path waits while we run.
	const after = graph.downstream(
		graph.from(node),
		(name) => name === node || graph.is(name, LOOP_OVER_ITEMS),
	);
	const afterNames = new Set([node, ...targets(after)]);
	const ancestors = new Set(graph.upstream(graph.into(node), () => false).map((wire) => wire.from));
	const outer = [...afterNames].filter(
		(name) => ancestors.has(name) && graph.into(name).some((wire) => !afterNames.has(wire.from)),
	);

	const suspects = canSteer ? shape.wayBack : [...shape.inside, ...outer];
	const name = suspects.find((each) => wiring.isJoin(each));
	if (name === undefined) return undefined;
	const fix = shape.wayBack.includes(name)
		? `Connect each path straight to '${node}'`
		: 'Connect each path straight to the Function Result Generator, or move it into a sub-workflow';
	return new Problem(
		`'${name}' waits for several inputs inside the loop of '${node}'`,
		`If one input stays empty, n8n ends the run without an answer. ${fix}. If it always gives data, turn on the option 'Allow Multi-Input Nodes'.`,
	);
};

const WIRING_RULES = [
	nestedLoop,
	openLoop,
	sharedWithInnerAgent,
	bypassedGenerator,
	unansweredBranch,
	strandedGenerator,
	unsteeredAppender,
	spareBranch,
	foreignArguments,
	outsideInput,
	stallingJoin,
];

/** The first mistake that would give a node calls that are not its own. Not even a trial may run with it. */
export function findMisroutedCalls(
	wiring: LoopWiring,
	options: WiringOptions,
): Problem | undefined {
	return nodeBesideFunctions(wiring, options) ?? misplacedFunction(wiring, options);
}

/** The first mistake that could end the loop in silence, or send a call down the wrong branch. */
export function findWiringProblem(wiring: LoopWiring, options: WiringOptions): Problem | undefined {
	const problems = WIRING_RULES.values().map((rule) => rule(wiring, options));
	return problems.find(Boolean);
}
