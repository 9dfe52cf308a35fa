// Hands a call to n8n's engine, which runs the tool and then the same run of Tool Calling again.
import {
	NodeConnectionTypes,
	type EngineRequest,
	type EngineResponse,
	type IDataObject,
	type IExecuteFunctions,
	type ISourceData,
} from 'n8n-workflow';

import { callIdOf } from '../history/items';
import { Problem } from '../input/problem';
import { recordOr } from '../input/values';
import { entriesInRound, type Loop } from '../ledger/loop';
import { callsOf, type OpenCall } from '../ledger/progress';
import { perExecution, sourceOf } from './execution';

interface Note {
	source?: ISourceData;
}

/**
 * The engine links a tool's input to the first item of the run, whichever item asked. So only that
 * item's calls are run now, and every other item is first in a round of its own.
 */
export const nextCall = (loop: Loop): OpenCall | undefined =>
	entriesInRound(loop)
		.flatMap(({ position, progress }) => (position === 0 ? callsOf(progress) : []))
		.find(({ request }) => request);

/** The loops that have made a request since the execution last started or went on. */
const askers = perExecution(() => new WeakSet<Loop>());

export const hasPausedFor = (context: IExecuteFunctions, loop: Loop): boolean =>
	!askers(context).has(loop);

/** One call at a time: after a pause the engine puts a tool's run last, whichever place it had. */
export function nextRequest(
	context: IExecuteFunctions,
	loop: Loop,
): EngineRequest<Note> | undefined {
	const open = nextCall(loop);
	if (!open?.request) return undefined;
	const { node, input, reviewer } = open.request;
	const source = sourceOf(context);
	// The engine drops the request of a node that has no source, and the run would end in silence.
	if (!source) {
		throw new Problem(
			`n8n cannot run the tool '${node}' for a node that has no input`,
			'Connect a trigger to this node, and start the run from there.',
		);
	}
	// Without this, `$('Trigger').item` in the tool would be traced from this node's first run.
	context.setMetadata({ preservedSourceOverwrite: source });
	askers(context).add(loop);
	// The tool gets this item's fields, and some tools store all that they get.
	const items = context.getExecuteData().data.main?.[0];
	if (items?.[0]) {
		const { loop: _ours, ...json } = items[0].json;
		context.getExecuteData().data.main = [items.with(0, { ...items[0], json })];
	}
	const action = {
		actionType: 'ExecutionNodeAction' as const,
		type: NodeConnectionTypes.AiTool,
		nodeName: node,
		input: input as IDataObject,
		id: callIdOf(open.call),
		metadata: { itemIndex: 0, parentNodeName: reviewer } as Note,
	};
	return { actions: [action], metadata: { source } };
}

export const isToolResponse = (response?: EngineResponse): response is EngineResponse<Note> =>
	'source' in recordOr(response?.metadata);

/** The engine gives the resumed run a wrong source, which would break the lineage of its items. */
export function restoreSource(
	context: IExecuteFunctions,
	{ metadata }: EngineResponse<Note>,
): void {
	const sources = context.getExecuteData().source?.main;
	if (sources && metadata.source) sources[0] = metadata.source;
}
