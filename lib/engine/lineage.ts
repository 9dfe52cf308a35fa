import once from 'lodash/once';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { inputSourceOf } from './execution';

/** What expressions know as `$('Node')`. With `true` it gives whole items in either binary mode. */
interface Lineage {
	$(node: string, whole: true): { itemMatching(index: number): INodeExecutionData | undefined };
}

/** Gives a function that finds the item of `node` from which an input item stems. */
export function ancestorFinder(context: IExecuteFunctions) {
	const proxy = once(() => context.getWorkflowDataProxy(0) as unknown as Lineage);
	return (node: string, item: number) => {
		try {
			return proxy().$(node, true).itemMatching(item)?.json;
		} catch {
			// n8n throws where lineage is lost or leads to several items (workflow-data-proxy.ts).
			return undefined;
		}
	};
}

/**
 * The input items, each paired with the output that it came from. The Appender passes that pairing
 * on, so `$('Trigger').item` takes as few steps on turn 500 as on turn 1.
 */
export function withOrigins(context: IExecuteFunctions): INodeExecutionData[] {
	const sourceOverwrite = inputSourceOf(context);
	return context.getInputData().map(({ json, binary }, item) => ({
		json,
		...(binary && { binary }),
		...(sourceOverwrite && { pairedItem: { item, sourceOverwrite } }),
	}));
}
