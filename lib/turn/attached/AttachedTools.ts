import { setImmediate as nextTick } from 'node:timers/promises';

import memoize from 'lodash/memoize';
import type { IExecuteFunctions, INode } from 'n8n-workflow';

import { messageOf, Problem } from '../../input/problem';
import { readText, recordOr, type JsonRecord } from '../../input/values';
import { answerFor, errorAnswer } from '../../tools/calls/answers';
import type { CallChange, ToolRequest } from '../../ledger/progress';
import type { CallMode } from '../../wiring/callModes';
import type { CallItem } from '../../history/items';
import type { FunctionDefinition } from '../../tools/definition';
import { runCountOf } from '../../engine/execution';
import { internals } from '../../engine/internals';
import { definitionsFor } from './definitions';
import { producedBy } from './results';
import { sessionsOf } from '../../engine/toolSessions';
import { attachedNodes, isReview, supply, type SuppliedTool } from '../../engine/supplyTool';
import { needsEngine } from '../../engine/toolsThatWait';

/** The item whose loop makes a call. Its identity keys its sessions. */
interface Caller {
	position: number;
}

export interface AttachedTool {
	definition: FunctionDefinition;
	/** Runs the tool, or says how the engine is to run it. */
	open(call: CallItem, args: unknown): Promise<CallChange>;
}

/** A tool notes its input within a few turns of the event loop, or not at all. */
const TICKS_TO_START = 50;

/** Arguments as n8n's own agent hands them to the engine. */
function requestFor(node: INode, { name, metadata }: SuppliedTool, args: JsonRecord): ToolRequest {
	if (!isReview(node)) return { node: node.name, input: args };
	const { hitlParameters, toolParameters = args } = args;
	return {
		node: node.name,
		input: { ...recordOr(hitlParameters), tool: name, toolParameters },
		approved: {
			node: readText(metadata?.gatedToolNodeName),
			input: {
				tool: name,
				...(typeof toolParameters === 'string'
					? { input: toolParameters }
					: recordOr(toolParameters)),
			},
			reviewer: node.name,
		},
	};
}

/** The tool sub-nodes under one run of Tool Calling. */
export class AttachedTools {
	readonly nodes: INode[];
	/** For each sub-node, the latest call to have taken its place in line. */
	private readonly lines = new Map<string, Promise<unknown>>();
	private readonly needsEngine = memoize((node: INode) =>
		needsEngine(this.context, node, this.mode === 'together'),
	);

	constructor(
		private readonly context: IExecuteFunctions,
		self: string,
		private readonly mode: CallMode,
	) {
		this.nodes = attachedNodes(context, self);
	}

	/** The tools as one item sees them. */
	async offer(caller: Caller): Promise<AttachedTool[]> {
		const sessions = sessionsOf(this.context, caller);
		const offered = [];
		for (const node of this.nodes) {
			const supplied =
				sessions.get(node.name) ?? (await supply(this.context, node, caller.position));
			if (supplied.isSession) sessions.set(node.name, supplied);
			else await supplied.close();
			for (const tool of supplied.tools) {
				const label = readText(tool.metadata?.gatedToolNodeName) || node.name;
				offered.push({ node, tool, label, isSession: supplied.isSession });
			}
		}
		const definitions = await definitionsFor(offered);
		return offered.map(({ node, tool, isSession }, at) => ({
			definition: definitions[at] as FunctionDefinition,
			open: async (call, args) => {
				if (await this.needsEngine(node))
					return { request: requestFor(node, tool, recordOr(args)) };
				const run = () => this.invoke(node, args, isSession ? tool : caller);
				return { answer: await this.answer(call, node, run) };
			},
		}));
	}

	private async answer(call: CallItem, node: INode, run: () => Promise<unknown>) {
		const { context } = this;
		const answer = await run().then(
			async (output) => answerFor(call, await producedBy(context, output)),
			(error: unknown) => {
				context.getExecutionCancelSignal()?.throwIfAborted();
				return errorAnswer(call, messageOf(error));
			},
		);
		// The engine would pause this node, and then send the tool's output out of Done as the answer.
		const execution = internals(context).runExecutionData;
		if (!execution?.waitTill) return answer;
		execution.waitTill = undefined;
		throw new Problem(
			`The tool '${node.name}' began to wait, which it cannot do while it runs beside other calls`,
			"Set this node's option 'Calls' to 'Automatic', or define that tool as a function with a branch.",
		);
	}

	/**
	 * A tool reads `$fromAI` from the run that was next when it was supplied. So each call has its tool
	 * supplied afresh, and the sub-node's next call waits until this one has taken that run.
	 */
	private async invoke(node: INode, args: unknown, by: Caller | SuppliedTool): Promise<unknown> {
		const { context } = this;
		// A tool's own retries take the following runs, which must not be another call's.
		const isExclusive = this.mode === 'oneAtATime' || node.retryOnFail === true;
		const line = this.mode === 'oneAtATime' ? '' : node.name;
		const before = this.lines.get(line);
		const started = Promise.withResolvers<void>();
		this.lines.set(line, started.promise);
		try {
			await before;
			const fresh = 'invoke' in by ? undefined : await supply(context, node, by.position);
			const tool = 'invoke' in by ? by : fresh?.tools[0];
			const runs = runCountOf(context, node.name);
			const signal = context.getExecutionCancelSignal();
			const result = Promise.allSettled([tool?.invoke(args, { signal })]);
			for (let tick = 0; tick < TICKS_TO_START && runCountOf(context, node.name) === runs; tick++)
				await nextTick();
			if (!isExclusive) started.resolve();
			const [outcome] = await result;
			await fresh?.close();
			if (outcome.status === 'rejected') throw outcome.reason;
			return outcome.value;
		} finally {
			started.resolve();
		}
	}
}
