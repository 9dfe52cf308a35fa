import memoize from 'lodash/memoize';
import {
	accumulateTokenUsage,
	type IExecuteFunctions,
	type INodeExecutionData,
} from 'n8n-workflow';

import { Problem } from '../../input/problem';
import { readBoolean, readChoice, readId, readText, type JsonRecord } from '../../input/values';
import type { Toolset } from '../../loop/calls';
import type { TurnOutcome } from '../../loop/decide';
import type { Model } from '../../loop/model';
import { moveOn } from '../../loop/moveOn';
import { newThread, STATE_MODES, transcriptOf, type Thread } from '../../loop/thread';
import type { Connection } from '../../responses/connection';
import { toolChoiceFor } from '../../tools/toolChoice';
import { connector, type Connect } from '../connect';
import { NodeParameters } from '../NodeParameters';
import { ChatStream } from './chatStream';
import { finalItem, type Turn } from './finalItem';
import { readFirstInput } from './firstInput';
import { hostedToolsReader, type HostedTools } from './hostedTools';
import { ResponsesModel } from './ResponsesModel';
import { readModel, readSettings, type Settings } from './settings';

/** How a thread ends. `fields` go on its item. */
export type Ending = Exclude<TurnOutcome, { kind: 'calls' }> & { fields?: JsonRecord };

interface TurnOptions {
	toolset: Toolset;
	/** Makes the model answer without calling a tool. */
	isLast?: boolean;
	isRepeat?: boolean;
}

/** One run of a model node. Generation and Tool Calling both take their turns through it. */
export class ModelRun {
	readonly parameters: NodeParameters;
	readonly items: INodeExecutionData[];
	readonly options: (itemIndex: number) => JsonRecord;
	readonly hostedTools: (itemIndex: number) => Promise<HostedTools>;
	/** A loop swaps in that of its first turn, which spares a look-up of the credential on each. */
	connect: Connect;
	private readonly settings: (options: JsonRecord) => Promise<Settings>;

	constructor(readonly context: IExecuteFunctions) {
		this.parameters = new NodeParameters(context);
		this.items = context.getInputData();
		this.options = this.parameters.options(['history', 'attachFiles', 'concurrency']);
		this.hostedTools = hostedToolsReader(context, this.parameters);
		this.connect = connector(context, this.parameters.node);
		this.settings = memoize((options) => readSettings(context, this.parameters.node.type, options));
	}

	item(itemIndex: number): INodeExecutionData {
		return this.items[itemIndex] ?? { json: {} };
	}

	connection(itemIndex: number): Promise<Connection> {
		return this.connect(this.options(itemIndex));
	}

	/** Asks no model, so that items can be put in lanes before any of them starts. */
	async openThread(itemIndex: number): Promise<Thread> {
		const read = (name: string) => this.parameters.get(name, itemIndex);
		const state = readChoice(read('state') ?? 'replay', 'Memory', STATE_MODES);
		if (state === 'replay') return newThread({ state });
		if (state === 'previousResponse')
			return newThread({ state, responseId: readId(read('previousResponseId')) || undefined });

		const conversationId = readId(readText(read('conversationId'))) || undefined;
		if (!conversationId && readBoolean(read('createConversation'), 'Create If Empty') === false) {
			throw new Problem(
				"'Conversation ID' is empty",
				"Check its expression, or turn on 'Create If Empty'.",
			);
		}
		return newThread({ state, conversationId });
	}

	/** Sends what is pending, and moves the thread past the reply. */
	async takeTurn(
		thread: Thread,
		itemIndex: number,
		{ toolset, isLast, isRepeat = false }: TurnOptions,
	): Promise<Turn> {
		const { context, parameters } = this;
		const options = this.options(itemIndex);
		const settings = await this.settings(options);
		const instructions = readText(parameters.get('instructions', itemIndex));
		const toolChoice = isLast ? 'none' : toolChoiceFor(options, toolset.api, thread.turn === 0);
		const model = await this.model(itemIndex, settings);

		if (!thread.hasStarted) {
			const first = await readFirstInput(context, parameters, [this.item(itemIndex), itemIndex]);
			moveOn(thread, { kind: 'started', ...first });
		}
		const formatWarning = settings.format?.schema.warning;
		const warnings = formatWarning ? [...toolset.warnings, formatWarning] : toolset.warnings;

		const chat = settings.stream ? new ChatStream(context, itemIndex) : undefined;
		const startedAt = performance.now();
		const request = { instructions, toolset, toolChoice, listener: chat, isRepeat };
		const result = await model.respond(transcriptOf(thread), request);
		const traceMs = settings.includeTrace ? performance.now() - startedAt : undefined;
		moveOn(thread, { kind: 'asked', result, warnings, traceMs });
		await chat?.end(result.reply?.reading.text);
		if (!result.reply) throw result.error;

		const { usage } = result.reply.reading;
		if (usage)
			accumulateTokenUsage(
				context,
				Number(usage.input_tokens ?? 0),
				Number(usage.output_tokens ?? 0),
			);
		return { ...result.reply, itemIndex, settings };
	}

	/** Ends a thread after its last turn: answers the calls that will not run, and gives its item. */
	async finish(
		thread: Thread,
		turn: Turn,
		ending: Ending,
		input: INodeExecutionData,
	): Promise<INodeExecutionData> {
		const { closing } = ending;
		const model = closing.length > 0 ? await this.model(turn.itemIndex, turn.settings) : undefined;
		const warnings = (await model?.close(transcriptOf(thread), closing)) ?? [];
		if (ending.kind === 'done' && ending.warning) warnings.push(ending.warning);
		moveOn(thread, { kind: 'ended', closing, warnings });
		if (ending.kind === 'failed') throw ending.problem;

		const call = ending.ending;
		const fields = call ? { final_function: call.name, json_output: call.args } : ending.fields;
		return finalItem(thread, turn, ending.stopReason, input, fields);
	}

	private async model(itemIndex: number, settings: Settings): Promise<Model> {
		return new ResponsesModel(this.context, {
			hosted: await this.hostedTools(itemIndex),
			name: readModel(this.parameters, itemIndex),
			connection: await this.connection(itemIndex),
			item: this.item(itemIndex),
			settings,
		});
	}
}
