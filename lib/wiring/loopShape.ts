import sortBy from 'lodash/sortBy';

import { targets, type Graph, type Wire } from './graph';
import { callOutputs, outputsOf, type Outputs } from './outputs';

export const TOOL_CALLING = 'responsesToolCalling';
export const GENERATOR = 'functionResultGenerator';
export const APPENDER = 'messageAppender';
export const LOOP_OVER_ITEMS = 'splitInBatches';

/** Where a loop's nodes are. It is worked out once per loop and kept in the ledger. */
export class LoopShape {
	/** Those that lead back to Tool Calling. None means that the loop is not closed. */
	appenders: string[] = [];
	generators: string[] = [];
	/** The nodes that a call can pass on its way to a Result Generator, that one included. */
	branches: string[] = [];
	/** Every node of the cycle but Tool Calling. */
	inside: string[] = [];
	/** The Appenders, and the nodes between them and Tool Calling. */
	wayBack: string[] = [];
	/** For each node right before a Result Generator, the outputs whose calls reach it. */
	feeders: Record<string, number[]> = {};
	/** The outputs that reach a Result Generator. */
	wiredOutputs: number[] = [];
	/** The outputs whose branch has a node in common with another's. */
	sharedOutputs: number[] = [];
	/** A round's nodes that have several inputs, each after those that lead to it. */
	joins: string[] = [];
	/** A round's Loop Over Items nodes, and the Appenders of the agents in its branches. */
	innerLoops: string[] = [];
	/** Whether there are nodes between a Result Generator and the Appender. */
	editsResults = false;
	hasCode = false;
}

/** A plain object, as the ledger holds only JSON. */
export const emptyShape = (): LoopShape => ({ ...new LoopShape() });

/** Follows the wires of one Tool Calling node. */
export class LoopWiring {
	readonly outputs: Outputs;
	/** Appenders that the waiting output reaches, on either input. */
	readonly waitingWires: Wire[];
	readonly shape = emptyShape();

	constructor(
		readonly graph: Graph,
		readonly node: string,
	) {
		const { shape } = this;
		this.outputs = this.outputsOf(node);
		const isAgent = (name: string) => graph.is(name, TOOL_CALLING);
		const isAppender = (name: string) => graph.is(name, APPENDER);
		const isEnd = (name: string) => isAgent(name) || isAppender(name);
		const fromWaiting = graph.downstream(
			graph.from(node, this.outputs.waiting),
			// The answers of an agent in a branch go on to the Result Generator of the outer one.
			(name) => isEnd(name) || graph.is(name, GENERATOR),
		);
		this.waitingWires = fromWaiting.filter((wire) => isAppender(wire.to));
		const after = (appender: string) => graph.downstream(graph.from(appender), isAgent);
		shape.appenders = targets(this.waitingWires).filter((name) =>
			targets(after(name)).includes(node),
		);
		const back = this.nodesLeadingTo([node], shape.appenders.flatMap(after));
		shape.wayBack = [...shape.appenders, ...back.filter((name) => name !== node)];

		const outputs = callOutputs(this.outputs);
		for (const output of outputs) {
			const ends = this.branchOf(output).filter((wire) => graph.is(wire.to, GENERATOR));
			if (ends.length > 0) shape.wiredOutputs.push(output);
			for (const { from } of ends) {
				shape.feeders[from] ??= [];
				shape.feeders[from].push(output);
			}
			shape.generators = [...new Set([...shape.generators, ...targets(ends)])];
		}
		const reaches = outputs.map((output) => this.reachOf(output));
		shape.branches = this.nodesLeadingTo(shape.generators, reaches.flat());
		// For each node, one entry for every output that reaches it.
		const visits = Map.groupBy(reaches.flatMap(targets), (name) => name);
		shape.sharedOutputs = outputs.filter((_output, at) =>
			targets(reaches[at] ?? []).some(
				(name) => !shape.generators.includes(name) && (visits.get(name) ?? []).length > 1,
			),
		);

		const fromGenerators = graph.downstream(
			shape.generators.flatMap((name) => graph.from(name)),
			isEnd,
		);
		shape.editsResults = !this.nodesLeadingTo(shape.appenders, fromGenerators).every(isAppender);
		const towardsAppender = this.nodesLeadingTo(shape.appenders, [
			...fromWaiting,
			...fromGenerators,
		]);
		shape.inside = [...new Set([...shape.branches, ...towardsAppender, ...shape.wayBack])];

		const round = new Set([...visits.keys(), ...towardsAppender]);
		for (const name of [node, ...shape.wayBack]) round.delete(name);
		shape.joins = this.joinsIn(round);
		shape.innerLoops = [...round].filter(
			(name) => (graph.is(name, LOOP_OVER_ITEMS) && !this.isInsideLoop(name)) || isAppender(name),
		);
		shape.hasCode = shape.branches.some((name) =>
			['code', 'function', 'aiTransform'].some((type) => graph.is(name, type)),
		);
	}

	/**
	 * The wires that an output's items can take before they meet one of the loop's own nodes. Another
	 * agent is crossed by the outputs on which its answers leave.
	 */
	branchOf(output: number): Wire[] {
		const { graph, node } = this;
		return graph.walk(graph.from(node, output), ({ to }) => {
			if (to === node || graph.is(to, GENERATOR) || graph.is(to, APPENDER)) return [];
			if (!graph.is(to, TOOL_CALLING)) return graph.from(to);
			const errorOutput = this.outputsOf(to).names.length;
			return [...graph.from(to, 0), ...graph.from(to, errorOutput)];
		});
	}

	/** Like `branchOf`, with the whole loops of the agents in that branch. */
	reachOf(output: number): Wire[] {
		const { graph, node, shape } = this;
		const ends = [node, ...shape.generators, ...shape.appenders];
		return graph.downstream(graph.from(node, output), (name) => ends.includes(name));
	}

	isJoin(name: string): boolean {
		return !this.graph.is(name, APPENDER) && this.graph.into(name).some((wire) => wire.input > 0);
	}

	private outputsOf(agent: string): Outputs {
		return outputsOf(this.graph.node(agent)?.parameters ?? {});
	}

	/** Whether this agent is in the body of that Loop Over Items. A side path can lead on to one. */
	private isInsideLoop(loop: string): boolean {
		const { graph, node, shape } = this;
		const ends = [loop, node, ...shape.appenders];
		const body = graph.from(loop, 1);
		return targets(graph.downstream(body, (name) => ends.includes(name))).includes(node);
	}

	/** A join on a side path that also waits for something outside the round is left to n8n's engine. */
	private joinsIn(round: Set<string>): string[] {
		const { graph, node, shape } = this;
		const isFedByRound = (name: string) =>
			graph.into(name).every(({ from, output }) => (from === node ? output > 0 : round.has(from)));
		const joinsBefore = (name: string, stop: (name: string) => boolean) => {
			const wires = graph.upstream(graph.into(name), (each) => !round.has(each) || stop(each));
			const names = new Set([name, ...wires.map(({ from }) => from)]);
			return [...names].filter((each) => this.isJoin(each)).length;
		};
		const startsLoop = (name: string) =>
			graph.is(name, LOOP_OVER_ITEMS) || graph.is(name, TOOL_CALLING);
		return sortBy(
			[...round].filter(
				(name) => this.isJoin(name) && (shape.inside.includes(name) || isFedByRound(name)),
			),
			(name) => joinsBefore(name, () => false),
			// In one inner loop each leads to the others, so there the order is that of a single pass.
			(name) => joinsBefore(name, startsLoop),
		);
	}

	/** The nodes on the way to `ends` within `wires`. Side paths, such as logging, are left out. */
	private nodesLeadingTo(ends: string[], wires: Wire[]): string[] {
		const into = Map.groupBy(wires, (wire) => wire.to);
		return targets(
			this.graph.walk(
				ends.flatMap((name) => into.get(name) ?? []),
				({ from }) => (from === this.node ? [] : (into.get(from) ?? [])),
			),
		);
	}
}
