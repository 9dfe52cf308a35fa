import type { EngineResponse, IExecuteFunctions, INode } from 'n8n-workflow';

import { restoreHints } from '../../engine/execution';
import { workflowOf } from '../../engine/internals';
import { hasPausedFor, nextEngineCall } from '../../engine/toolRequests';
import { callIdOf } from '../../history/items';
import { readText, recordOr } from '../../input/values';
import { updateCalls } from '../../agent/calls';
import { RECORDERS } from '../../observe/recorders';
import { itemRunsInRound, type Loop } from '../../agent/loop/loop';
import type { CallChange } from '../../agent/state';
import { isExplicitYes } from '../../tools/calls/approval';
import { outcomeToToolOutput, errorText, type ToolOutcome } from './results';

/** The Chat tool pauses even where it wants no reply (nodes-langchain, Chat.node.ts). */
const onlySends = ({ type, typeVersion, parameters }: INode) =>
	type.endsWith('langchain.chatTool') &&
	(typeVersion < 1.1 ? parameters.waitUserReply === false : parameters.operation !== 'sendAndWait');

/** Answers the call that the engine ran, or moves it on from its review to its tool. */
export async function takeResponse(
	context: IExecuteFunctions,
	loop: Loop,
	{ actionResponses: [response] }: EngineResponse<unknown>,
): Promise<void> {
	restoreHints(context);
	const open = nextEngineCall(loop);
	if (!open?.request) return;
	const { call, request } = open;
	const node = workflowOf(context)?.getNode(request.node);
	const { data, error, executionStatus } = response?.data ?? {};
	const items =
		(data?.ai_tool ?? data?.main)?.[0] ?? (executionStatus === 'success' ? [] : undefined);
	const rows = (items ?? []).map(({ json }) => json);
	const first = recordOr(rows[0]);
	const updateCall = (change: CallChange) =>
		updateCalls(
			itemRunsInRound(loop),
			new Map([[open, { request: undefined, ...change }]]),
			RECORDERS,
		);
	const setOutcome = async (outcome: ToolOutcome) =>
		updateCall({
			answer: await outcomeToToolOutput(
				context,
				{ call, type: node?.type ?? '', position: 0 },
				outcome,
			),
		});

	if (error) return await setOutcome({ error: errorText(error) });
	if (!items) return await setOutcome({ error: `The tool '${request.node}' did not run.` });
	if (first.toolCallId === callIdOf(call) && (request.approved || hasPausedFor(context, loop))) {
		// A wait that times out passes its input on: the item, and what the model itself wrote.
		const isSent = node && !request.approved && onlySends(node);
		return await setOutcome(
			isSent
				? { value: [{ sent: true }] }
				: { error: 'The wait ended with no answer and no approval.' },
		);
	}
	if (!request.approved) return await setOutcome({ items });
	if (isExplicitYes(rows)) return updateCall({ request: request.approved });
	const said = readText(
		first.chatInput ?? recordOr(first.data).chatInput ?? recordOr(first.data).text,
	);
	const remark = said ? ` They said: ${said}` : '';
	await setOutcome({
		error: `Not run: the person who reviews this tool did not approve it.${remark}`,
	});
}
