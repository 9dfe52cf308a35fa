import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { Tariff } from '../../cost/price';
import { readText, recordOr, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import type { Model, ModelRequest, Reply } from '../../providers/model';
import { warn, type Draft } from '../../ledger/thread';
import { isChatReasoning } from '../../history/chatReasoning';
import { isRunning } from '../../providers/responses/background';
import type { Connection } from '../../providers/responses/connection';
import { readResponse } from '../../providers/responses/read';
import { firstBody, respond, type TurnRequest } from '../../providers/responses/respond';
import { ALL_TOOLS_SENT, ignoresDeferring } from '../../providers/responses/onDemand';
import { withUploads } from '../../tools/builtIn';
import { encodeFiles } from '../../n8n/encodeFiles';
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

/** Reads a response, and takes its files. Warnings go to `draft`. */
export async function replyOf(
	context: IExecuteFunctions,
	connection: Connection,
	{ response, request, tariff }: { response: JsonRecord; request: JsonRecord; tariff: Tariff },
	draft: Draft,
): Promise<Reply> {
	const note = (warning: string) => warn(draft, warning);
	const images = await takeImages(context, response);
	const { warnings, ...reading } = readResponse(response, request);
	warnings.forEach(note);
	return {
		reading,
		files: [...images, ...(await downloadCited(context, connection, reading, note))],
		tariff: {
			...tariff,
			answeredAs: stringOr(response.model),
			// A server that does not say which tier it used is taken to have used the one that was asked for.
			tier: [response, request]
				.map((each) => stringOr(each.service_tier))
				.find((tier) => tier && tier !== 'auto'),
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

	/** The request for a thread's first turn, without sending it. */
	async firstBody(draft: Draft, request: ModelRequest): Promise<JsonRecord> {
		return await firstBody(draft, await this.prepare(draft, request));
	}

	async respond(draft: Draft, request: ModelRequest): Promise<Reply> {
		const { connection, settings } = this.setup;
		const response = await respond(connection, draft, await this.prepare(draft, request));
		if (request.toolset.deferred && (draft.needsAllTools || ignoresDeferring(response)))
			warn(draft, ALL_TOOLS_SENT);
		const sent = { ...settings.fields, tools: request.toolset.api };
		const answered = { response, request: sent, tariff: this.tariffs[0] };
		return await replyOf(this.context, connection, answered, draft);
	}

	private async prepare(draft: Draft, request: ModelRequest): Promise<TurnRequest> {
		const { context } = this;
		const { name, connection, settings, hosted, item } = this.setup;
		const { background, deadlineSeconds, fields, keepReasoning } = settings;
		const { instructions, toolset, toolChoice, listener } = request;
		const note = (warning: string) => warn(draft, warning);

		connection.addSecrets(secretsIn(toolset.api));
		if (draft.turn === 0) draft.pending = draft.pending.filter((each) => !isChatReasoning(each));
		if (draft.turn === 0 && hosted.uploadFields.length > 0)
			draft.uploads ??= await uploadInputs(context, connection, item, hosted.uploadFields);
		return {
			parts: {
				model: name,
				instructions,
				tools: withUploads(toolset.api, draft.uploads),
				toolChoice,
				include: hosted.include,
				keepReasoning,
				background: background !== 'off',
				storeBackground: settings.storeBackground,
				fields,
			},
			deferred: toolset.deferred,
			delivery: { background, deadlineSeconds, onText: listener?.write },
			encode: (items) => encodeFiles(context, items, note),
			onFault: request.onFault,
			onAttempt: () => listener?.restart(),
			repair: settings.repair,
			endsLoop: (call) => toolset.functions.get(readText(call.name))?.definition.ends_loop === true,
		};
	}
}
