import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import type { PricingContext } from '../../cost/price';
import { readText, recordsIn, stringOr, type JsonRecord } from '../../input/values';
import type { Model, ModelRequest, Reply } from '../../providers/model';
import { addWarning, type RequestState } from '../../providers/requestState';
import { isChatReasoning } from '../../history/chatReasoning';
import { isRunning } from '../../providers/responses/background';
import type { Connection } from '../../providers/responses/connection';
import { parseResponse } from '../../providers/responses/parseResponse';
import { buildBatchBody, respond, type TurnRequest } from '../../providers/responses/respond';
import { ALL_TOOLS_SENT, ignoresDeferring } from '../../providers/responses/onDemand';
import { withUploads } from '../../tools/builtIn';
import { encodeFiles } from '../encodeFiles';
import { downloadCited, takeImages, uploadInputs } from './files';
import { secretsIn, type HostedTools } from '../host/hostedTools';
import type { Settings } from '../config/readSettings';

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
	return connection.redactValues({ ...response, tools });
}

/** Reads a response, and takes its files. Warnings go to `requestState`. */
export async function toReply(
	context: IExecuteFunctions,
	connection: Connection,
	{
		response,
		request,
		pricing,
	}: { response: JsonRecord; request: JsonRecord; pricing: PricingContext },
	requestState: RequestState,
): Promise<Reply> {
	const warn = (warning: string) => addWarning(requestState, warning);
	const images = await takeImages(context, response);
	const { warnings, ...parsed } = parseResponse(response, request);
	warnings.forEach(warn);
	return {
		parsed,
		files: [...images, ...(await downloadCited(context, connection, parsed, warn))],
		pricing: {
			...pricing,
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
	readonly pricings: [PricingContext];

	constructor(
		private readonly context: IExecuteFunctions,
		private readonly setup: ResponsesSetup,
	) {
		const { name, connection, settings } = setup;
		this.name = stringOr(settings.fields.model, name);
		this.pricings = [{ model: this.name, url: connection.baseUrl }];
	}

	/** The request for a thread's first turn, without sending it. */
	async buildBatchBody(requestState: RequestState, request: ModelRequest): Promise<JsonRecord> {
		return await buildBatchBody(requestState, await this.prepare(requestState, request));
	}

	async respond(requestState: RequestState, request: ModelRequest): Promise<Reply> {
		const { connection, settings } = this.setup;
		const response = await respond(
			connection,
			requestState,
			await this.prepare(requestState, request),
		);
		if (request.toolset.deferred && (requestState.needsAllTools || ignoresDeferring(response)))
			addWarning(requestState, ALL_TOOLS_SENT);
		const sent = { ...settings.fields, tools: request.toolset.api };
		const answered = { response, request: sent, pricing: this.pricings[0] };
		return await toReply(this.context, connection, answered, requestState);
	}

	private async prepare(requestState: RequestState, request: ModelRequest): Promise<TurnRequest> {
		const { context } = this;
		const { name, connection, settings, hosted, item } = this.setup;
		const { background, deadlineSeconds, fields, keepReasoning } = settings;
		const { instructions, toolset, toolChoice, stream } = request;
		const warn = (warning: string) => addWarning(requestState, warning);

		connection.addSecrets(secretsIn(toolset.api));
		if (requestState.turn === 0)
			requestState.pending = requestState.pending.filter((each) => !isChatReasoning(each));
		if (requestState.turn === 0 && hosted.uploadFields.length > 0)
			requestState.uploads ??= await uploadInputs(context, connection, item, hosted.uploadFields);
		return {
			parts: {
				model: name,
				instructions,
				tools: withUploads(toolset.api, requestState.uploads),
				toolChoice,
				include: hosted.include,
				keepReasoning,
				background: background !== 'off',
				storeBackground: settings.storeBackground,
				fields,
			},
			deferred: toolset.deferred,
			delivery: { background, deadlineSeconds, onText: stream?.write },
			encode: (items) => encodeFiles(context, items, warn),
			onAttemptFailed: request.onAttemptFailed,
			onAttempt: () => stream?.restart(),
			repair: settings.repairsOpenCalls,
			endsLoop: (call) => toolset.functions.get(readText(call.name))?.definition.ends_loop === true,
		};
	}
}
