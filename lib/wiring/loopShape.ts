import sortBy from 'lodash/sortBy';

import { textsIn } from '../input/values';
import {
	isFunctionNode,
	listBranches,
	usesFunctionNodes,
	type Branch,
	type BranchKey,
} from './branches';
import { targets, type Graph, type GraphNode, type Wire } from './graph';
import { outputsOf, type Outputs } from './outputs';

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
	/** For each node right before a Result Generator, the branches whose calls reach it. */
	feeders: Record<string, BranchKey[]> = {};
	/** The branches that reach a Result Generator. */
	wiredOutputs: BranchKey[] = [];
	/** The branches that can meet another's calls: in a common node, or by reading all of Calls. */
	sharedOutputs: BranchKey[] = [];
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

/** Whether a node's expressions or code may read more of `source` than the item that its own stems from. */
function mayReadWholeOutput(reader: GraphNode | undefined, source: string): boolean {
	return textsIn(reader?.parameters).some((text) => {
		const afterEachMention = text.replaceAll('\\', '').split(source).slice(1);
		const namesNodeByVariable = /\$(\(|items\(|node\[)\s*([^\s'"]|['"][^'"]*['"]\s*\+)/.test(text);
		return (
			namesNodeByVariable ||
			afterEachMention.some((rest) => /^['"`]\s*[,\])](?!\s*\??\.item\b)|^\./.test(rest))
		);
	});
}

/** Follows the wires of one Tool Calling node. */
export class LoopWiring {
	readonly agent: GraphNode;
	readonly outputs: Outputs;
	/** Those right behind Calls, deactivated ones too. */
	readonly functionNodes: GraphNode[];
	readonly branches: Branch[];
	/** Appenders that the waiting output reaches, on either input. */
	readonly waitingWires: Wire[];
	readonly shape = emptyShape();

	constructor(
		readonly graph: Graph,
		readonly node: string,
	) {
		const { shape } = this;
		this.agent = graph.node(node) ?? { name: node, type: TOOL_CALLING };
		this.outputs = this.outputsOf(node);
		const behindCalls = targets(graph.from(node, this.outputs.firstCall));
		this.functionNodes = behindCalls
			.flatMap((name) => graph.node(name) ?? [])
			.filter((each) => isFunctionNode(each) && usesFunctionNodes(this.agent));
		this.branches = listBranches(this.agent, this.functionNodes);
		const isAgent = (name: string) => graph.is(name, TOOL_CALLING);
		const isAppender = (name: string) => graph.is(name, APPENDER);
		const isEnd = (name: string) => isAgent(name) || isAppender(name);
		const fromWaiting = graph.downstream(
			this.outputs.waiting.flatMap((output) => graph.from(node, output)),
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

		for (const branch of this.branches) {
			const ends = this.wiresOf(branch).filter((wire) => graph.is(wire.to, GENERATOR));
			if (ends.length > 0) shape.wiredOutputs.push(branch.key);
			for (const { from } of ends) {
				shape.feeders[from] ??= [];
				shape.feeders[from].push(branch.key);
			}
			shape.generators = [...new Set([...shape.generators, ...targets(ends)])];
		}
		const reaches = this.branches.map((branch) => this.reachOf(branch));
		shape.branches = this.nodesLeadingTo(shape.generators, reaches.flat());
		// For each node, one entry for every branch that reaches it.
		const visits = Map.groupBy(reaches.flatMap(targets), (name) => name);
		const isShared = (name: string) =>
			!shape.generators.includes(name) && (visits.get(name) ?? []).length > 1;
		const readsCalls = (name: string) =>
			this.functionNodes.length > 0 && mayReadWholeOutput(graph.node(name), node);
		shape.sharedOutputs = this.branches
			.map(({ key }) => key)
			.filter((_key, at) =>
				targets(reaches[at] ?? []).some((name) => isShared(name) || readsCalls(name)),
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
	 * The wires that a branch's calls can take before they meet one of the loop's own nodes. Another
	 * agent is crossed by the outputs on which its answers leave.
	 */
	wiresOf(branch: Branch): Wire[] {
		const { graph, node } = this;
		return graph.walk(this.firstWiresOf(branch), ({ to }) => {
			if (to === node || graph.is(to, GENERATOR) || graph.is(to, APPENDER)) return [];
			if (!graph.is(to, TOOL_CALLING)) return graph.from(to);
			const errorOutput = this.outputsOf(to).names.length;
			return [...graph.from(to, 0), ...graph.from(to, errorOutput)];
		});
	}

	/** Like `wiresOf`, with the whole loops of the agents in that branch. */
	reachOf(branch: Branch): Wire[] {
		const { graph, node, shape } = this;
		const ends = [node, ...shape.generators, ...shape.appenders];
		return graph.downstream(this.firstWiresOf(branch), (name) => ends.includes(name));
	}

	isJoin(name: string): boolean {
		return !this.graph.is(name, APPENDER) && this.graph.into(name).some((wire) => wire.input > 0);
	}

	private firstWiresOf({ key, functionNode }: Branch): Wire[] {
		if (typeof key === 'number') return this.graph.from(this.node, key);
		return this.graph
			.from(this.node, this.outputs.firstCall)
			.filter(({ to }) => to === functionNode);
	}

	private outputsOf(agent: string): Outputs {
		const { parameters = {}, typeVersion } = this.graph.node(agent) ?? {};
		return outputsOf(parameters, typeVersion);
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
