// What n8n's context has beyond its public types (base-execute-context.ts, node-execution-context.ts).
// Where a part is missing or has another shape, its caller falls back, shows a hint or throws.
import type {
	IConnection,
	IDataObject,
	IExecuteData,
	IExecuteFunctions,
	INode,
	INodeExecutionData,
	INodeType,
	IRun,
	IRunExecutionData,
	ITaskDataConnections,
	StructuredChunk,
	Workflow,
} from 'n8n-workflow';

import { isList, isRecord, recordOr, type JsonRecord } from '../input/values';

type ChunkHandler = (this: unknown, chunk: StructuredChunk) => unknown;

interface Internals {
	getConnections?(node: { name: string }, type: string): Array<IConnection[] | null>;
	getConnectedNodes?(type: string): INode[];
	runExecutionData?: IRunExecutionData;
	runIndex?: number;
	workflow?: Workflow;
	connectionInputData?: INodeExecutionData[];
	inputData?: ITaskDataConnections;
	executeData?: IExecuteData;
	closeFunctions?: Array<() => Promise<void>>;
	additionalData?: {
		hooks?: {
			addHandler?<Subject extends IRun | string>(
				name: string,
				handler: (subject: Subject) => unknown,
			): void;
			handlers?: {
				sendChunk?: ChunkHandler[];
				nodeExecuteAfter?: Array<(node: string) => unknown>;
			};
		};
		executionId?: string;
		rootExecutionMode?: string;
		evalLlmMockHandler?: unknown;
		otel?: { injectTraceHeaders?(id: string | undefined, node: string, headers: object): void };
	};
}

export const internals = (context: object): Internals => context as Internals;

export function workflowOf(context: IExecuteFunctions): Workflow | undefined {
	const { workflow } = internals(context);
	return typeof workflow?.getNode === 'function' && isRecord(workflow.nodeTypes)
		? workflow
		: undefined;
}

/** By an execution's nodes. n8n copies a tool's whole description on each look-up (node-types.ts), and a call takes several. */
const knownTypes = new WeakMap<object, Map<string, INodeType>>();

export function nodeTypeOf(workflow: Workflow, type: string, version?: number): INodeType {
	const known = knownTypes.get(workflow.nodes) ?? new Map<string, INodeType>();
	const key = `${type} ${version}`;
	const nodeType = known.get(key) ?? workflow.nodeTypes.getByNameAndVersion(type, version);
	knownTypes.set(workflow.nodes, known.set(key, nodeType));
	return nodeType;
}

/** What carries this execution's chunks to a streaming chat. */
export function chunkHandlersOf(context: IExecuteFunctions): ChunkHandler[] | undefined {
	const handlers = internals(context).additionalData?.hooks?.handlers?.sendChunk;
	return isList(handlers) ? handlers : undefined;
}

/** The exports of the modules that n8n has loaded from a path like this. */
const loadedModules = (path: RegExp): JsonRecord[] =>
	Object.keys(require.cache)
		.filter((file) => path.test(file))
		.map((file) => recordOr(require.cache[file]?.exports));

type WorkflowLoader = (workflow: { id: string }) => Promise<{ nodes?: unknown[] }>;

/**
 * The nodes of a saved workflow, in its draft and its published version, as n8n has no public way to
 * tell whether a sub-workflow can wait. These are the loaders with which n8n itself starts one.
 */
export async function savedNodesOf(id: string): Promise<unknown[] | undefined> {
	const [loaded = {}] = loadedModules(/[\\/]dist[\\/]workflow-execute-additional-data\.js$/);
	const loaders = [loaded.getDraftWorkflowData, loaded.getPublishedWorkflowData];
	if (!loaders.every((each): each is WorkflowLoader => typeof each === 'function'))
		return undefined;
	const [draft, published] = await Promise.all(loaders.map((load) => load({ id }).catch(() => {})));
	return draft?.nodes?.concat(published?.nodes ?? []);
}

export type ExecutionStack = NonNullable<IRunExecutionData['executionData']> & {
	workflow: Workflow;
};

/** The engine's lists of what is yet to run. */
export function executionStackOf(context: IExecuteFunctions): ExecutionStack | undefined {
	const data = internals(context).runExecutionData?.executionData;
	const workflow = workflowOf(context);
	const isKnown =
		isList(data?.nodeExecutionStack) &&
		isRecord(data.waitingExecution) &&
		isRecord(data.contextData) &&
		'waitingExecutionSource' in data;
	return isKnown && workflow ? { ...data, workflow } : undefined;
}

/** Takes back the pause that a tool has asked for, and says whether there was one. */
export function cancelPause(context: IExecuteFunctions): boolean {
	const { runExecutionData } = internals(context);
	if (!runExecutionData?.waitTill) return false;
	runExecutionData.waitTill = undefined;
	return true;
}

/** An object that has `overrides` and inherits the rest, so that the original stays as it is. */
export function derive<T extends object>(original: T, overrides: object): T {
	return Object.create(original, Object.getOwnPropertyDescriptors(overrides)) as T;
}

interface ToolContextOptions {
	itemIndex: number;
	subNode: INode;
	/** Collects what the tool leaves to be closed. */
	closeFunctions: Array<() => Promise<void>>;
	/** Replaces the item's fields. */
	json?: JsonRecord;
	/** Gives the code that n8n runs in place of the sub-node's. */
	wrap?: (nodeType: INodeType) => INodeType;
}

/**
 * A context that holds one item and one sub-node, since a tool reads `$json` at item 0 of the context that
 * supplied it (get-input-connection-data.ts). Calling it also takes the run data, for pins and waits.
 */
export function createToolContext(
	context: IExecuteFunctions,
	{ itemIndex, subNode, closeFunctions, json, wrap }: ToolContextOptions,
): IExecuteFunctions | undefined {
	const members = internals(context);
	const workflow = workflowOf(context);
	const isKnown =
		isList(members.connectionInputData) &&
		isList(members.closeFunctions) &&
		isRecord(members.inputData) &&
		isRecord(members.runExecutionData?.resultData) &&
		members.getConnectedNodes !== undefined;
	if (!isKnown || !workflow) return undefined;
	const items = context
		.getInputData()
		.slice(itemIndex, itemIndex + 1)
		.map((item) => (json ? { ...item, json: json as IDataObject } : item));
	const overrides: Internals = {
		connectionInputData: items,
		inputData: { main: [items] },
		executeData: { ...context.getExecuteData(), data: { main: [items] } },
		closeFunctions,
		getConnectedNodes: () => [subNode],
	};
	if (wrap) {
		const getByNameAndVersion = (type: string, version?: number) => {
			const nodeType = nodeTypeOf(workflow, type, version);
			return type === subNode.type ? wrap(nodeType) : nodeType;
		};
		const nodeTypes = derive(workflow.nodeTypes, { getByNameAndVersion });
		overrides.workflow = derive(workflow, { nodeTypes });
	}
	return derive(context, overrides);
}
