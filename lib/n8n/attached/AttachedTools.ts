import isEqual from 'lodash/isEqual';
import pick from 'lodash/pick';
import { nodeNameToToolName, type IExecuteFunctions, type INode } from 'n8n-workflow';

import { cancelPause } from '../../engine/internals';
import type { SuppliedTool } from '../../engine/suppliedTool';
import { attachedNodes, isReview, supplyTools, type SuppliedTools } from '../../engine/supplyTool';
import { withOwnLoopField } from '../../engine/toolRequests';
import { sessionsOf } from '../../engine/toolSessions';
import { whyEngineRuns } from '../../engine/toolRouting';
import { callIdOf, type CallItem } from '../../history/items';
import { Problem } from '../../input/problem';
import { readText, recordOr, type JsonRecord } from '../../input/values';
import type { CallChange, ToolRequest } from '../../agent/state';
import { showHint } from '../hints';
import type { FunctionDefinition } from '../../tools/definition';
import type { CallMode } from '../../wiring/callModes';
import { isMcpClient, readsFiles } from '../../wiring/directTools';
import { definitionsFor, withJsonParsed } from './definitions';
import { DirectCalls, type DirectCall } from './DirectCalls';
import { outcomeToToolOutput } from './results';

/** The item whose loop makes a call. Its identity keys its sessions. */
interface Caller {
	position: number;
	input: { json: JsonRecord };
}

interface OfferedTool {
	node: INode;
	tool: SuppliedTool;
	supplied: SuppliedTools;
	/** The names of its arguments. */
	declared: string[];
}

/** Wraps the run of a tool that is called directly. */
type CallWrapper = (work: () => Promise<CallChange>) => Promise<CallChange>;

export interface AttachedTool {
	definition: FunctionDefinition;
	/** What the AI Agent calls it in its steps, and so the Evaluation node too. */
	stepName: string;
	/** Runs the tool, or says how the engine is to run it. */
	open(call: CallItem, args: unknown, wrapCall: CallWrapper): Promise<CallChange>;
}

/** Arguments as n8n's own agent hands them to the engine. */
function toToolRequest(
	node: INode,
	{ name, metadata }: SuppliedTool,
	args: JsonRecord,
): ToolRequest {
	if (!isReview(node))
		return { node: node.name, input: metadata?.isFromToolkit ? { ...args, tool: name } : args };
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
	private readonly direct: DirectCalls;

	constructor(
		private readonly context: IExecuteFunctions,
		self: string,
		private readonly mode: CallMode,
		private readonly likeAgent: boolean,
	) {
		this.nodes = attachedNodes(context, self);
		this.direct = new DirectCalls(context, mode === 'oneAtATime');
	}

	/** Says in the editor which tools go one at a time. `looksUp` reads sub-workflows to tell. */
	async showHints(looksUp: boolean): Promise<void> {
		if (this.mode === 'oneAtATime') return;
		const reasons = await Promise.all(this.nodes.map((node) => this.whyEngineRuns(node, looksUp)));
		for (const [why, nodes] of Map.groupBy(this.nodes, (_node, at) => reasons[at])) {
			const names = nodes.map(({ name }) => `'${name}'`).join(', ');
			if (why)
				showHint(this.context, `Calls of ${names} go one at a time, because ${why}.`, 'info');
		}
	}

	private whyEngineRuns(node: INode, looksUp = true, hidesField = false) {
		const differs = hidesField || node.onError === 'stopWorkflow' || readsFiles(node.parameters);
		const isForced = this.mode === 'together';
		const keepsOldResult = !this.likeAgent && differs;
		return whyEngineRuns({ context: this.context, isForced, looksUp, keepsOldResult }, node);
	}

	/** The tools as one item sees them. */
	async offer(caller: Caller): Promise<AttachedTool[]> {
		const sessions = sessionsOf(this.context, caller);
		const offered: Array<Pick<OfferedTool, 'node' | 'tool' | 'supplied'> & { label: string }> = [];
		for (const node of this.nodes) {
			const supplied =
				sessions.get(node.name) ?? (await supplyTools(this.context, node, caller.position));
			if (supplied.isSession) sessions.set(node.name, supplied);
			else await supplied.close();
			for (const tool of supplied.tools) {
				const label = readText(tool.metadata?.gatedToolNodeName) || node.name;
				offered.push({ node, tool, label, supplied });
			}
		}
		const definitions = await definitionsFor(offered);
		return offered.map(({ node, tool, supplied }, at) => {
			const definition = definitions[at] as FunctionDefinition;
			const declared = Object.keys(recordOr(definition.parameters.properties));
			const open = (call: CallItem, args: unknown, wrapCall: CallWrapper) =>
				this.open({ node, tool, supplied, declared }, caller, call, args, wrapCall);
			const stepName = supplied.isSession || isReview(node) ? tool.name : nodeNameToToolName(node);
			return { definition, stepName, open };
		});
	}

	private async open(
		{ node, tool, supplied, declared }: OfferedTool,
		{ position, input }: Caller,
		call: CallItem,
		given: unknown,
		wrapCall: CallWrapper,
	): Promise<CallChange> {
		const args = recordOr(withJsonParsed(tool.schema, given));
		const item = withOwnLoopField(this.context.getInputData()[position]?.json ?? {}, input.json);
		// An argument that nobody asked for must not stand in for one of the item's fields.
		const asked = pick(args, declared);
		const hidesField = Object.keys(asked).some(
			(name) => name in item && !isEqual(item[name], asked[name]),
		);
		if (await this.whyEngineRuns(node, true, hidesField)) {
			// These take their arguments from the item, whose fields would fill the gaps.
			const takesItem = isMcpClient(node.type) || node.type.endsWith('.toolCode');
			const unset = declared.filter((name) => takesItem && name in item && !(name in args));
			return {
				request: { ...toToolRequest(node, tool, args), ...(unset.length > 0 && { unset }) },
			};
		}
		const json = { ...item, ...asked, ...(!this.likeAgent && item), toolCallId: callIdOf(call) };
		const { isSession, mcpSession } = supplied;
		const direct: DirectCall = {
			node,
			args,
			position,
			json,
			isInput: this.likeAgent,
			sessionTool: isSession ? tool : undefined,
			callMcp: mcpSession && (() => mcpSession.call(this.context, tool, args)),
		};
		return await wrapCall(async () => ({ answer: await this.callDirectly(call, direct) }));
	}

	private async callDirectly(call: CallItem, direct: DirectCall) {
		const { context } = this;
		const { node, position } = direct;
		const outcome = await this.direct.run(direct);
		const toolOutput = await outcomeToToolOutput(
			context,
			{ call, type: node.type, position },
			outcome,
		);
		// The engine would pause this node, and then send the tool's output out of Done as the answer.
		if (!cancelPause(context)) return toolOutput;
		throw new Problem(
			`The tool '${node.name}' began to wait, which it cannot do while it runs beside other calls`,
			"Set this node's option 'Calls' to 'Automatic', or define that tool as a function with a branch.",
		);
	}
}
