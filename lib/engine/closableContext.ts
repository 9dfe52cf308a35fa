import type { IExecuteFunctions } from 'n8n-workflow';

import { isList } from '../input/values';
import { derive, internals } from './internals';

export interface ClosableContext {
	context: IExecuteFunctions;
	/** Closes what sub-nodes have opened for this context. The end of the node's run does so too. */
	close(): Promise<void>;
}

/** A list for sub-nodes to add their close functions to. `close` calls each of them once. */
export function createCloseList() {
	const closeFunctions: Array<() => Promise<void>> = [];
	const close = async () => {
		await Promise.allSettled(closeFunctions.splice(0).map((closeOne) => closeOne()));
	};
	return { closeFunctions, close };
}

/**
 * n8n closes a sub-node's connection only when the node's run ends (`executeNode` in workflow-execute.ts).
 * This gives a context whose sub-nodes can be closed sooner, or `undefined` where n8n hides its list of them.
 */
export function createClosableContext(context: IExecuteFunctions): ClosableContext | undefined {
	const atEndOfRun = internals(context).closeFunctions;
	if (!isList(atEndOfRun)) return undefined;
	const { closeFunctions, close } = createCloseList();
	atEndOfRun.push(close);
	// n8n works the inputs out once for each context. After this call, every copy inherits them.
	context.getNodeInputs();
	return { context: derive(context, { closeFunctions }), close };
}
