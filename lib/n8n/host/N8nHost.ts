import type { FirstInput, Host, Instructions, TurnTools } from '../../agent/host';
import { isFinished, type ItemRun } from '../../agent/itemRun';
import type { Listener } from '../../agent/listener';
import { threadOf, type Answer, type WorkflowItem } from '../../agent/state';
import type { Thread } from '../../agent/thread';
import { closeSessions } from '../../engine/toolSessions';
import { createQuoteCutter } from '../../history/quotes';
import type { Failure } from '../../input/problem';
import { readText } from '../../input/values';
import type { StepNames } from '../../observe/intermediateSteps';
import { ServerError } from '../../providers/errors/ServerError';
import type { Model } from '../../providers/model';
import type { RequestState } from '../../providers/requestState';
import type { Settings } from '../config/readSettings';
import { toFailure } from '../errors';
import { modelFor } from '../models/chooseModel';
import { guardOpenCalls } from './closeCalls';
import { finish } from './finish';
import { readFirstInput } from './firstInput';
import type { NodeRun } from './NodeRun';
import { openThread } from './openThread';

export interface NodeTools extends TurnTools {
	/** For a function that `intermediateSteps` names otherwise. */
	stepNames?: StepNames;
}

const MESSAGE_PARAMETERS = [
	'message',
	'options.history',
	'options.attachFiles',
	'options.fileKinds',
];

/** The agent's host for one run of Generation or Tool Calling, which differ in their tools. */
export class N8nHost implements Host {
	readonly signal?: AbortSignal;
	readonly stopsOnFailure: boolean;
	private readonly stepNames = new Map<ItemRun, StepNames | undefined>();

	constructor(
		private readonly nodeRun: NodeRun,
		readonly listeners: readonly Listener[],
		private readonly readTools: (itemRun: ItemRun) => Promise<NodeTools>,
	) {
		this.signal = nodeRun.context.getExecutionCancelSignal();
		this.stopsOnFailure = !nodeRun.context.continueOnFail();
	}

	get concurrency(): number {
		return this.nodeRun.concurrency();
	}

	openThread({ position }: ItemRun): Promise<Thread> {
		return openThread(this.nodeRun, position);
	}

	config({ position }: ItemRun): Promise<Settings> {
		return this.nodeRun.settings(position);
	}

	async tools(itemRun: ItemRun): Promise<TurnTools> {
		const tools = await this.readTools(itemRun);
		this.stepNames.set(itemRun, tools.stepNames);
		return tools;
	}

	model({ position }: ItemRun): Promise<Model> {
		return modelFor(this.nodeRun, position);
	}

	/** Read on each turn, a clock in them would change the request's start and defeat the prompt cache. */
	instructions({ position }: ItemRun): Instructions {
		const { parameters, defaults } = this.nodeRun;
		return {
			text: readText(parameters.get('instructions', position)),
			isKept: !defaults.instructionsEachTurn && parameters.hasExpression('instructions'),
		};
	}

	async firstInput({ position }: ItemRun, thread: Thread): Promise<FirstInput> {
		const { memory, parameters } = this.nodeRun;
		const { earlier, items, warnings } = await readFirstInput(this.nodeRun, position);
		const stored = thread.memory ? await memory.load(position) : [];
		const stamp =
			thread.state === 'conversation' ? parameters.stamp(MESSAGE_PARAMETERS) : undefined;
		return { earlier: earlier.concat(stored), items, stamp, warnings };
	}

	finish(itemRun: ItemRun, thread: Thread, answer: Answer): Promise<WorkflowItem> {
		return finish(this.nodeRun, itemRun, { thread, answer }, this.stepNames.get(itemRun));
	}

	toFailure(itemRun: ItemRun, error: unknown, requestState?: RequestState): Failure {
		const { context, defaults, parameters } = this.nodeRun;
		const failure = toFailure(error);
		// A server's error can quote the request. As an item or in a stream, it may reach a visitor.
		const mayReachVisitor = context.continueOnFail() || context.isStreaming?.();
		if (defaults.includeMessages || !mayReachVisitor || !(error instanceof ServerError))
			return failure;
		const instructions = threadOf(itemRun.progress)?.instructions ?? parameters.raw('instructions');
		const cut = createQuoteCutter([instructions, requestState?.history, requestState?.pending]);
		return { ...failure, message: cut(failure.message) };
	}

	async release(itemRun: ItemRun): Promise<void> {
		if (!this.signal?.aborted) await guardOpenCalls(this.nodeRun, itemRun);
		if (isFinished(itemRun)) await closeSessions(this.nodeRun.context, itemRun);
	}
}
