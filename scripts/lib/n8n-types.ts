// What the scripts read and write of n8n's REST API.

export type Json = Record<string, unknown>;

export interface Reference {
	id: string;
	name: string;
}

export interface Login {
	email: string;
	password: string;
}

export interface WorkflowNode {
	name: string;
	type: string;
	typeVersion: number;
	parameters?: Json;
	credentials?: Record<string, Reference | undefined>;
}

export interface Workflow {
	name?: string;
	nodes: WorkflowNode[];
	connections: Json;
	settings?: Json;
	pinData?: Json;
}

export interface SavedWorkflow extends Workflow {
	id: string;
	name: string;
	versionId: string;
	isArchived: boolean;
}

export interface Item {
	json: Json;
}

export interface ExecutionSummary {
	id: string;
	status: string;
}

export interface Execution extends ExecutionSummary {
	data?: {
		resultData: {
			error?: { message: string; description?: string };
			runData: Record<
				string,
				Array<{ executionTime: number; data: { main: Array<Item[] | null> } }>
			>;
		};
	};
	savedBytes: number;
}
