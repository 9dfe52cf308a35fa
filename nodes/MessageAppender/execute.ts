import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { Problem } from '../../lib/input/problem';
import { isRecord, recordOr, recordsIn, type JsonRecord } from '../../lib/input/values';
import { emptyOutput } from '../../lib/tools/calls/toolOutputs';
import { itemRunsInRound, loopField, type Loop } from '../../lib/agent/loop/loop';
import { closeRound } from '../../lib/agent/loop/rounds';
import { updateCalls } from '../../lib/agent/calls';
import { applyEvent } from '../../lib/agent/itemRun';
import { RECORDERS } from '../../lib/observe/recorders';
import { openCallsOf, type CallChange, type OpenCall } from '../../lib/agent/state';
import {
	asHistoryItem,
	callIdOf,
	isToolOutput,
	isCall,
	type HistoryItem,
} from '../../lib/history/items';
import { asItem, asJson, errorJson, toFailure, nodeError } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import { isStepDone, pendingNodes, steppedNode } from '../../lib/engine/execution';
import { checkItemsKept, loopsOf } from '../../lib/engine/storedLedger';
import { noRun, settleRound } from '../../lib/engine/roundMarker';

const STALE_RESULTS =
	'Results from another run reached the Message Appender and were ignored. Unpin the nodes in the loop.';

const withoutRound = ({ round, ...answer }: JsonRecord): HistoryItem => asHistoryItem(answer);

/** Looks up the result for a call among those that have arrived. */
function indexResults(results: JsonRecord[]) {
	const byItem = Map.groupBy(results, (result) => recordOr(result.round).item);
	return (loop: JsonRecord, callId: string): HistoryItem | undefined => {
		const own = byItem.get(loop.item)?.filter((result) => recordOr(result.round).id === loop.round);
		const found = [...(own ?? []), ...(byItem.get(undefined) ?? [])].find(
			(result) => callIdOf(result) === callId,
		);
		return found && withoutRound(found);
	};
}

const toolOutputsIn = (items: INodeExecutionData[]) =>
	items.map(({ json }) => json).filter(isToolOutput);

/** What arrives wins, so that a node between the Result Generator and this one can edit it. */
function noteResults(loop: Loop, results: JsonRecord[]): void {
	const itemRuns = itemRunsInRound(loop);
	const resultFor = indexResults(
		results.filter(({ round }) => round !== undefined || itemRuns.length === 1).reverse(),
	);
	const hasStaleResults = results.some(({ round }) => recordOr(round).id !== loop.round);
	for (const itemRun of itemRuns) {
		const changes = new Map<OpenCall, CallChange>();
		for (const open of openCallsOf(itemRun.progress).filter(({ sent }) => sent)) {
			const answer = resultFor(loopField(loop, itemRun), callIdOf(open.call));
			if (answer) changes.set(open, { answer });
			else if (!open.answer && !open.produced && hasStaleResults)
				applyEvent(itemRun, { kind: 'warned', warnings: [STALE_RESULTS] });
		}
		updateCalls([itemRun], changes, RECORDERS);
	}
}

/** The ledger knows every call and result, so a call whose branch gave no rows is answered too. */
function fromLedger(
	context: IExecuteFunctions,
	loop: Loop,
	results: JsonRecord[],
): INodeExecutionData[][] | null {
	checkItemsKept(loop);
	noteResults(loop, results);
	const late = settleRound(context, loop);
	if (!late) return noRun(context);
	noteResults(loop, toolOutputsIn(late));
	closeRound(loop, RECORDERS);
	if (loop.serving === undefined && endsStep(context, loop)) return [[]];
	const items = itemRunsInRound(loop).map((itemRun) => {
		const { input, progress } = itemRun;
		const field = {
			...loopField(loop, itemRun),
			results: progress.at === 'asking' ? progress.thread.pending : [],
		};
		return asItem({ pairedItem: { item: 0 }, ...input, json: { ...input.json, loop: field } });
	});
	return [items];
}

/** Without a ledger, as with pinned data, the Waiting items say which calls there are. */
function fromInputsAlone(
	waiting: INodeExecutionData[],
	results: JsonRecord[],
): INodeExecutionData[] {
	const resultFor = indexResults(results);
	return waiting.flatMap(({ json, binary }, item) => {
		if (!isRecord(json.loop)) {
			if (json.has_tool_call === false || json.error) return [];
			throw new Problem(
				"An item that is no result has no 'loop' field",
				"Connect the 'Waiting' output of Responses Tool Calling (or 'Response', with single routing) to this node, and keep that field on its items.",
			);
		}
		const { input, calls, ...loop } = recordOr(json.loop);
		const answers = recordsIn(calls).map((call) =>
			isCall(call) ? (resultFor(loop, callIdOf(call)) ?? emptyOutput(call)) : call,
		);
		return [
			{
				json: asJson({ ...recordOr(input), loop: { ...loop, results: answers } }),
				...(binary && { binary }),
				pairedItem: { item },
			},
		];
	});
}

/** On one input, waiting items and results come in separate runs. Gives them all in the last of those. */
function collectInputs(context: IExecuteFunctions, name: string, items: INodeExecutionData[]) {
	if ((context.getExecuteData().data.main?.length ?? 0) > 1) return items;
	const memory = context.getContext('node') as { held?: INodeExecutionData[] };
	const all = [...(memory.held ?? []), ...items];
	const before = new Set([name, ...context.getParentNodes(name).map((node) => node.name)]);
	const isLast = !pendingNodes(context).some((node) => before.has(node));
	memory.held = isLast ? undefined : all;
	return isLast ? all : undefined;
}

/** A pinned Tool Calling node would send the same turn round for ever. */
function refuseSecondPass(context: IExecuteFunctions, waiting: INodeExecutionData[]): void {
	const memory = context.getContext('node') as { lastRound?: unknown };
	const { round, node } = recordOr(waiting.find(({ json }) => json.loop)?.json.loop);
	if (round !== undefined && memory.lastRound === round) {
		throw new Problem(
			`The same turn of '${String(node)}' came round again`,
			'Unpin that node to run the whole loop.',
		);
	}
	memory.lastRound = round;
}

/**
 * The engine passes nothing on from the node on which Execute Step was pressed, but runs the other
 * branches. Another turn would tell the model that this tool returned nothing.
 */
function endsStep(context: IExecuteFunctions, { shape }: Loop): boolean {
	const stepped = steppedNode(context);
	if (!stepped || !shape.branches.includes(stepped) || !isStepDone(context)) return false;
	showHint(context, `The loop stops here, because only the step '${stepped}' was run.`, 'info');
	return true;
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][] | null> {
	const node = this.getNode();
	const items = (this.getExecuteData().data.main ?? []).flatMap((input) => input ?? []);
	try {
		const loops = loopsOf(this).filter(({ shape }) => shape.appenders.includes(node.name));
		const open = loops.find(({ phase }) => phase === 'open');
		if (loops.length > 0) return open ? fromLedger(this, open, toolOutputsIn(items)) : noRun(this);
		const all = collectInputs(this, node.name, items);
		if (!all) return noRun(this);
		const waiting = all.filter(({ json }) => !isToolOutput(json));
		refuseSecondPass(this, waiting);
		return [fromInputsAlone(waiting, toolOutputsIn(all))];
	} catch (error) {
		if (!this.continueOnFail()) throw nodeError(this, toFailure(error));
		return [[{ json: errorJson(toFailure(error), 0), pairedItem: { item: 0 } }]];
	}
}
