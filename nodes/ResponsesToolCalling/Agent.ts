import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { trustedTools } from '../../lib/engine/visitors';
import { Problem } from '../../lib/input/problem';
import { isBlank, readBoolean, readId, recordOr } from '../../lib/input/values';
import { applyEvent, type ItemRun } from '../../lib/agent/itemRun';
import { limitAt, limitProblem, readLimits } from '../../lib/agent/limits';
import type { Loop, Wiring } from '../../lib/agent/loop/loop';
import { isNotStarted, threadOf, type CallChange, type OpenCall } from '../../lib/agent/state';
import { errorOutput } from '../../lib/tools/calls/toolOutputs';
import {
	expectsOtherCalls,
	planCall,
	type CallPlan,
	type Toolset,
} from '../../lib/tools/calls/plan';
import { buildToolset, onDemand } from '../../lib/tools/calls/toolset';
import { functionsFromForm } from '../../lib/tools/fromForm';
import { readToolList } from '../../lib/tools/toolList';
import { AttachedTools, type AttachedTool } from '../../lib/n8n/attached/AttachedTools';
import { NodeRun } from '../../lib/n8n/host/NodeRun';
import type { TurnTools } from '../../lib/agent/takeTurn';
import { watchCall } from '../../lib/n8n/observe/calls';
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
	readonly outputs: Outputs;
	private readonly form: OutputParameters;
	readonly attached: AttachedTools;
	private readonly takesInputTools: boolean;
	private readonly ownToolset: (itemIndex: number) => Promise<Toolset>;
	private hasHinted = false;

	constructor(private readonly context: IExecuteFunctions) {
		this.run = new NodeRun(context);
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

	async offer(loop: Loop, itemRun: ItemRun): Promise<TurnTools> {
		const { position, input } = itemRun;
		const attached = this.hasAttached ? await this.attached.offer(itemRun) : [];
		const options = this.run.options(position);
		const all = await (this.hasAttached || this.takesInputTools
			? this.buildToolset(position, attached)
			: this.ownToolset(position));
		const isOnDemand = readBoolean(options.toolsOnDemand, 'Load Tools on Demand');
		const toolset = isOnDemand ? onDemand(all, readId(options.toolName)) : all;
		if (threadOf(itemRun.progress)?.turn === 0 && expectsOtherCalls(toolset))
			this.checkOtherCalls(loop);
		if (itemRun.progress.at === 'new' && 'version' in recordOr(input.json.loop))
			applyEvent(itemRun, { kind: 'warned', warnings: [STALE_LOOP_FIELD] });
		const limits = readLimits(options);

		const startCalls = async () => {
			if (itemRun.progress.at !== 'calling') return;
			const { thread, calls } = itemRun.progress;
			const limit = limits.onLimit === 'error' && limitAt(thread.turn, thread, limits);
			if (limit) throw limitProblem(limit, limits);
			if (loop.shape.appenders.length === 0) this.refuseOnce(this.notALoop(), true);
			const changes = new Map<OpenCall, CallChange>();
			const started = calls
				.filter(isNotStarted)
				.map(async (open) =>
					changes.set(
						open,
						await this.start(loop, itemRun, planCall(open.call, toolset), attached),
					),
				);
			// No attached tool may outlive this run, and none that ran may run again where another fails the item.
			await Promise.allSettled(started);
			applyEvent(itemRun, { kind: 'called', changes });
			await Promise.all(started);
		};
		const stepNames = new Map(
			attached.map(({ definition, stepName }) => [definition.name, stepName]),
		);
		return { toolset, limits, startCalls, stepNames };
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

	private async start(
		{ callModes }: Loop,
		itemRun: ItemRun,
		plan: CallPlan,
		attached: AttachedTool[],
	): Promise<CallChange> {
		const { call } = plan;
		if (plan.kind === 'refused') return { answer: errorOutput(call, plan.error) };
		const tool =
			plan.kind === 'attached' && attached.find(({ definition }) => definition.name === call.name);
		if (tool)
			return await tool.open(call, plan.json.args, (work) =>
				watchCall(this.run, itemRun, call, work),
			);

		const { names, firstCall } = this.outputs;
		const output = this.isSingle
			? firstCall
			: plan.kind === 'own'
				? names.indexOf(String(call.name), firstCall)
				: names.indexOf('Other Calls');
		if (output === -1)
			return { answer: errorOutput(call, 'This workflow cannot run that kind of call.') };
		const isAlone = !callModes || goesAlone(callModes, output, plan.kind === 'own' && call.name);
		return { queued: { output, json: plan.json, isAlone } };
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
