import memoize from 'lodash/memoize';
import {
	accumulateTokenUsage,
	type IExecuteFunctions,
	type INodeExecutionData,
} from 'n8n-workflow';

import { Problem } from '../../input/problem';
import { readBoolean, readChoice, readId, readText, type JsonRecord } from '../../input/values';
import type { Toolset } from '../../loop/calls';
import { absorb, newThread, STATE_MODES, warn, type Reading, type Thread } from '../../loop/thread';
import { traceOf } from '../../loop/trace';
import type { Connection } from '../../responses/connection';
import { readResponse } from '../../responses/read';
import { respond } from '../../responses/respond';
import { withUploads } from '../../tools/builtIn';
import { toolChoiceFor } from '../../tools/toolChoice';
import { connector, type Connect } from '../connect';
import { encodeFiles } from '../encodeFiles';
import { NodeParameters } from '../NodeParameters';
import { ChatStream } from './chatStream';
import { downloadCited, takeImages, uploadInputs } from './files';
import { readFirstInput } from './firstInput';
import { hostedToolsReader, secretsIn, type HostedTools } from './hostedTools';
import { readModel, readSettings, type Settings } from './settings';

export interface Turn {
	reading: Reading;
	response: JsonRecord;
	settings: Settings;
	connection: Connection;
}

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

	/** Makes no request, so that items can be grouped by conversation before any of them starts. */
	openThread(itemIndex: number): Thread {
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

	/** Sends what is pending, and moves the thread past the response. */
	async takeTurn(
		thread: Thread,
		itemIndex: number,
		{ toolset, isLast, isRepeat = false }: TurnOptions,
	): Promise<Turn> {
		const { context, parameters } = this;
		const options = this.options(itemIndex);
		const settings = await this.settings(options);
		const hosted = await this.hostedTools(itemIndex);
		const model = readModel(parameters, itemIndex);
		const instructions = readText(parameters.get('instructions', itemIndex));
		const toolChoice = isLast ? 'none' : toolChoiceFor(options, toolset.api, thread.turn === 0);
		const connection = await this.connection(itemIndex);
		connection.addSecrets(secretsIn(toolset.api));

		if (!thread.hasStarted) {
			const item = this.item(itemIndex);
			thread.pending = await readFirstInput(context, parameters, thread, [item, itemIndex]);
			if (hosted.uploadFields.length > 0)
				thread.uploads = await uploadInputs(context, connection, item, hosted.uploadFields);
			thread.hasStarted = true;
		}
		warn(thread, ...toolset.warnings, ...[settings.format?.schema.warning ?? []].flat());

		const { background, deadlineSeconds, fields, keepReasoning } = settings;
		const tools = withUploads(toolset.api, thread.uploads);
		const chat = settings.stream ? new ChatStream(context, itemIndex) : undefined;
		const startedAt = performance.now();
		let reading: Reading | undefined;
		try {
			const response = await respond(connection, thread, {
				parts: {
					model,
					instructions,
					tools,
					toolChoice,
					include: hosted.include,
					keepReasoning,
					background: background !== 'off',
					fields,
				},
				delivery: { background, deadlineSeconds, onText: chat?.write },
				encode: (items) => encodeFiles(context, items, (warning) => warn(thread, warning)),
				onAttempt: () => chat?.restart(),
				repair: settings.repair,
				endsLoop: (call) =>
					toolset.functions.get(readText(call.name))?.definition.ends_loop === true,
				isRepeat,
			});
			const images = await takeImages(context, response);
			reading = readResponse(response);
			absorb(thread, reading);
			if (settings.includeTrace)
				(thread.trace ??= []).push(traceOf(reading, thread.turn, performance.now() - startedAt));
			if (reading.usage)
				accumulateTokenUsage(
					context,
					Number(reading.usage.input_tokens ?? 0),
					Number(reading.usage.output_tokens ?? 0),
				);
			const files = [...images, ...(await downloadCited(context, connection, thread, reading))];
			if (files.length > 0) thread.files = [...(thread.files ?? []), ...files];
			return { reading, response, settings, connection };
		} finally {
			await chat?.end(reading?.text);
		}
	}
}
