// Hands a call to n8n's engine, which runs the tool and then the same run of Tool Calling again.
import {
	NodeConnectionTypes,
	type EngineRequest,
	type EngineResponse,
	type IDataObject,
	type IExecuteFunctions,
	type INode,
	type ISourceData,
} from 'n8n-workflow';

import { callIdOf } from '../history/items';
import { Problem } from '../input/problem';
import { recordOr, type JsonRecord } from '../input/values';
import { itemRunsInRound, type Loop } from '../agent/loop/loop';
import { openCallsOf, type OpenCall } from '../agent/state';
import { perExecution, inputSourceOf } from './execution';
import { workflowOf } from './internals';

interface RequestMetadata {
	source?: ISourceData;
}

/**
 * The engine links a tool's input to the first item of the run, whichever item asked (requests-response.ts).
 * So only that item's calls are run now, and every other item is first in a round of its own.
 */
export const nextEngineCall = (loop: Loop): OpenCall | undefined =>
	itemRunsInRound(loop)
		.flatMap(({ position, progress }) => (position === 0 ? openCallsOf(progress) : []))
		.find(({ request }) => request);

/** The loops that have made a request since the execution last started or went on. */
const loopsWithRequests = perExecution(() => new WeakSet<Loop>());

export const hasPausedFor = (context: IExecuteFunctions, loop: Loop): boolean =>
	!loopsWithRequests(context).has(loop);

/** A tool gets the item's fields, and some store all that they get. So `loop` is the input's own, or absent. */
export function withOwnLoopField({ loop, ...json }: JsonRecord, input: JsonRecord): JsonRecord {
	return 'loop' in input ? { ...json, loop: input.loop } : json;
}

/**
 * Makes the engine return a tool's result or failure. It would put an empty error output in place of the
 * result, and n8n 2.16 stops at a failure unless `continueOnFail` is set (workflow-execute.ts). The tool ignores
 * that setting while `onError` is defined (base-execute-context.ts), so it still throws its whole error.
 */
function continueAfterTool(context: IExecuteFunctions, name: string): void {
	const nodes = workflowOf(context)?.nodes;
	const node = nodes?.[name];
	if (!node || node.continueOnFail || node.onError === 'stopWorkflow') return;
	const onError = (node.onError ? 'continueRegularOutput' : '') as INode['onError'];
	nodes[name] = { ...node, continueOnFail: true, onError };
}

/** One call at a time: after a pause the engine puts a tool's run last, whichever place it had. */
export function nextEngineRequest(
	context: IExecuteFunctions,
	loop: Loop,
): EngineRequest<RequestMetadata> | undefined {
	const open = nextEngineCall(loop);
	if (!open?.request) return undefined;
	const { node, input, reviewer, unset = [] } = open.request;
	const source = inputSourceOf(context);
	// The engine drops the request of a node that has no source, and the run would end in silence (requests-response.ts).
	if (!source) {
		throw new Problem(
			`n8n cannot run the tool '${node}' for a node that has no input`,
			'Connect a trigger to this node, and start the run from there.',
		);
	}
	// Without this, `$('Trigger').item` in the tool would be traced from this node's first run.
	context.setMetadata({ preservedSourceOverwrite: source });
	loopsWithRequests(context).add(loop);
	const { data } = context.getExecuteData();
	const items = data.main?.[0] ?? [];
	const itemRun = itemRunsInRound(loop).find(({ position }) => position === 0);
	if (items[0] && itemRun) {
		const json = withOwnLoopField(items[0].json, itemRun.input.json) as IDataObject;
		data.main = [items.with(0, { ...items[0], json })];
	}
	continueAfterTool(context, node);
	const action = {
		actionType: 'ExecutionNodeAction' as const,
		type: NodeConnectionTypes.AiTool,
		nodeName: node,
		input: {
			...Object.fromEntries(unset.map((name) => [name, undefined])),
			...input,
		} as IDataObject,
		id: callIdOf(open.call),
		metadata: { itemIndex: 0, parentNodeName: reviewer } as RequestMetadata,
	};
	return { actions: [action], metadata: { source } };
}

export const isToolResponse = (
	response?: EngineResponse,
): response is EngineResponse<RequestMetadata> => 'source' in recordOr(response?.metadata);

/** The engine gives the resumed run a wrong source (requests-response.ts), which would break the lineage of its items. */
export function restoreSource(
	context: IExecuteFunctions,
	{ metadata }: EngineResponse<RequestMetadata>,
): void {
	const sources = context.getExecuteData().source?.main;
	if (sources && metadata.source) sources[0] = metadata.source;
}
