import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { hintOnce, inputSourceOf } from '../../lib/engine/execution';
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

/** Adds one input row to what a call has produced. `call` is the item that left for the branch. */
export async function addRow(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	itemIndex: number,
	produced: ToolResult,
	call: JsonRecord | undefined,
): Promise<{ warning?: string }> {
	const option = (name: string) => parameters.get(`options.${name}`, itemIndex);
	const item: INodeExecutionData = context.getInputData()[itemIndex] ?? { json: {} };
	const { json, files: binaries } = splitFiles(context, item);
	const whole = item.error ? { error: item.error.message } : rowForModel(json, call);
	const chosen = withoutRequestSecrets(option('result'));
	// A 'Result' expression finds nothing in an error row, and the model must still learn of the error.
	const written = parameters.raw('options.result');
	const isMissed =
		chosen === undefined && !isBlank(written) && !/undefined/.test(readText(written));
	const fallback = isBlank(written) || item.json.error || isMissed ? whole : undefined;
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
	if (!isMissed || item.json.error || whole === undefined) return {};
	const source = inputSourceOf(context)?.previousNode ?? 'the input';
	const warning = `'Result' in '${parameters.node.name}' found nothing in a row from '${source}', so the model got that whole row. Give that branch a Result Generator of its own.`;
	hintOnce(context, warning);
	return { warning };
}
