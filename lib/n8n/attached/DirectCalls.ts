import { setTimeout as sleep } from 'node:timers/promises';

import type { IDataObject, IExecuteFunctions, INode } from 'n8n-workflow';

import { supplyTools, type SuppliedTool } from '../../engine/supplyTool';
import type { ToolCapture } from '../../engine/instrumentTool';
import { tryParseJson } from '../../input/json';
import { isRecord, readText, recordOr, type JsonRecord } from '../../input/values';
import { isMcpClient, isWorkflowTool } from '../../wiring/directTools';
import { errorText, type ToolOutcome } from './results';

export interface DirectCall extends Pick<ToolCapture, 'json' | 'isInput'> {
	node: INode;
	args: JsonRecord;
	position: number;
	/** The tool, where it holds a session. */
	kept?: SuppliedTool;
}

/** As the engine counts them. */
const triesOf = ({ retryOnFail, maxTries, waitBetweenTries }: INode) => ({
	tries: retryOnFail ? Math.min(5, Math.max(2, maxTries || 3)) : 1,
	pauseMs: Math.min(5000, Math.max(0, waitBetweenTries || 1000)),
});

/** The arguments have been checked. n8n's own check, which its engine skips, refuses an empty list. */
function invokeTool(tool: SuppliedTool, { node, args }: DirectCall, signal?: AbortSignal) {
	const isChecked = !node.type.endsWith('.toolCode') && 'shape' in recordOr(tool.schema);
	return isChecked && tool.func && tool._call ? tool._call(args) : tool.invoke(args, { signal });
}

function toToolOutcome(
	value: unknown,
	{ items, error }: ToolCapture,
	{ type }: INode,
): ToolOutcome {
	if (error) return { error: errorText({ ...recordOr(error), message: readText(value) }) };
	if (isWorkflowTool(type) && typeof value === 'string' && items?.[0]?.json.error === value)
		return { error: value };
	if (items) return { items };
	// The oldest HTTP Request tool tells of a failure only in words.
	if (
		type.endsWith('.toolHttpRequest') &&
		/^(HTTP \d+ )?There was an error: /.test(readText(value))
	)
		return { error: readText(value) };
	const row = isMcpClient(type) && tryParseJson(readText(value));
	return isRecord(row) ? { items: [{ json: row as IDataObject }] } : { value };
}

/** Calls tools without the engine, so that their calls run together. */
export class DirectCalls {
	/** For each sub-node, the latest call to have taken its place in line. */
	private readonly lines = new Map<string, Promise<unknown>>();

	constructor(
		private readonly context: IExecuteFunctions,
		private readonly isOneAtATime: boolean,
	) {}

	async run(call: DirectCall): Promise<ToolOutcome> {
		const signal = this.context.getExecutionCancelSignal();
		const { tries, pauseMs } = triesOf(call.node);
		for (let attempt = 1; ; attempt++) {
			const outcome = await this.attempt(call).catch((error: unknown): ToolOutcome => ({
				error: errorText(error),
			}));
			signal?.throwIfAborted();
			const hasFailed = 'error' in outcome || ('items' in outcome && outcome.items[0]?.json.error);
			if (!hasFailed || attempt === tries) return outcome;
			await sleep(pauseMs, undefined, { signal });
		}
	}

	/**
	 * A tool reads `$fromAI` from the run that was next when it was supplied. So each attempt has its tool
	 * supplied afresh, and the sub-node's next call waits until this one has taken that run.
	 */
	private async attempt(call: DirectCall): Promise<ToolOutcome> {
		const { context, isOneAtATime } = this;
		const { node, position, json, isInput, kept } = call;
		const line = isOneAtATime ? '' : node.name;
		const before = this.lines.get(line);
		const started = Promise.withResolvers<void>();
		this.lines.set(line, started.promise);
		try {
			await before;
			const capture: ToolCapture = {
				json,
				isInput,
				onStart: () => {
					if (!isOneAtATime) started.resolve();
				},
			};
			// A tool's own retries would take the following runs, which may be other calls'.
			const fresh = kept
				? undefined
				: await supplyTools(context, { ...node, retryOnFail: false }, position, capture);
			const tool = kept ?? fresh?.tools[0];
			if (kept) capture.onStart();
			const [settled] = await Promise.allSettled([
				tool && invokeTool(tool, call, context.getExecutionCancelSignal()),
			]);
			await fresh?.close();
			if (settled.status === 'rejected') throw settled.reason;
			return toToolOutcome(settled.value, capture, node);
		} finally {
			started.resolve();
		}
	}
}
