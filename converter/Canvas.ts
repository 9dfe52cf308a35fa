import { isList, recordOr, recordsIn, type JsonRecord } from '../lib/input/values';

export interface CanvasNode extends JsonRecord {
	name: string;
	type: string;
}

/** `kind` is 'main' or a sub-node's connector, such as 'ai_tool'. */
export interface Wire {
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

/** Why an agent cannot be converted faithfully. */
export class Obstacle extends Error {}

const listsIn = (outputs: unknown): unknown[] => (isList(outputs) ? outputs : []);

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
		this.cut(({ to }) => to === name);
	}

	/** `name`, or that with the lowest number which no node has. */
	freeName(name: string): string {
		const taken = new Set(this.nodes.map((node) => node.name));
		let count = 0;
		while (taken.has(name + (count || ''))) count++;
		return name + (count || '');
	}

	get wires(): Wire[] {
		return [...this.connections].flatMap(([from, kinds]) =>
			Object.entries(recordOr(kinds)).flatMap(([kind, outputs]) =>
				listsIn(outputs).flatMap((targets, output) =>
					recordsIn(targets).map((target) => wireOf(from, kind, output, target)),
				),
			),
		);
	}

	/** The sub-nodes on a node's connectors of one kind, or on the one at `input`. */
	below(name: string, kind: string, input?: number): CanvasNode[] {
		return this.wires
			.filter(
				(wire) => wire.to === name && wire.kind === kind && wire.input === (input ?? wire.input),
			)
			.flatMap(({ from }) => this.node(from) ?? []);
	}

	connect({ kind, from, output, to, input }: Wire): void {
		const kinds = recordOr(this.connections.get(from));
		const before = listsIn(kinds[kind]);
		const outputs = Array.from({ length: Math.max(before.length, output + 1) }, (_each, at) => [
			...listsIn(before[at]),
			...(at === output ? [{ node: to, type: kind, index: input }] : []),
		]);
		this.connections.set(from, { ...kinds, [kind]: outputs });
	}

	/** Takes wires away, and gives them. */
	cut(isMeant: (wire: Wire) => boolean): Wire[] {
		const meant = this.wires.filter(isMeant);
		for (const { from, kind } of meant) {
			const kinds = recordOr(this.connections.get(from));
			const outputs = listsIn(kinds[kind]).map((targets, output) =>
				recordsIn(targets).filter((target) => !isMeant(wireOf(from, kind, output, target))),
			);
			this.connections.set(from, { ...kinds, [kind]: outputs });
		}
		return meant;
	}
}

function wireOf(from: string, kind: string, output: number, target: JsonRecord): Wire {
	return { kind, from, output, to: String(target.node), input: Number(target.index ?? 0) };
}
