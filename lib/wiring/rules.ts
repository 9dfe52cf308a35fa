import { Problem } from '../input/problem';
import { targets } from './graph';
import { callOutputs } from './outputs';
import { APPENDER, GENERATOR, LOOP_OVER_ITEMS, LoopWiring, TOOL_CALLING } from './loopShape';

export interface WiringOptions {
	/** The outputs on which calls are sure to be possible. */
	neededOutputs: number[];
	hasErrorOutput: boolean;
	allowMultiInput: boolean;
	/** Whether this n8n lets the Appender close a round itself. */
	canSteer: boolean;
}

type Rule = (wiring: LoopWiring, options: WiringOptions) => Problem | undefined;

const SHIFTED_WIRES_ADVICE =
	'Wires keep their place when a function is removed, so check that each output still leads to its own branch.';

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

const openLoop: Rule = ({ node, outputs, shape, waitingWires }) => {
	const output = outputs.names[outputs.waiting];
	const [first] = waitingWires;
	if (!first) {
		return new Problem(
			`The '${output}' output of '${node}' does not lead to a Message Appender`,
			`Connect it to the 'Waiting' input of a Message Appender that is switched on, and connect the Appender back to '${node}'.`,
		);
	}
	if (waitingWires.some((wire) => wire.input !== 0)) {
		return new Problem(
			`The '${output}' output of '${node}' leads to the 'Results' input of '${first.to}'`,
			"Connect it to the upper input, 'Waiting'. The lower one is for the Function Result Generator.",
		);
	}
	if (shape.appenders.length > 0) return undefined;
	return new Problem(
		`'${first.to}' does not lead back to '${node}'`,
		`Connect the output of '${first.to}' to the input of '${node}'. That wire is the loop.`,
	);
};

export function unansweredOutput(node: string, output: string | undefined): Problem {
	return new Problem(
		`The '${output}' output of '${node}' does not lead to a Function Result Generator`,
		'Connect the last node of that branch to a Function Result Generator, so that the model gets its answer.',
	);
}

const unansweredBranch: Rule = ({ node, outputs, shape }, { neededOutputs }) => {
	const output = neededOutputs.find((each) => !shape.wiredOutputs.includes(each));
	return output === undefined ? undefined : unansweredOutput(node, outputs.names[output]);
};

const strandedGenerator: Rule = ({ graph, shape }) => {
	const stop = (name: string) => graph.is(name, APPENDER) || graph.is(name, TOOL_CALLING);
	const stranded = shape.generators.find((generator) => {
		const arrivals = graph
			.downstream(graph.from(generator), stop)
			.filter((wire) => shape.appenders.includes(wire.to));
		return arrivals.length === 0 || arrivals.some((wire) => wire.input !== 1);
	});
	if (stranded === undefined) return undefined;
	return new Problem(
		`'${stranded}' does not lead to the 'Results' input of '${shape.appenders[0] ?? 'a Message Appender'}'`,
		"Connect it to the Message Appender's lower input, 'Results', and to no other input of it.",
	);
};

const bypassedGenerator: Rule = (wiring) => {
	const { node, outputs, shape } = wiring;
	const wires = callOutputs(outputs).flatMap((output) => wiring.branchOf(output));
	const wire = wires.find(({ to }) => shape.appenders.includes(to));
	if (!wire) return undefined;
	return new Problem(
		`'${wire.from}' leads to '${wire.to}' without passing a Function Result Generator`,
		`Connect it to a Function Result Generator in place of that, so that '${node}' learns which call it answers.`,
	);
};

/** Removing a function moves the later outputs up, under wires that were drawn for others. */
const shiftedWires: Rule = (wiring, { hasErrorOutput }) => {
	const { graph, node, outputs, shape } = wiring;
	const spare = graph.from(node).find(({ output }) => {
		if (output < outputs.names.length) return false;
		const isErrorOutput = hasErrorOutput && output === outputs.names.length;
		return (
			!isErrorOutput || wiring.branchOf(output).some(({ to }) => shape.generators.includes(to))
		);
	});
	const isAppender = (name: string) => shape.appenders.includes(name);
	const beforeLoop = new Set(graph.upstream(graph.into(node), isAppender).map((wire) => wire.from));
	const results = shape.appenders
		.flatMap((name) => graph.into(name))
		.filter((wire) => wire.input === 1);
	const orphan = graph
		.upstream(results, (name) => name === node)
		.map((wire) => wire.from)
		.filter((name) => graph.into(name).length === 0 && !beforeLoop.has(name))
		.find((name) => !graph.is(name, GENERATOR) && !graph.node(name)?.disabled);
	const unfed = spare?.to ?? orphan;
	if (unfed === undefined) return undefined;
	return new Problem(
		`'${unfed}' starts a branch that no function of '${node}' leads to`,
		`${SHIFTED_WIRES_ADVICE} Then connect or delete the spare branch.`,
	);
};

/** A join in an output's branch that also has a wire from elsewhere, and the node that it comes from. */
export function joinFedFromOutside(
	wiring: LoopWiring,
	output: number,
): { join: string; from: string } | undefined {
	const { graph, shape, outputs } = wiring;
	const own = new Set(callOutputs(outputs).flatMap((each) => wiring.reachOf(each)));
	const wire = targets(wiring.reachOf(output))
		.filter((name) => shape.branches.includes(name) && wiring.isJoin(name))
		.flatMap((name) => graph.into(name))
		.find((each) => !own.has(each));
	return wire && { join: wire.to, from: wire.from };
}

const outsideInput: Rule = (wiring, { allowMultiInput }) => {
	const fed = callOutputs(wiring.outputs)
		.map((output) => joinFedFromOutside(wiring, output))
		.find(Boolean);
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
	unansweredBranch,
	bypassedGenerator,
	strandedGenerator,
	shiftedWires,
	outsideInput,
	stallingJoin,
];

/** The first mistake that could end the loop in silence, or send a call down the wrong branch. */
export function findWiringProblem(wiring: LoopWiring, options: WiringOptions): Problem | undefined {
	const problems = WIRING_RULES.values().map((rule) => rule(wiring, options));
	return problems.find(Boolean);
}
