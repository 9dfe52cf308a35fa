import omit from 'lodash/omit';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { Problem, withFix } from '../../lib/input/problem';
import { readId, recordOr, type JsonRecord } from '../../lib/input/values';
import { toToolOutput, type ToolResult } from '../../lib/tools/calls/toolOutputs';
import { RECORDERS } from '../../lib/observe/recorders';
import { updateCalls } from '../../lib/agent/calls';
import { itemRunsInRound, type Loop } from '../../lib/agent/loop/loop';
import { applyEvent } from '../../lib/agent/itemRun';
import { openCallsOf, toolOutputOf, type CallChange, type OpenCall } from '../../lib/agent/state';
import { findCandidateCalls, matchRows } from '../../lib/agent/loop/matchRows';
import { sentCalls } from '../../lib/agent/loop/rounds';
import { isFunctionNode } from '../../lib/wiring/branches';
import { TOOL_CALLING } from '../../lib/wiring/loopShape';
import { isCall, type CallItem } from '../../lib/history/items';
import { asJson, errorJson, toFailure, nodeError } from '../../lib/n8n/errors';
import { showHint } from '../../lib/n8n/hints';
import {
	hintOnce,
	isPinned,
	pendingNodes,
	inputSourceOf,
	steppedNode,
} from '../../lib/engine/execution';
import { checkItemsKept, loopsOf } from '../../lib/engine/storedLedger';
import { markerOf } from '../../lib/engine/roundMarker';
import { NodeParameters } from '../../lib/n8n/NodeParameters';
import { addRow, findMisfitResult, readRowOrigins, rowErrorOf } from './rows';

type OnError = (error: unknown, itemIndex: number) => void;

const UNMATCHED = 'The tool ran, but its result could not be matched to this call.';

const unmatched = (context: IExecuteFunctions) =>
	new Problem(
		`It is not clear which call this row from '${inputSourceOf(context)?.previousNode ?? 'the input'}' answers`,
		"Keep n8n's item linking in that branch (in a Code node, set 'pairedItem' on each row), or keep the call's 'call_id' on its rows, or set the option 'Call ID'. To join rows, set the function's option 'Calls' to 'Automatic', so that each call gets its own run.",
	);

/** Under Execute Step, n8n runs the branch of a pinned Function whether or not it was called. */
function pinnedFunction(context: IExecuteFunctions): Problem | undefined {
	const pinned = context
		.getParentNodes(context.getNode().name)
		.find((node) => isFunctionNode(node) && isPinned(context, node.name));
	return (
		pinned &&
		new Problem(
			`The rows of the pinned '${pinned.name}' answer no call of this run`,
			`Unpin '${pinned.name}', or run the whole workflow.`,
		)
	);
}

/** Warns the items that have one of `calls`. */
function warnItems(
	context: IExecuteFunctions,
	loop: Loop,
	warning: string,
	calls: ReadonlyMap<OpenCall, unknown>,
): void {
	hintOnce(context, warning);
	for (const itemRun of itemRunsInRound(loop)) {
		if (openCallsOf(itemRun.progress).some((open) => calls.has(open)))
			applyEvent(itemRun, { kind: 'warned', warnings: [warning] });
	}
}

/** Notes the rows in the ledger, and emits the whole round once nothing more can come. */
async function withLedger(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	loop: Loop,
	onError: OnError,
): Promise<INodeExecutionData[]> {
	const source = inputSourceOf(context);
	const reaching = () =>
		findCandidateCalls(loop, source?.previousNode ?? '', source?.previousNodeOutput ?? 0);
	const candidates = reaching();
	const matches = matchRows(
		// With one call to answer, lineage has nothing to add.
		readRowOrigins(context, parameters, candidates.length === 1 ? [] : [loop.node]),
		candidates,
		loop.shape.hasCode,
	);
	const errors = context.getInputData().map(rowErrorOf);
	// A node that fails as a whole gives one row for all its items, which n8n links to none or the first.
	const failedAsOne =
		errors.length === 1 &&
		matches[0] === candidates[0] &&
		loop.callModes?.keptApart.includes(candidates[0]?.sent?.output ?? -1) !== true;
	const sharedError = errors.find((error, item) => error && (failedAsOne || !matches[item]));
	const lost = matches.findIndex((open, item) => !open && !errors[item]);
	if (lost !== -1) onError(unmatched(context), lost);

	// The ledger changes only once every row is read, so that a rerun of this node adds none twice.
	const warning = findMisfitResult(context, parameters, loop);
	const added = new Map<OpenCall, ToolResult & { item: number }>();
	for (const [item, open] of matches.entries()) {
		if (!open) continue;
		const { rows = [], files = [] } = open.produced ?? {};
		const produced = added.get(open) ?? { rows: [...rows], files: [...files], item };
		added.set(open, produced);
		try {
			await addRow(context, parameters, item, produced, open.sent?.json, warning !== undefined);
		} catch (error) {
			onError(error, item);
			produced.rows.push({ error: toFailure(error).message });
		}
	}
	if (warning) warnItems(context, loop, warning, added);
	const changes = new Map<OpenCall, CallChange>();
	for (const open of candidates) {
		const unknown = lost === -1 ? undefined : { rows: [{ error: UNMATCHED }], files: [] };
		const fresh = added.get(open);
		changes.set(open, {
			sharedError: open.sharedError ?? sharedError,
			...(fresh
				? { produced: omit(fresh, 'item'), answer: undefined }
				: { produced: open.produced ?? unknown }),
		});
	}
	updateCalls(itemRunsInRound(loop), changes, RECORDERS);
	const itemOf = new Map([...added].map(([open, { item }]) => [open.call, item]));

	const hasResult = (open: OpenCall) => open.produced ?? open.sharedError;
	const resultOf = (open: OpenCall) => ({
		json: asJson({ ...toolOutputOf(open), round: open.sent?.json.round }),
		pairedItem: { item: itemOf.get(open.call) ?? 0 },
	});
	// Held back, these would miss the nodes that edit them if a later branch gave no rows.
	if (loop.shape.editsResults && markerOf(context, loop.node))
		return reaching()
			.filter((open) => hasResult(open) && !open.answer)
			.map(resultOf);

	const calls = sentCalls(loop);
	const isComplete =
		calls.every(
			(open) => hasResult(open) ?? !loop.shape.wiredOutputs.includes(open.sent?.output ?? -1),
		) &&
		// A branch that forks can bring more rows for a call that has some already.
		!pendingNodes(context).some((name) => loop.shape.branches.includes(name));
	if (!isComplete && steppedNode(context) !== parameters.node.name) {
		showHint(
			context,
			'These results are noted. They go to the Message Appender with those of the other calls of this turn.',
			'info',
		);
		return [];
	}
	return calls.filter(hasResult).map(resultOf);
}

/** Without a ledger, as with pinned data, each call that the rows name is answered at once. */
async function fromInputAlone(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	onError: OnError,
): Promise<INodeExecutionData[]> {
	const agents = context
		.getParentNodes(parameters.node.name)
		.filter(({ type }) => type.endsWith(TOOL_CALLING));
	const groups = new Map<
		string,
		{ call: CallItem; round: unknown; item: number; produced: ToolResult }
	>();
	const origins = readRowOrigins(
		context,
		parameters,
		agents.map(({ name }) => name),
	);
	for (const [item, { json, explicitId, ancestor }] of origins.entries()) {
		try {
			const sent: JsonRecord | undefined =
				ancestor ?? ('node' in recordOr(json.round) ? json : undefined);
			const id = explicitId ?? readId(sent?.call_id ?? json.call_id);
			if (!id) throw pinnedFunction(context) ?? unmatched(context);
			const typed = { type: sent?.type, call_id: id };
			const key = JSON.stringify([sent?.round, id]);
			const group = groups.get(key) ?? {
				call: isCall(typed) ? typed : { ...typed, type: 'function_call' as const },
				round: sent?.round,
				item,
				produced: { rows: [], files: [] },
			};
			await addRow(
				context,
				parameters,
				item,
				group.produced,
				ancestor ?? { round: sent?.round, call_id: id },
			);
			groups.set(key, group);
		} catch (error) {
			onError(error, item);
		}
	}
	return [...groups.values()].map(({ call, round, item, produced }) => ({
		json: asJson({ ...toToolOutput(call, produced), ...(round !== undefined && { round }) }),
		pairedItem: { item },
	}));
}

/** Execute Step runs this node once per branch, and gives the Appender only the last of those runs. */
function onLastRun(
	context: IExecuteFunctions,
	name: string,
	results: INodeExecutionData[],
): INodeExecutionData[] {
	const memory = context.getContext('node') as { held?: INodeExecutionData[] };
	const held = (memory.held ?? []).map(({ json }) => ({ json, pairedItem: { item: 0 } }));
	const isLast = !pendingNodes(context).includes(name);
	memory.held = isLast ? undefined : [...held, ...results];
	return isLast ? [...held, ...results] : [];
}

export async function execute(this: IExecuteFunctions): Promise<INodeExecutionData[][]> {
	const parameters = new NodeParameters(this);
	const { node } = parameters;
	const errors: INodeExecutionData[] = [];
	const onError: OnError = (error, item) => {
		const failure = toFailure(error);
		if (!this.continueOnFail()) throw nodeError(this, failure, item);
		showHint(this, withFix(failure));
		errors.push({ json: errorJson(failure, item), pairedItem: { item } });
	};

	const loops = loopsOf(this).filter(({ shape }) => shape.generators.includes(node.name));
	if (loops.length === 0) {
		const results = await fromInputAlone(this, parameters, onError);
		return [[...onLastRun(this, node.name, results), ...errors]];
	}

	const loop = loops.find(({ phase }) => phase === 'open');
	if (!loop) {
		showHint(this, 'These rows came after their turn was closed, so the model did not get them.');
		return [[]];
	}
	try {
		checkItemsKept(loop);
	} catch (error) {
		onError(error, 0);
		return [node.onError === 'continueErrorOutput' ? errors : []];
	}
	if (node.alwaysOutputData) {
		const problem = new Problem(
			`'Always Output Data' is on for '${node.name}', which would close a turn before all its tools have run`,
			"Turn it off in the node's settings.",
		);
		onError(problem, 0);
	}
	const results = await withLedger(this, parameters, loop, onError);
	// On the regular output, an error item would set the Appender off too early. The model is told instead.
	return [node.onError === 'continueErrorOutput' ? [...results, ...errors] : results];
}
