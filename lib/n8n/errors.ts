import {
	NodeOperationError,
	type EngineResponse,
	type IDataObject,
	type IExecuteFunctions,
	type INode,
	type INodeExecutionData,
	type NodeOutput,
} from 'n8n-workflow';

import { findOwnFault, type OwnFault } from '../input/ownFault';
import { messageOf, Problem, type Failure } from '../input/problem';
import { recordOr, stringOr } from '../input/values';
import { defaultsOf } from '../input/versionDefaults';

/** Item JSON is JSON by construction. n8n's type for it just cannot be inferred from `unknown`. */
export const asJson = (record: object): IDataObject => record as IDataObject;

export const asItem = (item: { json: object; pairedItem?: unknown }): INodeExecutionData =>
	item as INodeExecutionData;

const toOwnFailure = ({ message, frames }: OwnFault, error: unknown): Failure => ({
	message: `n8n-nodes-responses-loop has a bug: ${message}`,
	fix: 'This is no fault of your workflow. Update the package. If that does not help, report this error with its details and the versions of n8n and the package.',
	details: { ...(error instanceof Problem && error.details), stack: frames },
});

export function toFailure(error: unknown): Failure {
	const ownFault = findOwnFault(error);
	if (ownFault) return toOwnFailure(ownFault, error);
	if (error instanceof Problem)
		return { message: error.message, fix: error.fix, details: error.details };
	const { name, description, context } = recordOr(error);
	// The engine tells a stopped execution from a failed one by this word.
	if (name === 'AbortError')
		return { message: 'The execution was canceled', fix: 'Run it again.', details: {} };
	const parameter = stringOr(recordOr(context).parameter);
	const fallback = parameter
		? `Check the expression in '${parameter}'.`
		: "Check this node's input and settings.";
	return { message: messageOf(error), fix: stringOr(description) || fallback, details: {} };
}

/** The engine takes an item for an error only if it has no keys but `error`, `message`, `details`. */
export const errorJson = ({ message, fix, details }: Failure, itemIndex: number): IDataObject => ({
	error: message,
	details: { description: fix, item: itemIndex, ...details },
});

type NodeExecute = (this: IExecuteFunctions, response?: EngineResponse) => Promise<NodeOutput>;

const isErrorJson = (json: IDataObject) => Object.keys(json).join() === 'error,details';

/**
 * n8n 2.16 takes no item with `details` for an error, and would send it on as an answer. It does look
 * at `item.error`. That is hidden from copies here, as the engine cuts such an item down to its message.
 */
export const withErrorOutput = (execute: NodeExecute): NodeExecute =>
	async function (response) {
		const output = await execute.call(this, response);
		if (!Array.isArray(output) || this.getExecuteData().node.onError !== 'continueErrorOutput')
			return output;
		const { includeMessages } = defaultsOf(this.getExecuteData().node);
		for (const item of output.flat().filter(({ json }) => isErrorJson(json))) {
			// The engine adds the input's fields, which in a loop hold the last results.
			if (!includeMessages) Object.assign(item.json, { loop: undefined, messages: undefined });
			Object.defineProperty(item, 'error', {
				value: { message: item.json.error },
				configurable: true,
			});
		}
		return output;
	};

interface ErrorContext {
	getNode(): INode;
	isStreaming?(): boolean;
}

export function nodeError(
	context: ErrorContext,
	failure: Failure,
	itemIndex?: number,
): NodeOperationError {
	const error = new NodeOperationError(context.getNode(), failure.message, {
		// A streaming chat shows nothing of an error but its description.
		description: context.isStreaming?.()
			? `${failure.message.replace(/\.$/, '')}. ${failure.fix}`
			: failure.fix,
		itemIndex,
	});
	// n8n swaps a message that holds a socket code for a stock sentence, which loses the cause.
	error.message = failure.message;
	error.context.details = asJson(failure.details);
	return error;
}
