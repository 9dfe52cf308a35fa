import { isList, recordOr, recordsIn, type JsonRecord } from '../lib/input/values';

export interface CanvasNode extends JsonRecord {
	name: string;
	type: string;
}

/** `kind` is 'main' or a sub-node's connector, such as 'ai_tool'. */
export interface CanvasWire {
	kind: string;
	from: string;
	output: number;
	to: string;
	input: number;
}

const LANGCHAIN = '@n8n/n8n-nodes-langchain.';

export const isLangChain = ({ type }: CanvasNode, name: string): boolean =>
	type === LANGCHAIN + name;
export const versionOf = ({ typeVersion }: CanvasNode): number => Number(typeVersion ?? 1);
export const parametersOf = ({ parameters }: CanvasNode): JsonRecord => recordOr(parameters);
export const isExpression = (value: unknown): boolean =>
	typeof value === 'string' && value.startsWith('=');

/** A node cannot be converted faithfully. The message completes "Left as it is, because …". */
export class UnconvertibleError extends Error {}

const asList = (outputs: unknown): unknown[] => (isList(outputs) ? outputs : []);

/** A workflow's nodes and wires. A change replaces what it touches, so the workflow itself stays as it was. */
export class Canvas {
	nodes: CanvasNode[];
	/** A map, since a node may have any name, such as '__proto__'. */
	private readonly connections: Map<string, unknown>;
	/** A new node must not get data that is still pinned under the name of a deleted one. */
	private readonly pinnedNames: string[];

	constructor(workflow: JsonRecord) {
		this.nodes = [...(workflow.nodes as CanvasNode[])];
		this.connections = new Map(Object.entries(recordOr(workflow.connections)));
		this.pinnedNames = Object.keys(recordOr(workflow.pinData));
	}

	toJson(): JsonRecord {
		return { nodes: this.nodes, connections: Object.fromEntries(this.connections) };
	}

	node(name: string): CanvasNode | undefined {
		return this.nodes.find((node) => node.name === name);
	}

	/** A node that is known to be there. */
	get(name: string): CanvasNode {
		const node = this.node(name);
		if (!node) throw new Error(`There is no node named '${name}'`);
		return node;
	}

	update(name: string, changes: JsonRecord): void {
		this.nodes = this.nodes.map((node) => (node.name === name ? { ...node, ...changes } : node));
	}

	remove(name: string): void {
		this.nodes = this.nodes.filter((node) => node.name !== name);
		this.connections.delete(name);
		this.disconnect(({ to }) => to === name);
	}

	/** `name`, or that with the lowest number which no node has. n8n refuses names such as 'constructor'. */
	uniqueName(name: string, planned: string[] = []): string {
		const taken = new Set([
			...this.nodes.map((node) => node.name),
			...this.wires.flatMap(({ from, to }) => [from, to]),
			...this.pinnedNames,
			...planned,
			...Object.getOwnPropertyNames(Object.prototype),
		]);
		let count = 0;
		while (taken.has(name + (count || ''))) count++;
		return name + (count || '');
	}

	get wires(): CanvasWire[] {
		return [...this.connections].flatMap(([from, kinds]) =>
			Object.entries(recordOr(kinds)).flatMap(([kind, outputs]) =>
				asList(outputs).flatMap((targets, output) =>
					recordsIn(targets).map((target) => toWire(from, kind, output, target)),
				),
			),
		);
	}

	/** The main wires that leave a node. */
	wiresFrom(name: string): CanvasWire[] {
		return asList(recordOr(this.connections.get(name)).main).flatMap((targets, output) =>
			recordsIn(targets).map((target) => toWire(name, 'main', output, target)),
		);
	}

	/** The nodes that follow from these wires, up to and including those at which `stopsAt` holds. */
	nodesAlong(start: CanvasWire[], stopsAt: (node: CanvasNode) => boolean): CanvasNode[] {
		const targetsOf = (wires: CanvasWire[]) => wires.flatMap(({ to }) => this.node(to) ?? []);
		const found = new Set(targetsOf(start));
		for (const node of found) {
			if (stopsAt(node)) continue;
			for (const next of targetsOf(this.wiresFrom(node.name))) found.add(next);
		}
		return [...found];
	}

	/** The node that a sub-node serves, through any others. Any other node is its own root. */
	rootOf(node: CanvasNode): CanvasNode {
		const subNodeWires = this.wires.filter(({ kind }) => kind !== 'main');
		const chain = new Set([node]);
		for (const { name } of chain) {
			const wire = subNodeWires.find(({ from }) => from === name);
			const parent = wire && this.node(wire.to);
			if (parent) chain.add(parent);
		}
		return [...chain].at(-1) ?? node;
	}

	/** The sub-nodes on a node's connectors of one kind, or on the one at `input`. */
	subNodesOf(name: string, kind: string, input?: number): CanvasNode[] {
		return this.wires
			.filter(
				(wire) => wire.to === name && wire.kind === kind && wire.input === (input ?? wire.input),
			)
			.flatMap(({ from }) => this.node(from) ?? []);
	}

	connect({ kind, from, output, to, input }: CanvasWire): void {
		const kinds = recordOr(this.connections.get(from));
		const before = asList(kinds[kind]);
		const length = Math.max(before.length, output + 1);
		const outputs = Array.from({ length }, (_value, index) => [...asList(before[index])]);
		outputs[output]?.push({ node: to, type: kind, index: input });
		this.connections.set(from, { ...kinds, [kind]: outputs });
	}

	/** Drops the empty lists behind a node's last wired output. */
	trimOutputs(name: string): void {
		const kinds = recordOr(this.connections.get(name));
		if (!isList(kinds.main)) return;
		const length = 1 + Math.max(-1, ...this.wiresFrom(name).map(({ output }) => output));
		this.connections.set(name, { ...kinds, main: kinds.main.slice(0, length) });
	}

	/** Removes the wires that match, and returns them. */
	disconnect(matches: (wire: CanvasWire) => boolean): CanvasWire[] {
		const removed = this.wires.filter(matches);
		for (const { from, kind } of removed) {
			const kinds = recordOr(this.connections.get(from));
			const outputs = asList(kinds[kind]).map((targets, output) =>
				recordsIn(targets).filter((target) => !matches(toWire(from, kind, output, target))),
			);
			this.connections.set(from, { ...kinds, [kind]: outputs });
		}
		return removed;
	}
}

function toWire(from: string, kind: string, output: number, target: JsonRecord): CanvasWire {
	return { kind, from, output, to: String(target.node), input: Number(target.index ?? 0) };
}
