export interface Wire {
	from: string;
	output: number;
	to: string;
	input: number;
}

export interface GraphNode {
	name: string;
	type: string;
	typeVersion?: number;
	disabled?: boolean;
	parameters?: object;
	/** Missing where n8n does not show them. */
	settings?: NodeSettings;
}

export interface NodeSettings {
	executeOnce: boolean;
	alwaysOutputData: boolean;
	retryOnFail: boolean;
	continuesOnError: boolean;
	isPinned: boolean;
	hasSubNodes: boolean;
}

/** A workflow's main connections. */
export class Graph {
	private readonly byName: Map<string, GraphNode>;
	private readonly outgoing: Map<string, Wire[]>;
	private readonly incoming: Map<string, Wire[]>;

	constructor(
		readonly nodes: GraphNode[],
		wires: Wire[],
	) {
		this.byName = new Map(nodes.map((node) => [node.name, node]));
		this.outgoing = Map.groupBy(wires, (wire) => wire.from);
		this.incoming = Map.groupBy(wires, (wire) => wire.to);
	}

	node(name: string): GraphNode | undefined {
		return this.byName.get(name);
	}

	/** Whether a node is switched on and of this type, whichever package name it was loaded under. */
	is(name: string, type: string): boolean {
		const node = this.byName.get(name);
		return node !== undefined && !node.disabled && node.type.endsWith(`.${type}`);
	}

	from(name: string, output?: number): Wire[] {
		return (this.outgoing.get(name) ?? []).filter(
			(wire) => output === undefined || wire.output === output,
		);
	}

	into(name: string): Wire[] {
		return this.incoming.get(name) ?? [];
	}

	/** Every wire that follows from `start`, up to and including those into a node where `stop` holds. */
	downstream(start: Wire[], stop: (name: string) => boolean): Wire[] {
		return this.walk(start, (wire) => (stop(wire.to) ? [] : this.from(wire.to)));
	}

	upstream(start: Wire[], stop: (name: string) => boolean): Wire[] {
		return this.walk(start, (wire) => (stop(wire.from) ? [] : this.into(wire.from)));
	}

	walk(start: Wire[], next: (wire: Wire) => Wire[]): Wire[] {
		const seen = new Set(start);
		for (const wire of seen) next(wire).forEach((each) => seen.add(each));
		return [...seen];
	}
}

export const targets = (wires: Wire[]): string[] => [...new Set(wires.map((wire) => wire.to))];
