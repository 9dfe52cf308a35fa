import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { Loop } from '../../lib/agent/loop/loop';
import { inputSourceOf } from '../../lib/engine/execution';
import { ancestorFinder } from '../../lib/engine/lineage';
import { LIMITS } from '../../lib/input/limits';
import {
	isBlank,
	readBoolean,
	readId,
	readNumber,
	readText,
	recordOr,
	type JsonRecord,
} from '../../lib/input/values';
import type { ToolResult } from '../../lib/tools/calls/toolOutputs';
import type { RowOrigin } from '../../lib/agent/loop/matchRows';
import { PASSED_ON_NOTE, rowForModel, withoutRequestSecrets } from '../../lib/tools/calls/rows';
import { partsForModel } from '../../lib/n8n/binary';
import { filesForModel, splitFiles } from '../../lib/n8n/itemFiles';
import type { NodeParameters } from '../../lib/n8n/NodeParameters';

/** For each input row, what says which call it answers. `agents` are the nodes that it may come from. */
export function readRowOrigins(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	agents: string[],
): RowOrigin[] {
	const ancestorIn = ancestorFinder(context);
	return context.getInputData().map(({ json }, item) => ({
		json,
		explicitId: readId(parameters.get('options.callId', item)) || undefined,
		ancestor: agents.map((agent) => ancestorIn(agent, item)).find((call) => call?.round),
	}));
}

/** What a row says went wrong, if it is the row that n8n makes for a failure. */
export const rowErrorOf = ({ json, error }: INodeExecutionData): unknown =>
	error?.message ?? (json.error ? recordOr(rowForModel(json, undefined)).error : undefined);

/**
 * A warning, where 'Result' was written for another branch that shares this node: it finds nothing in any of
 * this one's rows. In a node of one branch, finding nothing may be what the author meant.
 */
export function findMisfitResult(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	{ shape }: Loop,
): string | undefined {
	const written = readText(parameters.raw('options.result'));
	if (!written.startsWith('=') || written.includes('undefined')) return undefined;
	const { name } = parameters.node;
	const feeders = context.getParentNodes(name, { depth: 1 });
	const branches = new Set(feeders.flatMap((feeder) => shape.feeders[feeder.name] ?? []));
	const rows = context.getInputData();
	const hasData = rows.some(({ json }) => !json.error && Object.keys(json).length > 0);
	if (branches.size < 2 || !hasData) return undefined;
	try {
		if (rows.some((_row, item) => parameters.get('options.result', item) !== undefined))
			return undefined;
	} catch {
		// `addRow` reports it, for the row that it belongs to.
		return undefined;
	}
	const source = inputSourceOf(context)?.previousNode ?? 'the input';
	return `'Result' in '${name}' found nothing in the rows from '${source}', so the model got them whole. Give that branch a Result Generator of its own.`;
}

/** Adds one input row to what a call has produced. `call` is the item that left for the branch. */
export async function addRow(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	itemIndex: number,
	produced: ToolResult,
	call: JsonRecord | undefined,
	ignoresResult = false,
): Promise<void> {
	const option = (name: string) => parameters.get(`options.${name}`, itemIndex);
	const item: INodeExecutionData = context.getInputData()[itemIndex] ?? { json: {} };
	const { json, files: binaries } = splitFiles(context, item);
	const whole = item.error ? { error: item.error.message } : rowForModel(json, call);
	const chosen = withoutRequestSecrets(option('result'));
	// A 'Result' expression finds nothing in an error row, and the model must still learn of the error.
	const isWhole = ignoresResult || isBlank(parameters.raw('options.result')) || item.json.error;
	const fallback = isWhole ? whole : undefined;
	const row = isBlank(chosen) ? fallback : chosen;
	const wantsFiles = readBoolean(option('includeFiles'), 'Include Files') ?? true;
	const files = wantsFiles ? await partsForModel(context, filesForModel(binaries)) : [];
	if (row !== undefined && (row !== PASSED_ON_NOTE || files.length === 0)) produced.rows.push(row);
	produced.files.push(...files);
	produced.maxCharacters = readNumber(option('maxCharacters'), 'Max Characters', {
		min: 100,
		max: LIMITS.resultCharacters,
		whole: true,
	});
}
