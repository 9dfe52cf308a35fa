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
	const output: INodeExecutionData[] = [];
	for (const [index, item] of context.getInputData().entries()) {
		context.getExecutionCancelSignal()?.throwIfAborted();
		const pairedItem = { item: index };
		try {
			for (const made of [await work(item, index)].flat()) output.push({ ...made, pairedItem });
		} catch (error) {
			if (!context.continueOnFail()) throw nodeError(context.getNode(), failureOf(error), index);
			output.push({ json: errorJson(failureOf(error), index), pairedItem });
		}
	}
	return [output];
}
