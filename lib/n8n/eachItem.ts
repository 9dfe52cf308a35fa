import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { errorJson, failureOf, nodeError } from './errors';

type Work = (
	item: INodeExecutionData,
	itemIndex: number,
) => Promise<INodeExecutionData | INodeExecutionData[]>;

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
			if (signal?.aborted || !context.continueOnFail())
				throw nodeError(context, failureOf(error), index);
			output.push({ json: errorJson(failureOf(error), index), pairedItem });
		}
	}
	return [output];
}
