import memoize from 'lodash/memoize';
import once from 'lodash/once';
import {
	accumulateTokenUsage,
	type IExecuteFunctions,
	type INodeExecutionData,
} from 'n8n-workflow';

import { withoutPostedFields } from '../input/posted';
import { Problem, type Failure } from '../input/problem';
import { readBoolean, readChoice, readId, readText, type JsonRecord } from '../input/values';
import type { Toolset } from '../tools/calls/plan';
import { budgetUsedUp, type TurnOutcome } from '../ledger/decide';
import { endingText } from '../tools/calls/ending';
import type { Model } from '../providers/model';
import { moveOn } from '../ledger/threadSteps';
import { checkOutput, isWholeAnswer, OCCASIONAL } from '../ledger/result';
import { newThread, transcriptOf, type Thread } from '../ledger/thread';
import { detachFromServer } from '../history/detach';
import type { Connection } from '../providers/responses/connection';
import { toolChoiceFor } from '../tools/toolChoice';
import { connector, type Connect } from '../n8n/connect';
import { asJson } from '../n8n/errors';
import { filesOf } from '../n8n/itemFiles';
import { NodeParameters } from '../n8n/NodeParameters';
import { assertRecentN8n } from '../n8n/versions';
import { chatPosts } from '../engine/visitors';
import { hintAtVisibleHistory, repliesToChat } from './chatReply';
import { ChatStream } from './chatStream';
import {
	checkForModelNode,
	responsesModel,
	subNodeModel,
	usesModelNode,
} from './models/chooseModel';
import { assertPriced, priceReply } from './cost';
import { defaultsOf, type Defaults } from '../input/versionDefaults';
import { finalItem, threadFailure, type Turn } from './finalItem';
import { readFirstInput } from './firstInput';
import { hostedToolsReader, type HostedTools } from './hostedTools';
import { MemoryNode } from './memory';
import { readSettings, type Settings } from './settings';

/** How a thread ends. `fields` go on its item. */
export type Ending = Exclude<TurnOutcome, { kind: 'calls' }> & { fields?: JsonRecord };

const STATES = ['replay', 'memoryNode', 'previousResponse', 'conversation'] as const;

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
	readonly defaults: Defaults;
	private readonly memory: MemoryNode;
	private readonly repliesToChat = once(() => repliesToChat(this.context, this.parameters.node));
	private readonly hintAtVisibleHistory = once(() => hintAtVisibleHistory(this.context));
	readonly settings: (options: JsonRecord) => Promise<Settings>;

	constructor(readonly context: IExecuteFunctions) {
		this.parameters = new NodeParameters(context);
		this.defaults = defaultsOf(this.parameters.node);
		this.items = context.getInputData();
		this.options = this.parameters.options(['history', 'attachFiles', 'concurrency', 'batchKey']);
		this.hostedTools = hostedToolsReader(context, this.parameters, this.defaults);
		this.connect = connector(context, this.parameters.node);
		this.memory = new MemoryNode(context);
		this.settings = memoize((options) => readSettings(context, this.defaults, options));
	}

	item(itemIndex: number): INodeExecutionData {
		return this.items[itemIndex] ?? { json: {} };
	}

	connection(itemIndex: number): Promise<Connection> {
		return this.connect(this.options(itemIndex));
	}

	/** Asks no model, so that items can be put in lanes before any of them starts. */
	async openThread(itemIndex: number): Promise<Thread> {
		assertRecentN8n();
		const { parameters } = this;
		const warnings = usesModelNode(parameters)
			? checkForModelNode(parameters, this.options(itemIndex))
			: [];
		return { ...newThread(await this.startOf(itemIndex)), warnings };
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
		const instructions = this.instructionsFor(thread, itemIndex);
		const toolChoice = isLast ? 'none' : toolChoiceFor(options, toolset.api, thread.turn === 0);
		const model = await this.model(itemIndex, settings);
		if (settings.cost) await assertPriced(thread, model, settings.cost);

		if (!thread.hasStarted) {
			const first = await readFirstInput(context, parameters, this.defaults, [
				this.item(itemIndex),
				itemIndex,
			]);
			const stored = thread.memory ? await this.memory.load(itemIndex) : [];
			moveOn(thread, { kind: 'started', ...first, earlier: first.earlier.concat(stored) });
		}

		const chat = settings.stream ? new ChatStream(context, itemIndex) : undefined;
		const startedAt = performance.now();
		const request = { instructions, toolset, toolChoice, listener: chat, isRepeat };
		const result = await model.respond(transcriptOf(thread), request);
		const traceMs = settings.includeTrace ? performance.now() - startedAt : undefined;
		const { reply } = result;
		const priced = reply && settings.cost && (await priceReply(reply, settings.cost));
		const warnings = [
			toolset.warnings,
			settings.format?.schema.warning ?? [],
			priced?.warnings ?? [],
		];
		moveOn(thread, {
			kind: 'asked',
			result,
			traceMs,
			cost: priced?.cost,
			warnings: warnings.flat(),
		});
		await chat?.end(reply?.reading.text);
		if (!reply) throw result.error;

		const { usage } = reply.reading;
		if (usage)
			accumulateTokenUsage(
				context,
				Number(usage.input_tokens ?? 0),
				Number(usage.output_tokens ?? 0),
			);
		return { ...reply, itemIndex, settings, model };
	}

	/** Prepares another turn where the answer misses the structured output and may be asked for again. */
	asksAgain(thread: Thread, { reading, settings, runningAs }: Turn, tokenBudget?: number): boolean {
		const { format, shapeRetries, cost } = settings;
		const isSpent = budgetUsedUp(thread, { tokenBudget, costBudget: cost?.budget }) !== undefined;
		if (!format || runningAs || !isWholeAnswer(reading)) return false;
		if (isSpent || (thread.shapeRetries ?? 0) >= shapeRetries) return false;
		const checked = checkOutput(reading.text, format);
		if (checked.ok) return false;
		const warnings = ["An answer did not match 'Structured Output', so the model was asked again."];
		moveOn(thread, { kind: 'misshapen', error: checked.error, warnings });
		return true;
	}

	failure(error: unknown, thread: Thread | undefined): Failure {
		const { context, defaults } = this;
		const instructions = this.parameters.raw('instructions');
		const mayBeShown = context.continueOnFail() || context.isStreaming();
		return threadFailure(error, thread, { ...defaults, mayBeShown, instructions });
	}

	/**
	 * Ends a thread after its last turn: answers the calls that will not run, and gives its item. The
	 * memory is written last and only here, so a thread that fails leaves nothing in it.
	 */
	async finish(
		thread: Thread,
		turn: Turn,
		ending: Ending,
		input: INodeExecutionData,
	): Promise<INodeExecutionData> {
		const { closing } = ending;
		const warnings =
			closing.length > 0 ? await turn.model.close(transcriptOf(thread), closing) : [];
		if (ending.kind === 'done' && ending.warning) warnings.push(ending.warning);
		moveOn(thread, { kind: 'ended', closing, warnings });
		if (ending.kind === 'failed') throw ending.problem;

		const fields = ending.ending ? await this.endingFields(turn, ending.ending) : ending.fields;
		const kept = turn.settings.includeInput ? await this.keptOf(input) : input;
		const item = finalItem(thread, turn, ending.stopReason, kept, {
			...fields,
			...this.outputInWords(turn, fields),
		});
		if (this.defaults.includeMessages && thread.state === 'replay' && this.repliesToChat())
			this.hintAtVisibleHistory();
		if (thread.memory) {
			// The next message goes to the first model again, which cannot read the fallback's reasoning.
			const { unsaved } = thread.memory;
			const items = thread.hasFallenBack ? detachFromServer(unsaved) : unsaved;
			const answer = readText(item.json.text || (item.json.json_output ?? item.json.refusal));
			await this.memory.save(turn.itemIndex, items, answer);
		}
		return item;
	}

	/** Read afresh, a clock in them would change the start of each request, and defeat the prompt cache. */
	private instructionsFor(thread: Thread, itemIndex: number): string {
		const { parameters } = this;
		const read = () => readText(parameters.get('instructions', itemIndex));
		if (this.defaults.instructionsEachTurn || !parameters.hasExpression('instructions'))
			return read();
		return (thread.instructions ??= read());
	}

	/** What 'Include Input Fields' keeps. */
	private async keptOf(input: INodeExecutionData): Promise<INodeExecutionData> {
		const posts = this.defaults.keepPostedResultFields ? [] : await chatPosts(this.context);
		const json = asJson(withoutPostedFields(input.json, OCCASIONAL, posts));
		return { json, binary: filesOf(this.context, input) };
	}

	/** A chat shows `output` before `text`, and can show neither a call's arguments nor nothing. */
	private outputInWords({ reading, itemIndex }: Turn, fields: JsonRecord = {}): JsonRecord {
		const output = fields.final_function ? fields.text : !reading.text && reading.refusal;
		const isByDefault = this.options(itemIndex).addOutput === undefined;
		return output && isByDefault && this.repliesToChat() ? { output } : {};
	}

	/** A model that ends the loop with a call rarely says anything, and a chat would show nothing. */
	private async endingFields({ reading, settings, itemIndex }: Turn, call: JsonRecord) {
		const text = reading.text || endingText(call);
		if (settings.stream && !reading.text) await new ChatStream(this.context, itemIndex).end(text);
		return { text, final_function: call.name, json_output: call.args };
	}

	private async startOf(itemIndex: number): Promise<Parameters<typeof newThread>[0]> {
		const read = (name: string) => this.parameters.get(name, itemIndex);
		const state = readChoice(read('state') ?? 'replay', 'Memory', STATES);
		if (state === 'replay') return { state };
		if (state === 'previousResponse')
			return { state, responseId: readId(read('previousResponseId')) || undefined };
		if (state === 'memoryNode') {
			if (readId(this.options(itemIndex).background).toLowerCase() === 'return') {
				throw new Problem(
					"A memory sub-node cannot store an answer that 'Background' does not wait for",
					"Set that option to 'Wait for the Result', or choose another 'Memory'.",
				);
			}
			const session = await this.memory.sessionOf(itemIndex);
			return { state: 'replay', memory: { session, unsaved: [] } };
		}

		const conversationId = readId(readText(read('conversationId'))) || undefined;
		if (!conversationId && readBoolean(read('createConversation'), 'Create If Empty') === false) {
			throw new Problem(
				"'Conversation ID' is empty",
				"Check its expression, or turn on 'Create If Empty'.",
			);
		}
		return { state, conversationId };
	}

	private async model(itemIndex: number, settings: Settings): Promise<Model> {
		const { context, parameters } = this;
		const options = this.options(itemIndex);
		if (usesModelNode(parameters))
			return await subNodeModel(context, itemIndex, options, settings, this.defaults);
		return responsesModel(
			context,
			[parameters, itemIndex],
			options,
			{
				hosted: await this.hostedTools(itemIndex),
				connection: await this.connection(itemIndex),
				item: this.item(itemIndex),
				settings,
			},
			this.defaults,
		);
	}
}
