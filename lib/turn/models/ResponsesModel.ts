import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { Tariff } from '../../cost/price';
import { readText, recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import type { Model, ModelRequest, Reply, TurnResult } from '../../providers/model';
import { warn, type Transcript } from '../../ledger/thread';
import { isChatReasoning } from '../../history/chatReasoning';
import type { HistoryItem } from '../../history/items';
import { isRunning } from '../../providers/responses/background';
import type { Connection } from '../../providers/responses/connection';
import { addItems } from '../../providers/responses/conversationItems';
import { readResponse } from '../../providers/responses/read';
import { firstBody, respond, type TurnRequest } from '../../providers/responses/respond';
import { withUploads } from '../../tools/builtIn';
import { encodeFiles } from '../../n8n/encodeFiles';
import { notClosed } from '../closeCalls';
import { downloadCited, takeImages, uploadInputs } from './files';
import { secretsIn, type HostedTools } from '../hostedTools';
import type { Settings } from '../settings';

export interface ResponsesSetup {
	name: string;
	connection: Connection;
	settings: Settings;
	hosted: HostedTools;
	/** The input item, whose files the code interpreter may be given. */
	item: INodeExecutionData;
}

/** A response echoes its tools, and some servers leave an MCP server's token in them. */
function safeResponse(response: JsonRecord, connection: Connection): JsonRecord {
	const tools = recordsIn(response.tools).map(({ authorization, headers, ...tool }) => tool);
	return recordOr(JSON.parse(connection.redact(JSON.stringify({ ...response, tools }))));
}

/** Reads a response, and takes its files. Warnings go to `transcript`. */
export async function replyOf(
	context: IExecuteFunctions,
	connection: Connection,
	{ response, request, tariff }: { response: JsonRecord; request: JsonRecord; tariff: Tariff },
	transcript: Transcript,
): Promise<Reply> {
	const note = (warning: string) => warn(transcript, warning);
	const images = await takeImages(context, response);
	const { warnings, ...reading } = readResponse(response, request);
	warnings.forEach(note);
	return {
		reading,
		files: [...images, ...(await downloadCited(context, connection, reading, note))],
		tariff: {
			...tariff,
			answeredAs: stringOr(response.model),
			tier: stringOr(response.service_tier),
		},
		runningAs: isRunning(response) ? readText(response.status) : undefined,
		raw: () => safeResponse(response, connection),
	};
}

/** A model behind the Responses API. */
export class ResponsesModel implements Model {
	readonly name: string;
	readonly tariffs: [Tariff];

	constructor(
		private readonly context: IExecuteFunctions,
		private readonly setup: ResponsesSetup,
	) {
		const { name, connection, settings } = setup;
		this.name = stringOr(settings.fields.model, name);
		this.tariffs = [{ model: this.name, url: connection.baseUrl }];
	}

	async respond(transcript: Transcript, request: ModelRequest): Promise<TurnResult> {
		try {
			return { transcript, reply: await this.ask(transcript, request) };
		} catch (error) {
			return { transcript, error };
		}
	}

	async close({ conversationId }: Transcript, answers: HistoryItem[]): Promise<string[]> {
		if (!conversationId) return [];
		return await addItems(this.setup.connection, conversationId, answers).then(
			() => [],
			(error) => [notClosed(error)],
		);
	}

	/** The request for a thread's first turn, without sending it. */
	async firstBody(transcript: Transcript, request: ModelRequest): Promise<JsonRecord> {
		return await firstBody(transcript, await this.prepare(transcript, request));
	}

	private async ask(transcript: Transcript, request: ModelRequest): Promise<Reply> {
		const { connection, settings } = this.setup;
		const response = await respond(connection, transcript, await this.prepare(transcript, request));
		const sent = { ...settings.fields, tools: request.toolset.api };
		const answered = { response, request: sent, tariff: this.tariffs[0] };
		return await replyOf(this.context, connection, answered, transcript);
	}

	private async prepare(transcript: Transcript, request: ModelRequest): Promise<TurnRequest> {
		const { context } = this;
		const { name, connection, settings, hosted, item } = this.setup;
		const { background, deadlineSeconds, fields, keepReasoning } = settings;
		const { instructions, toolset, toolChoice, listener, isRepeat } = request;
		const note = (warning: string) => warn(transcript, warning);

		connection.addSecrets(secretsIn(toolset.api));
		if (transcript.turn === 0)
			transcript.pending = transcript.pending.filter((each) => !isChatReasoning(each));
		if (transcript.turn === 0 && hosted.uploadFields.length > 0)
			transcript.uploads ??= await uploadInputs(context, connection, item, hosted.uploadFields);
		return {
			parts: {
				model: name,
				instructions,
				tools: withUploads(toolset.api, transcript.uploads),
				toolChoice,
				include: hosted.include,
				keepReasoning,
				background: background !== 'off',
				storeBackground: settings.storeBackground,
				fields,
			},
			delivery: { background, deadlineSeconds, onText: listener?.write },
			encode: (items) => encodeFiles(context, items, note),
			onAttempt: () => listener?.restart(),
			repair: settings.repair,
			endsLoop: (call) => toolset.functions.get(readText(call.name))?.definition.ends_loop === true,
			isRepeat,
		};
	}
}
