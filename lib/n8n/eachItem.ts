import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { errorJson, toFailure, nodeError } from './errors';

type ItemHandler = (
	item: INodeExecutionData,
	itemIndex: number,
) => Promise<INodeExecutionData | INodeExecutionData[]>;

/** The output item for an input item that failed. Throws where On Error or a Stop ends the run. */
export function errorItem(context: IExecuteFunctions, error: unknown, index: number) {
	if (context.getExecutionCancelSignal()?.aborted || !context.continueOnFail())
		throw nodeError(context, toFailure(error), index);
	return { json: errorJson(toFailure(error), index), pairedItem: { item: index } };
}

/** Handles one input item after another, sets `pairedItem` on the results, and honours On Error. */
export async function eachItem(
	context: IExecuteFunctions,
	handle: ItemHandler,
): Promise<INodeExecutionData[][]> {
	const signal = context.getExecutionCancelSignal();
	const output: INodeExecutionData[] = [];
	for (const [index, item] of context.getInputData().entries()) {
		const pairedItem = { item: index };
		try {
			signal?.throwIfAborted();
			const result = await handle(item, index);
			for (const outputItem of [result].flat()) output.push({ ...outputItem, pairedItem });
		} catch (error) {
			output.push(errorItem(context, error, index));
		}
	}
	return [output];
}
