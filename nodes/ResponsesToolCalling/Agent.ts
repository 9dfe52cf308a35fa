import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { Problem } from '../../lib/input/problem';
import { isBlank, readChoice, readNumber, type JsonRecord } from '../../lib/input/values';
import { errorAnswer } from '../../lib/tools/calls/answers';
import type { HeldTurn, OpenCall } from '../../lib/ledger/loop';
import {
	expectsOtherCalls,
	planCall,
	type CallPlan,
	type Toolset,
} from '../../lib/tools/calls/plan';
import {
	decideTurn,
	limitAt,
	limitProblem,
	readCostBudget,
	type Limit,
	type Limits,
} from '../../lib/ledger/decide';
import {
	outputNames,
	outputsOf,
	type OutputParameters,
	type Outputs,
} from '../../lib/wiring/outputs';
import { callModeOf, goesAlone } from '../../lib/wiring/callModes';
import { resultOf } from '../../lib/ledger/result';
import type { Thread } from '../../lib/ledger/thread';
import { buildToolset } from '../../lib/tools/calls/toolset';
import { unansweredOutput } from '../../lib/wiring/rules';
import { AttachedTools, type AttachedTool } from '../../lib/turn/attached/AttachedTools';
import { asJson } from '../../lib/n8n/errors';
import type { ItemBatch, ItemEntry } from '../../lib/engine/storedLedger';
import type { Turn } from '../../lib/turn/finalItem';
import { ModelRun } from '../../lib/turn/ModelRun';
import { trustedTools } from '../../lib/engine/visitors';
import { functionsFromForm } from '../../lib/tools/fromForm';
import { readToolList } from '../../lib/tools/toolList';
import { checkWiring, refuseOrHint } from './checkWiring';

const readLimits = (options: JsonRecord): Limits => ({
	maxTurns: readNumber(options.maxTurns, 'Max Turns', { min: 1, whole: true }) ?? 10,
	tokenBudget: readNumber(options.tokenBudget, 'Token Budget', { min: 1, whole: true }),
	costBudget: readCostBudget(options),
	onLimit: readChoice(options.onLimit ?? 'answer', 'At the Limit', ['answer', 'error']),
});

/** Takes one item through one turn: offers the tools, asks the model, and plans what comes next. */
export class Agent {
	readonly run: ModelRun;
	readonly outputs: Outputs;
	private readonly form: OutputParameters;
	private readonly attached: AttachedTools;
	private readonly takesInputTools: boolean;
	private readonly ownToolset: (itemIndex: number) => Promise<Toolset>;
	private hasHinted = false;

	constructor(private readonly context: IExecuteFunctions) {
		this.run = new ModelRun(context);
		const { parameters } = this.run;
		this.form = parameters.node.parameters;
		this.outputs = outputsOf(this.form);
		this.attached = new AttachedTools(context, parameters.node.name, callModeOf(this.form.options));
		this.takesInputTools = parameters.raw('options.toolsFromInput') === true;
		this.ownToolset = parameters.derive(['functions', 'builtInTools'], (index) =>
			this.buildToolset(index),
		);
	}

	get hasAttached(): boolean {
		return this.attached.nodes.length > 0;
	}

	private get isSingle(): boolean {
		return this.form.routing === 'single';
	}

	checkWiring(): Pick<ItemBatch, 'shape' | 'pace'> {
		const { functions } = this.form;
		const branches = outputNames({ functions }).length - 2;
		const count = this.isSingle ? Math.min(branches, 1) : branches;
		const needed = Array.from({ length: count }, (_each, index) => this.outputs.firstCall + index);
		const needsLoop = this.hasAttached || (functions?.values ?? []).length > 0;
		return checkWiring(this.context, this.run.parameters, needed, needsLoop);
	}

	async advance(
		batch: ItemBatch,
		entry: ItemEntry,
		thread: Thread,
		isRepeat: boolean,
	): Promise<void> {
		const { run } = this;
		const { position } = entry;
		const attached = this.hasAttached ? await this.attached.offer(entry) : [];
		const toolset = await (this.hasAttached || this.takesInputTools
			? this.buildToolset(position, attached)
			: this.ownToolset(position));
		if (thread.turn === 0 && expectsOtherCalls(toolset)) this.checkOtherCalls(batch);
		const limits = readLimits(run.options(position));
		const sendCalls = async (plans: CallPlan[], result: JsonRecord) => {
			if (batch.shape.appenders.length === 0) this.refuseOnce(this.notALoop(), true);
			const opening = plans.map((plan) => this.open(batch, plan, attached));
			// No attached tool may outlive this run, even where another has failed the item.
			await Promise.allSettled(opening);
			entry.calls = await Promise.all(opening);
			Object.assign(entry, { output: { json: asJson(result) }, status: 'calling' });
		};

		if (entry.held) {
			const { calls, result } = resumeHeld(entry, entry.held, limits);
			const plans = calls.map((call) => planCall(call, toolset));
			return await sendCalls(plans, result);
		}

		let turn: Turn | undefined;
		let forcedBy: Limit | undefined;
		do {
			forcedBy =
				limits.onLimit === 'answer' && toolset.api.length > 0
					? limitAt(thread.turn + 1, thread, limits)
					: undefined;
			const isLast = forcedBy !== undefined;
			turn = await run.takeTurn(thread, position, { toolset, isLast, isRepeat: isRepeat && !turn });
		} while (run.asksAgain(thread, turn, limits.tokenBudget));
		const { reading } = turn;
		const plans = reading.calls.map((call) => planCall(call, toolset));
		const outcome = decideTurn({ thread, reading, plans, limits, forcedBy });
		const result = () => ({
			...resultOf(thread, reading, 'tool_calls', run.defaults.includeMessages),
			...reading.findings,
			...(turn.settings.includeResponse && { response: turn.raw() }),
		});
		if (outcome.kind === 'calls') return await sendCalls(outcome.plans, result());
		if (outcome.kind === 'failed')
			entry.held = { thread: { ...thread }, calls: reading.calls, result: result() };
		entry.output = await run.finish(thread, turn, outcome, entry.input);
		entry.status = 'done';
	}

	private async buildToolset(itemIndex: number, attached: AttachedTool[] = []): Promise<Toolset> {
		const hosted = await this.run.hostedTools(itemIndex);
		const fromInput = await this.inputTools(this.run.item(itemIndex));
		return await buildToolset(
			{
				own: functionsFromForm(this.run.parameters.get('functions', itemIndex)),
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

	private async open(
		{ pace }: ItemBatch,
		plan: CallPlan,
		attached: AttachedTool[],
	): Promise<OpenCall> {
		const { call } = plan;
		if (plan.kind === 'refused') return { call, answer: errorAnswer(call, plan.error) };
		const tool =
			plan.kind === 'attached' && attached.find(({ definition }) => definition.name === call.name);
		if (tool) return await tool.open(call, plan.json.args);

		const { names, firstCall } = this.outputs;
		const output = this.isSingle
			? firstCall
			: plan.kind === 'own'
				? names.indexOf(String(call.name), firstCall)
				: names.indexOf('Other Calls');
		if (output === -1)
			return { call, answer: errorAnswer(call, 'This workflow cannot run that kind of call.') };
		const isAlone = !pace || goesAlone(pace, output, plan.kind === 'own' && call.name);
		return { call, queued: { output, json: plan.json, isAlone } };
	}

	/** Whether other calls can come depends on each item's tools, so this is checked apart from the rest. */
	private checkOtherCalls({ node, shape }: ItemBatch): void {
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

/** Takes an entry back to the turn at which a limit failed it, if the limits now let it go on. */
function resumeHeld(entry: ItemEntry, held: HeldTurn, limits: Limits): HeldTurn {
	const limit = limitAt(held.thread.turn, held.thread, limits);
	if (limit && limits.onLimit === 'error') throw limitProblem(limit, limits);
	Object.assign(entry, { thread: held.thread, held: undefined });
	return held;
}
