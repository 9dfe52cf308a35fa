import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { errorJson, toFailure, nodeError } from './errors';

type Work = (
	item: INodeExecutionData,
	itemIndex: number,
) => Promise<INodeExecutionData | INodeExecutionData[]>;

/** Stands for an input item that failed. Throws where On Error or a Stop ends the run. */
export function errorItem(context: IExecuteFunctions, error: unknown, index: number) {
	if (context.getExecutionCancelSignal()?.aborted || !context.continueOnFail())
		throw nodeError(context, toFailure(error), index);
	return { json: errorJson(toFailure(error), index), pairedItem: { item: index } };
}

/** Runs `work` for one input item after another, pairs what it gives, and honours On Error. */
export async function eachItem(
	context: IExecuteFunctions,
	work: Work,
): Promise<INodeExecutionData[][]> {
	const signal = context.getExecutionCancelSignal();
	const output: INodeExecutionData[] = [];
	for (const [index, item] of context.getInputData().entries()) {
		const pairedItem = { item: index };
		try {
			signal?.throwIfAborted();
			for (const made of [await work(item, index)].flat()) output.push({ ...made, pairedItem });
		} catch (error) {
			output.push(errorItem(context, error, index));
		}
	}
	return [output];
}
