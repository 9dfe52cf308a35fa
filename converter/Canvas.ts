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

/** An agent cannot be converted faithfully. The message completes "Left as it is, because …". */
export class UnconvertibleError extends Error {}

const asList = (outputs: unknown): unknown[] => (isList(outputs) ? outputs : []);

/** A workflow's nodes and wires. A change replaces what it touches, so the workflow itself stays as it was. */
export class Canvas {
	nodes: CanvasNode[];
	/** A map, since a node may have any name, such as '__proto__'. */
	private readonly connections: Map<string, unknown>;

	constructor(workflow: JsonRecord) {
		this.nodes = [...(workflow.nodes as CanvasNode[])];
		this.connections = new Map(Object.entries(recordOr(workflow.connections)));
	}

	toJson(): JsonRecord {
		return { nodes: this.nodes, connections: Object.fromEntries(this.connections) };
	}

	node(name: string): CanvasNode | undefined {
		return this.nodes.find((node) => node.name === name);
	}

	update(name: string, changes: JsonRecord): void {
		this.nodes = this.nodes.map((node) => (node.name === name ? { ...node, ...changes } : node));
	}

	remove(name: string): void {
		this.nodes = this.nodes.filter((node) => node.name !== name);
		this.connections.delete(name);
		this.disconnect(({ to }) => to === name);
	}

	/** `name`, or that with the lowest number which no node has. */
	uniqueName(name: string): string {
		const taken = new Set(this.nodes.map((node) => node.name));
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
