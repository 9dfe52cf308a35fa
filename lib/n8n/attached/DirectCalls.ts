import { setTimeout as sleep } from 'node:timers/promises';

import type { IExecuteFunctions, INode, INodeExecutionData } from 'n8n-workflow';

import type { ToolCapture } from '../../engine/instrumentTool';
import { ToolsUnsupported, type SuppliedTool } from '../../engine/suppliedTool';
import { supplyToolForCall } from '../../engine/supplyTool';
import { readText, recordOr, type JsonRecord } from '../../input/values';
import { isWorkflowTool } from '../../wiring/directTools';
import { errorText, type ToolOutcome } from './results';

export interface DirectCall extends Pick<ToolCapture, 'json' | 'isInput'> {
	node: INode;
	args: JsonRecord;
	position: number;
	/** The tool, where it belongs to a toolkit whose session lasts over the item's calls. */
	sessionTool?: SuppliedTool;
	/** Makes the call, where that toolkit is an MCP client. */
	callMcp?: () => Promise<INodeExecutionData[]>;
}

/** Retry On Fail, within the bounds of `getRetryParams` in n8n's workflow-execute.ts. */
const retrySettingsOf = ({ retryOnFail, maxTries, waitBetweenTries }: INode) => ({
	tries: retryOnFail ? Math.min(5, Math.max(2, maxTries || 3)) : 1,
	pauseMs: Math.min(5000, Math.max(0, waitBetweenTries || 1000)),
});

/** The arguments have been checked. The check in `invoke`, which n8n's engine skips too, refuses an empty list. */
function invokeTool(tool: SuppliedTool, { node, args }: DirectCall, signal?: AbortSignal) {
	const maySkipCheck = !node.type.endsWith('.toolCode') && 'shape' in recordOr(tool.schema);
	if (maySkipCheck && tool.func && tool._call) return tool._call(args);
	return tool.invoke(args, { signal });
}

/** The oldest HTTP Request tool returns a failure as text (nodes-langchain, ToolHttpRequest/utils.ts). */
const HTTP_TOOL_FAILURE = /^(HTTP \d+ )?There was an error: /;

function toToolOutcome(
	value: unknown,
	{ items, error }: ToolCapture,
	{ type }: INode,
): ToolOutcome {
	if (error) return { error: errorText({ ...recordOr(error), message: readText(value) }) };
	if (isWorkflowTool(type) && typeof value === 'string' && items?.[0]?.json.error === value)
		return { error: value };
	if (items) return { items };
	if (type.endsWith('.toolHttpRequest') && HTTP_TOOL_FAILURE.test(readText(value)))
		return { error: readText(value) };
	return { value };
}

function isFailedOutcome(outcome: ToolOutcome): boolean {
	return 'error' in outcome || ('items' in outcome && Boolean(outcome.items[0]?.json.error));
}

/** Calls tools without the engine, so that their calls run together. */
export class DirectCalls {
	/** For each sub-node, a promise that settles when its next call may start. */
	private readonly queues = new Map<string, Promise<void>>();

	constructor(
		private readonly context: IExecuteFunctions,
		private readonly isOneAtATime: boolean,
	) {}

	async run(call: DirectCall): Promise<ToolOutcome> {
		const signal = this.context.getExecutionCancelSignal();
		const { tries, pauseMs } = retrySettingsOf(call.node);
		for (let attempt = 1; ; attempt++) {
			const outcome = await this.enqueue(call);
			signal?.throwIfAborted();
			if (!isFailedOutcome(outcome) || attempt === tries) return outcome;
			await sleep(pauseMs, undefined, { signal });
		}
	}

	/**
	 * A tool reads `$fromAI` from the run that was next when it was supplied (`makeHandleToolInvocation` in
	 * get-input-connection-data.ts). So a sub-node's next call waits until this one has taken that run, or has ended.
	 */
	private async enqueue(call: DirectCall): Promise<ToolOutcome> {
		const queue = this.isOneAtATime ? '' : call.node.name;
		const previous = this.queues.get(queue);
		const next = Promise.withResolvers<void>();
		this.queues.set(queue, next.promise);
		try {
			await previous;
			return await this.attempt(call, () => {
				if (!this.isOneAtATime) next.resolve();
			});
		} catch (error) {
			if (error instanceof ToolsUnsupported) throw error;
			return { error: errorText(error) };
		} finally {
			next.resolve();
		}
	}

	private async attempt(call: DirectCall, onStart: () => void): Promise<ToolOutcome> {
		const { node, position, json, isInput, sessionTool, callMcp } = call;
		const signal = this.context.getExecutionCancelSignal();
		if (sessionTool) {
			// It was supplied before any call, and takes its arguments from no run.
			onStart();
			if (callMcp) return { items: await callMcp() };
			return { value: await invokeTool(sessionTool, call, signal) };
		}
		const capture: ToolCapture = { json, isInput, onStart };
		// A tool's own retries would take the following runs, which may be other calls'.
		const withoutRetries = { ...node, retryOnFail: false };
		const supplied = await supplyToolForCall(this.context, withoutRetries, position, capture);
		try {
			const [tool] = supplied.tools;
			const value = tool && (await invokeTool(tool, call, signal));
			if (capture.isUnsupported) throw new ToolsUnsupported();
			return toToolOutcome(value, capture, node);
		} catch (error) {
			throw capture.isUnsupported ? new ToolsUnsupported() : error;
		} finally {
			await supplied.close();
		}
	}
}
