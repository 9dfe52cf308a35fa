import pick from 'lodash/pick';
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';
import type { Batch } from 'openai/resources/batches';

import { asHistoryItem, type HistoryItem } from '../history/items';
import { Problem, type Failure } from '../input/problem';
import {
	readBoolean,
	readText,
	recordOr,
	recordsIn,
	stringOr,
	type JsonRecord,
} from '../input/values';
import { advance } from '../agent/advance';
import { DEFAULT_LIMITS } from '../agent/limits';
import type { ItemState } from '../agent/state';
import { failureWithWork } from '../n8n/host/resultFields';
import { withWarnings } from '../agent/threadSteps';
import { asItem, toFailure } from '../n8n/errors';
import { toRequestState, newThread, type Thread } from '../agent/thread';
import { hasEnded } from '../providers/responses/batch/create';
import {
	BATCH_FILE_NAME,
	readCustomId,
	unpackSettings,
	submissionOf,
} from '../providers/responses/batch/labels';
import {
	readResultBody,
	forEachLine,
	missingResultProblem,
	readResultResponse,
} from '../providers/responses/batch/lines';
import type { Connection } from '../providers/responses/connection';
import { isOfKind } from '../providers/errors/ServerError';
import { meterReply } from '../agent/meter';
import { defaultsOf, type Defaults } from '../input/versionDefaults';
import { finalItem } from '../n8n/host/finalItem';
import { toReply } from '../n8n/models/ResponsesModel';
import { readSettings, type Settings } from '../n8n/config/readSettings';
import { withFilesAsBinary } from '../n8n/storedItems';

/** What became of one request. `index` is its item's place in the input that was submitted. */
export type BatchOutcome = { index: number; key: unknown } & (
	{ item: INodeExecutionData; failure?: undefined } | { failure: Failure }
);

/** As much of a request as its result needs. The rest is let go as the file is read. */
interface PendingRequest {
	line: number;
	thread: Thread;
	request: JsonRecord;
	settings: Settings;
}

const NO_LOOP = { limits: DEFAULT_LIMITS, runsCalls: false, shapeRetries: 0 };

const NO_INPUT =
	"The server no longer gives the batch's requests, so 'messages' lacks the question.";

/** Reads a batch that has ended, one line at a time, so that only the results are ever held. */
export class BatchReader {
	private readonly waiting = new Map<string, PendingRequest>();
	private readonly outcomes = new Map<string, BatchOutcome>();
	private readonly settings = new Map<string, Promise<Settings>>();
	private readonly options: JsonRecord;
	private readonly defaults: Defaults;
	private isOurs = false;

	constructor(
		private readonly context: IExecuteFunctions,
		private readonly connection: Connection,
		private readonly batch: Batch,
		options: JsonRecord,
	) {
		this.options = { ...unpackSettings(batch), ...options };
		// What the submitting node's version changes has travelled with the batch, as options.
		const includeMessages = readBoolean(this.options.includeMessages, 'Include Messages') ?? true;
		this.defaults = { ...defaultsOf({ typeVersion: 1, parameters: {} }), includeMessages };
	}

	async read(): Promise<BatchOutcome[]> {
		const { batch, connection, waiting, outcomes } = this;
		this.assertEnded();
		this.isOurs = submissionOf(batch) !== '' || (await this.hasOurFile());
		const hasRequests = await forEachLine(connection, batch.input_file_id, async (record, line) => {
			this.assertForResponses(record.url);
			waiting.set(readText(record.custom_id), await this.waitFor(recordOr(record.body), line));
		}).then(
			() => true,
			(error: unknown) => {
				if (isOfKind(error, 'not_found', 'not_downloadable')) return false;
				throw error;
			},
		);
		if (!hasRequests && !this.isOurs) this.assertForResponses(batch.endpoint);
		for (const fileId of [batch.output_file_id, batch.error_file_id])
			if (fileId) await forEachLine(connection, fileId, (record) => this.take(record, hasRequests));

		for (const [id, each] of waiting)
			this.settle(
				id,
				each,
				this.failureOf(each, missingResultProblem(connection, batch, each.line)),
			);
		// Without the requests, those that have no result can only be counted.
		const lacking = (batch.request_counts?.total ?? 0) - outcomes.size;
		if (!hasRequests && (lacking > 0 || outcomes.size === 0)) {
			const failure = toFailure(missingResultProblem(connection, batch, -1));
			const message = `${failure.message} (${lacking || 'all'} requests, whose keys are unknown)`;
			outcomes.set('', {
				index: Number.MAX_SAFE_INTEGER,
				key: null,
				failure: { ...failure, message },
			});
		}
		return [...outcomes.values()];
	}

	private assertEnded(): void {
		const { id, status } = this.batch;
		if (!hasEnded(this.batch)) {
			throw new Problem(
				`The batch ${id} has not ended: its status is '${status}'`,
				"Wait until the operation 'Get' gives 'has_ended' as true, which can take up to 24 hours.",
				{ status },
			);
		}
	}

	/** A batch's own `endpoint` comes last: Azure leaves it empty, or takes it for any kind of request. */
	private assertForResponses(url: unknown): void {
		if (!url || /\/responses\b/.test(readText(url))) return;
		throw new Problem(
			`The batch ${this.batch.id} was made for ${readText(url)}, not for the Responses API`,
			"Download its 'output_file_id' with the resource 'File'.",
		);
	}

	private async hasOurFile(): Promise<boolean> {
		const file = await this.connection
			.send((client) => client.files.retrieve(this.batch.input_file_id))
			.catch((error: unknown) => {
				if (!isOfKind(error, 'not_found', 'forbidden', 'refused')) throw error;
			});
		return file?.filename === BATCH_FILE_NAME;
	}

	/** In a batch that was made elsewhere, the shape of an answer is the one that its request asked for. */
	private settingsFor(body: JsonRecord): Promise<Settings> {
		const format = this.options.structuredOutput ? undefined : recordOr(body.text).format;
		const { type, schema, strict } = recordOr(format);
		const written = type === 'json_schema' ? readText(schema) : '';
		const asked = written && {
			structuredOutput: { values: { define: 'schema', schema: written, strict } },
		};
		const settings =
			this.settings.get(written) ??
			readSettings(this.context, this.defaults, { ...this.options, ...asked });
		this.settings.set(written, settings);
		return settings;
	}

	private async waitFor(body: JsonRecord, line: number): Promise<PendingRequest> {
		const input = this.defaults.includeMessages ? body.input : [];
		const pending: HistoryItem[] =
			typeof input === 'string'
				? [{ role: 'user', content: input }]
				: recordsIn(input).map(asHistoryItem);
		await withFilesAsBinary(this.context, {}, pending);
		const thread = newThread({
			state: body.previous_response_id ? 'previousResponse' : 'replay',
			pending,
		});
		const tools = recordsIn(body.tools).map((tool) => pick(tool, 'type', 'name'));
		const request = { ...pick(body, 'model', 'max_output_tokens'), tools };
		return { line, thread, request, settings: await this.settingsFor(body) };
	}

	private async take(record: JsonRecord, hasRequests: boolean): Promise<void> {
		const id = readText(record.custom_id);
		if (this.outcomes.has(id) || (hasRequests && !this.waiting.has(id))) return;
		const echo = recordOr(readResultBody(record));
		const waiting = this.waiting.get(id) ?? (await this.waitFor(echo, this.outcomes.size));
		if (!hasRequests && this.defaults.includeMessages)
			waiting.thread = withWarnings(waiting.thread, [NO_INPUT]);
		const end = await this.replyTo(waiting, record).catch((error: unknown) =>
			this.failureOf(waiting, error),
		);
		this.settle(id, waiting, end);
	}

	private async replyTo(
		{ thread, request, settings }: PendingRequest,
		record: JsonRecord,
	): Promise<ItemState> {
		const { context, connection } = this;
		const response = readResultResponse(connection, record);
		const requestState = toRequestState(thread);
		const pricing = { model: stringOr(request.model), url: connection.baseUrl, isBatch: true };
		const reply = await toReply(context, connection, { response, request, pricing }, requestState);
		const cost = await meterReply(reply, settings, requestState);
		const raw = settings.includeResponse ? reply.raw() : undefined;
		const rules = {
			...NO_LOOP,
			format: settings.format,
			runningAs: reply.runningAs,
			response: raw,
		};
		return advance(
			{ at: 'asking', thread },
			{ kind: 'replied', ...reply, requestState, cost, rules },
		);
	}

	private failureOf({ thread }: PendingRequest, error: unknown): ItemState {
		if (!(error instanceof Problem)) throw error;
		return advance({ at: 'asking', thread }, { kind: 'failed', failure: toFailure(error) });
	}

	private settle(id: string, { line, settings }: PendingRequest, end: ItemState) {
		this.waiting.delete(id);
		const label = readCustomId(id, line, this.isOurs);
		if (end.at === 'failed')
			this.outcomes.set(id, { ...label, failure: failureWithWork(end, settings.includeMessages) });
		if (end.at === 'finishing')
			this.outcomes.set(id, {
				...label,
				item: asItem(finalItem(end.thread, end.answer, settings)),
			});
	}
}
