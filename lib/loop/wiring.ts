import type { Graph, Wire } from './graph';

export const TOOL_CALLING = 'responsesToolCalling';
export const GENERATOR = 'functionResultGenerator';
export const APPENDER = 'messageAppender';

/** Tool Calling's outputs. Those from `firstCall` on carry calls. */
export interface Outputs {
	names: string[];
	/** The output that leads to the Appender. */
	waiting: number;
	firstCall: number;
}

/** Where a loop's nodes are. It is worked out once per batch and kept in the ledger. */
export interface LoopShape {
	/** Those that lead back to Tool Calling. None means that the loop is not closed. */
	appenders: string[];
	generators: string[];
	/** The nodes that a call can pass on its way to a Result Generator, that one included. */
	branches: string[];
	/** Every node of the cycle but Tool Calling. */
	inside: string[];
	/** For each node right before a Result Generator, the outputs whose calls reach it. */
	feeders: Record<string, number[]>;
	/** The outputs that reach a Result Generator. */
	wiredOutputs: number[];
	hasCode: boolean;
}

const targets = (wires: Wire[]) => [...new Set(wires.map((wire) => wire.to))];

/** Follows the wires of one Tool Calling node. */
export class LoopWiring {
	/** Appenders that the waiting output reaches, on either input. */
	readonly waitingWires: Wire[];
	readonly shape: LoopShape;

	constructor(
		readonly graph: Graph,
		readonly node: string,
		readonly outputs: Outputs,
	) {
		const isAgent = (name: string) => graph.is(name, TOOL_CALLING);
		const isAppender = (name: string) => graph.is(name, APPENDER);
		const fromWaiting = graph.downstream(
			graph.from(node, outputs.waiting),
			(name) => isAgent(name) || isAppender(name),
		);
		this.waitingWires = fromWaiting.filter((wire) => isAppender(wire.to));

		const wayBack = (appender: string) => graph.downstream(graph.from(appender), isAgent);
		const appenders = targets(this.waitingWires).filter((name) =>
			targets(wayBack(name)).includes(node),
		);
		const branches = new Set<string>();
		const feeders: Record<string, number[]> = {};
		const wiredOutputs: number[] = [];
		for (let output = outputs.firstCall; output < outputs.names.length; output++) {
			const wires = this.branchOf(output);
			const ends = wires.filter((wire) => graph.is(wire.to, GENERATOR));
			if (ends.length > 0) wiredOutputs.push(output);
			for (const { from } of ends) (feeders[from] ??= []).push(output);
			this.leadingTo(ends, wires).forEach((name) => branches.add(name));
		}
		const generators = [...branches].filter((name) => graph.is(name, GENERATOR));

		const afterGenerators = graph.downstream(
			generators.flatMap((name) => graph.from(name)),
			(name) => isAgent(name) || isAppender(name),
		);
		const towardsAppender = [...fromWaiting, ...afterGenerators];
		const back = appenders.flatMap(wayBack);
		const inside = new Set([
			...branches,
			...this.leadingTo(
				towardsAppender.filter((wire) => appenders.includes(wire.to)),
				towardsAppender,
			),
			...this.leadingTo(
				back.filter((wire) => wire.to === node),
				back,
			),
		]);
		inside.delete(node);
		this.shape = {
			appenders,
			generators,
			branches: [...branches],
			inside: [...inside],
			feeders,
			wiredOutputs,
			hasCode: [...branches].some((name) =>
				['code', 'function', 'aiTransform'].some((type) => graph.is(name, type)),
			),
		};
	}

	/** The wires that an output's items can take before they meet one of the loop's own nodes. */
	branchOf(output: number): Wire[] {
		const { graph, node } = this;
		const ends = (name: string) =>
			name === node || graph.is(name, GENERATOR) || graph.is(name, APPENDER);
		return graph.downstream(graph.from(node, output), ends);
	}

	/** The nodes on the way to `ends` within `wires`. Side paths, such as logging, are left out. */
	private leadingTo(ends: Wire[], wires: Wire[]): string[] {
		const within = new Set(wires);
		const reached = new Set(targets(wires));
		const before = this.graph.upstream(ends, (name) => name === this.node || !reached.has(name));
		return targets(before.filter((wire) => within.has(wire)));
	}
}
