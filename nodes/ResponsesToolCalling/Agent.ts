import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { CallRunner } from '../../lib/agent/host';
import { applyEvent, type ItemRun } from '../../lib/agent/itemRun';
import type { Listener } from '../../lib/agent/listener';
import type { Loop, Wiring } from '../../lib/agent/loop/loop';
import { threadOf, type CallChange } from '../../lib/agent/state';
import { trustedTools } from '../../lib/engine/visitors';
import { Problem } from '../../lib/input/problem';
import { isBlank, recordOr } from '../../lib/input/values';
import { AttachedTools, type AttachedTool } from '../../lib/n8n/attached/AttachedTools';
import type { NodeTools } from '../../lib/n8n/host/N8nHost';
import { NodeRun } from '../../lib/n8n/host/NodeRun';
import { observeDirectCall } from '../../lib/n8n/observe/calls';
import { listenersFor } from '../../lib/n8n/observe/listeners';
import { expectsOtherCalls, type RunnablePlan, type Toolset } from '../../lib/tools/calls/plan';
import { errorOutput } from '../../lib/tools/calls/toolOutputs';
import { buildToolset, deferTools } from '../../lib/tools/calls/toolset';
import { functionsFromForm } from '../../lib/tools/fromForm';
import { readToolList } from '../../lib/tools/toolList';
import { readCallMode, goesAlone } from '../../lib/wiring/callModes';
import {
	outputNames,
	outputsOf,
	type OutputParameters,
	type Outputs,
} from '../../lib/wiring/outputs';
import { unansweredOutput } from '../../lib/wiring/rules';
import { checkWiring, refuseOrHint } from './checkWiring';

const STALE_LOOP_FIELD =
	"The item's 'loop' field is not from this run and was ignored, so the loop started afresh.";

/** Tool Calling's tools: what is offered to the model, and where each call goes. */
export class Agent {
	readonly run: NodeRun;
	readonly listeners: Listener[];
	readonly outputs: Outputs;
	private readonly form: OutputParameters;
	readonly attached: AttachedTools;
	private readonly takesInputTools: boolean;
	private readonly ownToolset: (itemIndex: number) => Promise<Toolset>;
	private hasHinted = false;

	constructor(private readonly context: IExecuteFunctions) {
		this.run = new NodeRun(context);
		this.listeners = listenersFor(this.run);
		const { parameters } = this.run;
		this.form = parameters.node.parameters;
		this.outputs = outputsOf(this.form);
		this.attached = new AttachedTools(
			context,
			parameters.node.name,
			readCallMode(this.form.options),
			this.run.defaults.toolsLikeAgent,
		);
		this.takesInputTools = parameters.raw('options.toolsFromInput') === true;
		this.ownToolset = parameters.derive(['functions', 'builtInTools'], (index) =>
			this.buildToolset(index),
		);
	}

	private get hasAttached(): boolean {
		return this.attached.nodes.length > 0;
	}

	private get isSingle(): boolean {
		return this.form.routing === 'single';
	}

	checkWiring(): Wiring {
		const { functions } = this.form;
		const branches = outputNames({ functions }).length - 2;
		const count = this.isSingle ? Math.min(branches, 1) : branches;
		const needed = Array.from({ length: count }, (_each, index) => this.outputs.firstCall + index);
		const needsLoop = this.hasAttached || (functions?.values ?? []).length > 0;
		return checkWiring(this.context, this.run.parameters, needed, needsLoop);
	}

	/** What the model is offered for an item, and how its calls are started. */
	async toolsFor(loop: Loop, itemRun: ItemRun): Promise<NodeTools> {
		const { position, input } = itemRun;
		const attached = this.hasAttached ? await this.attached.offer(itemRun) : [];
		const all = await (this.hasAttached || this.takesInputTools
			? this.buildToolset(position, attached)
			: this.ownToolset(position));
		const { toolsOnDemand, toolChoice } = await this.run.settings(position);
		const forced = toolChoice?.mode === 'named' ? toolChoice.name : '';
		const toolset = toolsOnDemand ? deferTools(all, forced) : all;
		if (threadOf(itemRun.progress)?.turn === 0 && expectsOtherCalls(toolset))
			this.checkOtherCalls(loop);
		if (itemRun.progress.at === 'new' && 'version' in recordOr(input.json.loop))
			applyEvent(itemRun, { kind: 'warned', warnings: [STALE_LOOP_FIELD] });

		const runner: CallRunner = {
			assertReady: () => {
				if (loop.shape.appenders.length === 0) this.refuseOnce(this.notALoop(), true);
			},
			start: (plan) => this.startCall(loop, itemRun, plan, attached),
		};
		const stepNames = new Map(
			attached.map(({ definition, stepName }) => [definition.name, stepName]),
		);
		return { toolset, runner, stepNames };
	}

	private async buildToolset(itemIndex: number, attached: AttachedTool[] = []): Promise<Toolset> {
		const hosted = await this.run.hostedTools(itemIndex);
		const fromInput = await this.inputTools(this.run.item(itemIndex));
		return await buildToolset(
			{
				own: functionsFromForm(this.run.parameters.getExcept('progress', 'functions', itemIndex)),
				other: [...hosted.functions, ...fromInput.functions],
				attached: attached.map(({ definition }) => definition),
			},
			[...hosted.tools, ...fromInput.others],
			[...hosted.warnings, ...fromInput.warnings],
		);
	}

	private async inputTools({ json }: INodeExecutionData) {
		if (this.takesInputTools && isBlank(json.tools)) {
			throw new Problem(
				"The input item has no 'tools' field",
				"Put a Function Generator before this node, or turn off the option 'Tools From Input'.",
			);
		}
		const given = this.takesInputTools ? json.tools : undefined;
		const { tools, warnings } = await trustedTools(this.context, given);
		return { ...readToolList(tools, 'tools'), warnings };
	}

	private async startCall(
		{ callModes }: Loop,
		itemRun: ItemRun,
		plan: RunnablePlan,
		attached: AttachedTool[],
	): Promise<CallChange> {
		const { call } = plan;
		const tool =
			plan.kind === 'attached' && attached.find(({ definition }) => definition.name === call.name);
		if (tool)
			return await tool.open(call, plan.json.args, (work) =>
				observeDirectCall(this.listeners, itemRun, call, work),
			);

		const output = this.outputFor(plan);
		if (output === -1)
			return { answer: errorOutput(call, 'This workflow cannot run that kind of call.') };
		const isAlone = !callModes || goesAlone(callModes, output, plan.kind === 'own' && call.name);
		return { queued: { output, json: plan.json, isAlone } };
	}

	private outputFor({ kind, call }: RunnablePlan): number {
		const { names, firstCall } = this.outputs;
		if (this.isSingle) return firstCall;
		return kind === 'own'
			? names.indexOf(String(call.name), firstCall)
			: names.indexOf('Other Calls');
	}

	/** Whether other calls can come depends on each item's tools, so this is checked apart from the rest. */
	private checkOtherCalls({ node, shape }: Loop): void {
		const output = this.outputs.names.length - 1;
		const isOpen = shape.appenders.length === 0;
		if (isOpen) this.refuseOnce(this.notALoop(), true);
		else if (!shape.wiredOutputs.includes(output))
			this.refuseOnce(unansweredOutput(node, this.outputs.names[output]), false);
	}

	private notALoop(): Problem {
		const { name } = this.run.parameters.node;
		return new Problem(
			`'${name}' is not wired as a loop, so the model cannot get the results of its calls`,
			`Connect '${this.outputs.names[this.outputs.waiting]}' to a Message Appender, each tool branch to a Function Result Generator and that to the Appender, and the Appender back to '${name}'.`,
		);
	}

	private refuseOnce(problem: Problem, isUnfinished: boolean): void {
		if (!this.hasHinted) refuseOrHint(this.context, problem, isUnfinished);
		this.hasHinted = true;
	}
}
