import type { EngineResponse, IExecuteFunctions } from 'n8n-workflow';

import { nextCall } from '../../engine/toolRequests';
import { readText, recordOr } from '../../input/values';
import { answerFor, errorAnswer } from '../../tools/calls/answers';
import { isExplicitYes } from '../../tools/calls/approval';
import { changeCalls } from '../../ledger/entry';
import { entriesInRound, type Loop } from '../../ledger/loop';
import { type CallChange } from '../../ledger/progress';
import { rowForModel } from '../../tools/calls/rows';
import { callIdOf } from '../../history/items';
import { splitFiles } from '../../n8n/itemFiles';
import { producedBy } from './results';

/** Answers the call that the engine ran, or moves it on from its review to its tool. */
export async function takeResponse(
	context: IExecuteFunctions,
	loop: Loop,
	{ actionResponses: [response] }: EngineResponse<unknown>,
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
