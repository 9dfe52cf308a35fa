import memoize from 'lodash/memoize';
import once from 'lodash/once';
import type { IExecuteFunctions } from 'n8n-workflow';

import type { CallRunner } from '../../lib/agent/host';
import { applyEvent, type ItemRun } from '../../lib/agent/itemRun';
import type { Listener } from '../../lib/agent/listener';
import type { Loop, Wiring } from '../../lib/agent/loop/loop';
import { threadOf, type CallChange } from '../../lib/agent/state';
import type { Problem } from '../../lib/input/problem';
import { recordOr } from '../../lib/input/values';
import { AttachedTools, type AttachedTool } from '../../lib/n8n/attached/AttachedTools';
import type { NodeTools } from '../../lib/n8n/host/N8nHost';
import { NodeRun } from '../../lib/n8n/host/NodeRun';
import { observeDirectCall } from '../../lib/n8n/observe/calls';
import { listenersFor } from '../../lib/n8n/observe/listeners';
import { expectsOtherCalls, type RunnablePlan, type Toolset } from '../../lib/tools/calls/plan';
import { errorOutput } from '../../lib/tools/calls/toolOutputs';
import { buildToolset, deferTools } from '../../lib/tools/calls/toolset';
import { functionsFromForm } from '../../lib/tools/fromForm';
import { OTHER_CALLS, type BranchKey } from '../../lib/wiring/branches';
import { goesAlone, readCallMode } from '../../lib/wiring/callModes';
import { outputsOf, type OutputParameters, type Outputs } from '../../lib/wiring/outputs';
import { checkWiring, otherCallsProblem, refuseOrHint } from './checkWiring';
import { hintAtUnusedTools, readInputTools, takesInputTools } from './inputTools';
import { noLoopProblem } from './noLoop';

const STALE_LOOP_FIELD =
	"The item's 'loop' field is not from this run and was ignored, so the loop started afresh.";

const NO_TOOLS = { functions: [], others: [], warnings: [] };

/** Tool Calling's tools: what is offered to the model, and where each call goes. */
export class ToolRouter {
	readonly nodeRun: NodeRun;
	readonly listeners: Listener[];
	readonly outputs: Outputs;
	readonly attached: AttachedTools;
	private readonly takesInputTools = once(() => takesInputTools(this.nodeRun));
	/** Without attached tools and those of the input. */
	private readonly ownToolset: (itemIndex: number) => Promise<Toolset>;
	private hasHinted = false;

	constructor(private readonly context: IExecuteFunctions) {
		this.nodeRun = new NodeRun(context);
		this.listeners = listenersFor(this.nodeRun);
		const { parameters, defaults, functionNodes } = this.nodeRun;
		const { name, typeVersion } = parameters.node;
		const form: OutputParameters = parameters.node.parameters;
		this.outputs = outputsOf(form, typeVersion);
		const callMode = readCallMode(form.options);
		this.attached = new AttachedTools(context, name, callMode, defaults.toolsLikeAgent);
		const build = (itemIndex: number) => this.buildToolset(itemIndex);
		this.ownToolset = functionNodes.hasExpressions
			? memoize(build)
			: parameters.derive(['functions', 'builtInTools'], build);
	}

	private get hasAttached(): boolean {
		return this.attached.nodes.length > 0;
	}

	checkWiring(): Wiring {
		return checkWiring(this.nodeRun, this.hasAttached);
	}

	/** What the model is offered for an item, and how its calls are started. */
	async toolsFor(loop: Loop, itemRun: ItemRun): Promise<NodeTools> {
		const { position, input } = itemRun;
		const attached = this.hasAttached ? await this.attached.offer(itemRun) : [];
		const all = await (this.hasAttached || this.takesInputTools()
			? this.buildToolset(position, attached)
			: this.ownToolset(position));
		const { toolsOnDemand, toolName } = await this.nodeRun.settings(position);
		const toolset = toolsOnDemand ? deferTools(all, toolName) : all;
		if (threadOf(itemRun.progress)?.turn === 0) this.checkFirstTurn(loop, itemRun, toolset);
		if (itemRun.progress.at === 'new' && 'version' in recordOr(input.json.loop))
			applyEvent(itemRun, { kind: 'warned', warnings: [STALE_LOOP_FIELD] });

		const runner: CallRunner = {
			assertReady: () => this.checkIsLoop(loop),
			start: (plan) => this.startCall(loop, itemRun, plan, attached),
		};
		const stepNames = new Map(
			attached.map(({ definition, stepName }) => [definition.name, stepName]),
		);
		return { toolset, runner, stepNames };
	}

	private async buildToolset(itemIndex: number, attached: AttachedTool[] = []): Promise<Toolset> {
		const { nodeRun } = this;
		const hosted = await nodeRun.hostedTools(itemIndex);
		const fromInput = this.takesInputTools()
			? await readInputTools(nodeRun, nodeRun.item(itemIndex))
			: NO_TOOLS;
		const own = nodeRun.defaults.functionsAreNodes
			? nodeRun.functionNodes.definitions(itemIndex)
			: functionsFromForm(nodeRun.parameters.getExcept('progress', 'functions', itemIndex));
		return await buildToolset(
			{
				own,
				other: [...hosted.functions, ...fromInput.functions],
				attached: attached.map(({ definition }) => definition),
			},
			[...hosted.tools, ...fromInput.others],
			[...hosted.warnings, ...fromInput.warnings],
		);
	}

	private async startCall(
		{ callModes }: Loop,
		itemRun: ItemRun,
		plan: RunnablePlan,
		attached: AttachedTool[],
	): Promise<CallChange> {
		const { call, kind, json } = plan;
		const tool =
			kind === 'attached' && attached.find(({ definition }) => definition.name === call.name);
		if (tool)
			return await tool.open(call, json.args, (work) =>
				observeDirectCall(this.listeners, itemRun, call, work),
			);

		const output = kind === 'own' ? this.branchOfFunction(String(call.name)) : this.otherBranch();
		if (output === undefined)
			return { answer: errorOutput(call, 'This workflow cannot run that kind of call.') };
		const isAlone = !callModes || goesAlone(callModes, output, kind === 'own' && call.name);
		const functionNode = this.nodeRun.functionNodes.withKey(output);
		// n8n does not run a pinned node.
		const awaitsPickUp = functionNode && !functionNode.settings?.isPinned;
		return { queued: { output, json, isAlone, ...(awaitsPickUp && { awaitsPickUp }) } };
	}

	private branchOfFunction(name: string): BranchKey {
		const { names, firstCall, isSingle } = this.outputs;
		if (this.nodeRun.defaults.functionsAreNodes) return name;
		return isSingle ? firstCall : names.indexOf(name, firstCall);
	}

	/** Where the calls go that have no branch of their own, if anywhere. */
	private otherBranch(): BranchKey | undefined {
		const { names, firstCall, isSingle } = this.outputs;
		const { functionNodes, defaults } = this.nodeRun;
		if (functionNodes.all.length > 0) return functionNodes.withKey(OTHER_CALLS) && OTHER_CALLS;
		if (isSingle || defaults.functionsAreNodes) return firstCall;
		return names.at(-1) === 'Other Calls' ? names.length - 1 : undefined;
	}

	/** Whether other calls can come depends on each item's tools, so this is checked apart from the rest. */
	private checkFirstTurn(loop: Loop, { position }: ItemRun, toolset: Toolset): void {
		if (!this.takesInputTools()) hintAtUnusedTools(this.nodeRun, this.nodeRun.item(position));
		if (!expectsOtherCalls(toolset)) return;
		this.checkIsLoop(loop);
		const branch = this.otherBranch();
		if (branch === undefined || !loop.shape.wiredOutputs.includes(branch))
			this.refuseOnce(() => otherCallsProblem(this.nodeRun, branch), false);
	}

	private checkIsLoop({ node, shape }: Loop): void {
		if (shape.appenders.length === 0)
			this.refuseOnce(() => noLoopProblem(node, this.outputs), true);
	}

	private refuseOnce(problem: () => Problem, isUnfinished: boolean): void {
		if (!this.hasHinted) refuseOrHint(this.context, problem(), isUnfinished);
		this.hasHinted = true;
	}
}
