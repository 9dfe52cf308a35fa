// Hands a call to n8n's engine, which runs the tool and then the same run of Tool Calling again.
import {
	NodeConnectionTypes,
	type EngineRequest,
	type EngineResponse,
	type IExecuteFunctions,
	type ISourceData,
} from 'n8n-workflow';

import { Problem } from '../../input/problem';
import { readText, recordOr } from '../../input/values';
import { answerFor, errorAnswer } from '../../tools/calls/answers';
import { isExplicitYes } from '../../tools/calls/approval';
import { changeCalls } from '../../ledger/entry';
import { entriesInRound, type Loop } from '../../ledger/loop';
import { callsOf, type CallChange, type OpenCall } from '../../ledger/progress';
import { rowForModel } from '../../tools/calls/rows';
import { callIdOf } from '../../history/items';
import { asJson } from '../../n8n/errors';
import { splitFiles } from '../../n8n/itemFiles';
import { sourceOf } from '../../engine/execution';
import { producedBy } from './results';

interface Note {
	source?: ISourceData;
}

/**
 * The engine links a tool's input to the first item of the run, whichever item asked. So only that
 * item's calls are run now, and every other item is first in a round of its own.
 */
const nextCall = (loop: Loop): OpenCall | undefined =>
	entriesInRound(loop)
		.flatMap(({ position, progress }) => (position === 0 ? callsOf(progress) : []))
		.find(({ request }) => request);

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
	const action = {
		actionType: 'ExecutionNodeAction' as const,
		type: NodeConnectionTypes.AiTool,
		nodeName: node,
		input: asJson(input),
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

/** Answers the call that the engine ran, or moves it on from its review to its tool. */
export async function takeResponse(
	context: IExecuteFunctions,
	loop: Loop,
	{ actionResponses: [response] }: EngineResponse<Note>,
): Promise<void> {
	const open = nextCall(loop);
	if (!open?.request) return;
	const { call, request } = open;
	const { data, error } = response?.data ?? {};
	const items = (data?.ai_tool ?? data?.main)?.[0]?.map((item) => splitFiles(context, item));
	const rows = (items ?? []).flatMap(({ json }) => rowForModel(json, undefined) ?? []);
	const first = recordOr(rows[0]);
	const change = (to: CallChange) =>
		changeCalls(entriesInRound(loop), new Map([[open, { request: undefined, ...to }]]));

	if (error || !items) {
		change({
			answer: errorAnswer(call, error?.message ?? `The tool '${request.node}' did not run.`),
		});
	} else if (first.toolCallId === callIdOf(call)) {
		// A wait that times out passes its input on: the item, and what the model itself wrote.
		change({ answer: errorAnswer(call, 'The wait ended with no answer and no approval.') });
	} else if (!request.approved) {
		// An MCP client's content is under `response`.
		const output = request.reviewer && 'response' in first ? first.response : rows;
		const files = items.flatMap((item) => Object.values(item.files));
		change({
			answer: answerFor(call, await producedBy(context, rows.length > 0 ? output : '', files)),
		});
	} else if (isExplicitYes(rows)) {
		change({ request: request.approved });
	} else {
		const said = readText(
			first.chatInput ?? recordOr(first.data).chatInput ?? recordOr(first.data).text,
		);
		const remark = said ? ` They said: ${said}` : '';
		change({
			answer: errorAnswer(
				call,
				`Not run: the person who reviews this tool did not approve it.${remark}`,
			),
		});
	}
}
