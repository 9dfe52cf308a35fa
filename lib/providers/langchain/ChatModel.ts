import get from 'lodash/get';

import type { PricingContext } from '../../cost/price';
import { readText, recordOr, stringOr, type JsonRecord } from '../../input/values';
import { abortedOutput } from '../../tools/calls/toolOutputs';
import type { Model, ModelRequest, Reply } from '../model';
import { addWarning, type RequestState } from '../requestState';
import { chatFieldsIn } from '../../history/chatReasoning';
import type { HistoryItem } from '../../history/items';
import { addMissingOutputs } from '../../history/replay';
import type { RetryOptions } from '../responses/connection';
import { isOfKind, type ServerError } from '../errors/ServerError';
import type { ErrorFacts } from '../errors/readError';
import { parseResponse } from '../responses/parseResponse';
import { repairHistory } from '../repair';
import { leftoverWarning } from '../responses/respond';
import { withRetries } from '../errors/retry';
import type { Billing } from './billing';
import { runWithIdleTimeout } from './deadline';
import type { Dialect, SuppliedModel } from './dialect';
import { dialectOf } from './dialects';
import { toChatError } from './failure';
import { invoke } from './invoke';
import { toLangChain } from './messages';
import { toNonStrictSchema, bindModel } from './bindModel';
import { replayModesAfter, createReasoningWriter, type ReasoningReplayMode } from './reasoning';
import { toMessages } from './toMessages';
import { toResponse } from './toResponse';
import { FetchInterceptor } from './FetchInterceptor';

export interface ChatSetup extends RetryOptions {
	/** The sub-node's name. */
	node: string;
	/** Whose prices the sub-node's kind stands for. Several kinds share OpenAI's client. */
	provider?: string;
	stop?: AbortSignal;
	/** The schema of 'Structured Output', as the user wrote it. */
	answerSchema?: JsonRecord;
	/** Puts bytes in place of file references. */
	encode(items: HistoryItem[], warn: (warning: string) => void): Promise<HistoryItem[]>;
}

/** Where LangChain's clients keep their API keys and auth headers. */
const SECRET_PATHS = [
	'apiKey',
	'azureOpenAIApiKey',
	'clientConfig.defaultHeaders',
	'clientOptions.defaultHeaders',
	'client.config.headers',
];

const REPAIRABLE = ['stale_items', 'bad_file', 'open_call', 'orphan_result'] as const;

/** A model behind one of n8n's chat model sub-nodes. */
export class ChatModel implements Model {
	readonly name: string;
	readonly pricings: [PricingContext];
	private readonly dialect: Dialect;
	private readonly owner: string;

	constructor(
		private readonly model: SuppliedModel,
		private readonly setup: ChatSetup,
	) {
		this.dialect = dialectOf(model);
		this.name = readText(model.model ?? model.modelName).replace(/^models\//, '') || setup.node;
		this.owner = `${model._llmType()} ${this.name}`;
		const url = stringOr(get(model, 'clientConfig.baseURL') ?? model.apiUrl) || undefined;
		this.pricings = [{ model: this.name, provider: setup.provider ?? this.dialect.provider, url }];
	}

	async respond(requestState: RequestState, request: ModelRequest): Promise<Reply> {
		const { model, dialect, owner } = this;
		if (requestState.turn === 0) {
			requestState.pending = addMissingOutputs(requestState.pending, (call) => {
				addWarning(requestState, leftoverWarning(call));
				return abortedOutput(call);
			});
		}
		const message = await this.sendWithRepairs(requestState, request);
		const response = toResponse(message, { dialect, owner, maxTokens: model.maxTokens });
		const { warnings, ...parsed } = parseResponse(response, { tools: request.toolset.api });
		addWarning(requestState, ...warnings);
		const billed = message.billing as Billing | undefined;
		const tier = billed?.tier || stringOr(response.service_tier ?? model.service_tier);
		const pricing = { ...this.pricings[0], answeredAs: stringOr(response.model), tier };
		return { parsed, files: [], pricing, billed, raw: () => response };
	}

	/** An old signature or file in a stored history would otherwise block its session for good. */
	private async sendWithRepairs(
		requestState: RequestState,
		request: ModelRequest,
	): Promise<JsonRecord> {
		const { history, pending, warnings } = requestState;
		const tried = new Set<unknown>();
		for (;;) {
			try {
				return await this.sendWithReasoningFallback(requestState, request);
			} catch (error) {
				if (isOfKind(error, ...REPAIRABLE) && repairHistory(requestState, error, tried)) continue;
				if (tried.size > 0) Object.assign(requestState, { history, pending, warnings });
				throw error;
			}
		}
	}

	private async sendWithReasoningFallback(
		requestState: RequestState,
		request: ModelRequest,
	): Promise<JsonRecord> {
		try {
			return await this.send(requestState, request, 'own');
		} catch (error) {
			if (!isOfKind(error, 'refused', 'bad_item') || !this.dialect.withReasoning) throw error;
			const hasOwn = [...requestState.history, ...requestState.pending].some((item) =>
				chatFieldsIn(item, this.owner),
			);
			for (const replayMode of replayModesAfter(error.facts, hasOwn)) {
				const message = await this.send(requestState, request, replayMode).catch(
					(again: unknown) => {
						if (!isOfKind(again, 'refused', 'bad_item')) throw again;
					},
				);
				if (message) return message;
			}
			throw error;
		}
	}

	private async send(
		requestState: RequestState,
		request: ModelRequest,
		replayMode: ReasoningReplayMode,
	): Promise<JsonRecord> {
		const { model, dialect, owner, setup } = this;
		const warn = (warning: string) => addWarning(requestState, warning);
		const items = await setup.encode(requestState.history.concat(requestState.pending), warn);
		const schema =
			setup.answerSchema && (await toNonStrictSchema(setup.answerSchema, 'Structured Output'));
		const { runnable, options, rules } = await bindModel(model, dialect, request, schema);
		const instructions = [request.instructions, ...rules].filter(Boolean).join('\n\n');
		const plain = toMessages(instructions, items, { model, dialect, owner, warn });
		const messages = await toLangChain(plain);
		const reasoningFields = plain.flatMap(({ type, data }) =>
			type === 'ai' ? [recordOr(data.additional_kwargs)] : [],
		);
		const rewrite =
			dialect.withReasoning &&
			createReasoningWriter(reasoningFields, replayMode, dialect.withReasoning);
		const firstOfLoop = items[items.findLastIndex(({ role }) => role === 'user') + 1];
		const lacksThinking = firstOfLoop !== undefined && !chatFieldsIn(firstOfLoop, owner);

		const attempt = async (signal: AbortSignal, touch: () => void) => {
			const { stream: listener } = request;
			const interceptor = new FetchInterceptor(signal, rewrite);
			listener?.restart();
			dialect.prepare?.(model, { interceptor, lacksThinking });
			const onText =
				listener &&
				((text: string) => {
					touch();
					return listener.write(text);
				});
			const outcome = await invoke(runnable, { messages, options, interceptor, dialect, onText });
			if ('error' in outcome) throw this.toServerError(outcome.error);
			return outcome.message;
		};
		const { stop, timeoutMs, maxRetries } = setup;
		const timeoutMessage = `The server stayed silent for ${timeoutMs / 1000} seconds`;
		const onTimeout = () => this.toServerError({ message: timeoutMessage, code: 'timeout' });
		const attemptWithTimeout = () =>
			runWithIdleTimeout(attempt, { stop, timeoutMs, onTimeout }).catch((error: unknown) => {
				request.onAttemptFailed?.(error);
				throw error;
			});
		return await withRetries(attemptWithTimeout, { maxRetries, signal: stop });
	}

	private toServerError(facts: ErrorFacts): ServerError {
		const secrets = SECRET_PATHS.map((path): unknown => get(this.model, path))
			.flatMap((value) => (typeof value === 'string' ? value : Object.values(recordOr(value))))
			.map((value) => readText(value).replace(/^Bearer /, ''))
			.filter((secret) => secret.length >= 8);
		return toChatError(this.setup.node, facts, secrets);
	}
}
