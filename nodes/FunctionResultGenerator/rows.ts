import once from 'lodash/once';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { LIMITS } from '../../lib/input/limits';
import { Problem } from '../../lib/input/problem';
import { isBlank, readBoolean, readId, readNumber, type JsonRecord } from '../../lib/input/values';
import type { Produced } from '../../lib/loop/answers';
import type { Clues } from '../../lib/loop/match';
import { PASSED_ON, rowForModel } from '../../lib/loop/rows';
import { fileNote } from '../../lib/messages/files';
import { partForBinary } from '../../lib/n8n/binary';
import { sourceOf } from '../../lib/n8n/loop/engine';
import type { NodeParameters } from '../../lib/n8n/NodeParameters';

/** For each input row, what says which call it answers. `agents` are the nodes that it may come from. */
export function cluesOf(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	agents: string[],
): Clues[] {
	const source = sourceOf(context);
	const proxy = once(() => context.getWorkflowDataProxy(0));
	const ancestorIn = (agent: string, item: number) => {
		try {
			return source && proxy().$getPairedItem(agent, source, { item })?.json;
		} catch {
			// n8n throws where lineage is lost or leads to several items. The other clues decide then.
			return undefined;
		}
	};
	return context.getInputData().map(({ json }, item) => ({
		json,
		explicitId: readId(parameters.get('options.callId', item)) || undefined,
		ancestor: agents.map((agent) => ancestorIn(agent, item)).find((call) => call?.round),
	}));
}

async function filesOf(
	context: IExecuteFunctions,
	{ binary = {} }: INodeExecutionData,
): Promise<JsonRecord[]> {
	const parts = [];
	for (const file of Object.values(binary)) {
		parts.push(
			await partForBinary(context, file).catch((error: unknown) => {
				// The model can carry on without a file, if it knows why it is missing.
				if (error instanceof Problem)
					return fileNote(file.fileName ?? 'file', `cannot be shown: ${error.message}`);
				throw error;
			}),
		);
	}
	return parts;
}

/** Adds one input row to what a call has produced. `call` is the item that left for the branch. */
export async function addRow(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	itemIndex: number,
	produced: Produced,
	call: JsonRecord | undefined,
): Promise<void> {
	const option = (name: string) => parameters.get(`options.${name}`, itemIndex);
	const item: INodeExecutionData = context.getInputData()[itemIndex] ?? { json: {} };
	const whole = item.error ? { error: item.error.message } : rowForModel(item.json, call);
	const chosen = option('result');
	// A 'Result' expression finds nothing in an error row, and the model must still learn of the error.
	const fallback = isBlank(parameters.raw('options.result')) || item.json.error ? whole : undefined;
	const row = isBlank(chosen) ? fallback : chosen;
	const wantsFiles = readBoolean(option('includeFiles'), 'Include Files') ?? true;
	const files = wantsFiles ? await filesOf(context, item) : [];
	if (row !== undefined && (row !== PASSED_ON || files.length === 0)) produced.rows.push(row);
	produced.files.push(...files);
	produced.maxCharacters = readNumber(option('maxCharacters'), 'Max Characters', {
		min: 100,
		max: LIMITS.resultCharacters,
		whole: true,
	});
}
