import type { AIMessage, AIMessageChunk, BaseMessage } from '@langchain/core/messages';

import type { JsonRecord } from '../../input/values';
import type { FetchInterceptor } from './FetchInterceptor';

interface CallOptions {
	signal?: AbortSignal;
	[option: string]: unknown;
}

export interface Runnable {
	invoke(messages: BaseMessage[], options: CallOptions): Promise<AIMessage>;
	stream(messages: BaseMessage[], options: CallOptions): Promise<AsyncIterable<AIMessageChunk>>;
}

/** What we use of the LangChain chat models that n8n's sub-nodes supply. */
export type SuppliedModel = Runnable &
	JsonRecord & {
		_llmType(): string;
		bindTools?(tools: unknown[], options?: JsonRecord): Runnable;
	};

export interface FunctionSpec {
	name: string;
	description: string;
	parameters: JsonRecord;
}

export type ChatToolChoice = 'none' | 'required' | { name: string };

export interface InlineFile {
	mimeType: string;
	base64: string;
	fileName: string;
}

/** Where one vendor's client departs from what LangChain's common interface promises. */
export interface Dialect {
	/** The provider's ID in the price data, where the client's address does not tell. */
	provider?: string;
	tools(functions: FunctionSpec[]): unknown[];
	/** The call's `tool_choice`, or `undefined` where the client cannot send that one. */
	choice(choice: ChatToolChoice): unknown;
	/** A content block, or `undefined` where the client cannot send that kind of file. */
	file(file: InlineFile, model: SuppliedModel): JsonRecord | undefined;
	/** It has no `tool_choice`, and takes a history of calls without their tools. */
	dropsToolsForNone?: boolean;
	takesImageLinks?: boolean;
	takesFilesInResults?: boolean;
	/** It refuses a user's message right after a result. */
	needsReplyToResults?: boolean;
	/** Its client cannot send back the content blocks that it gave. */
	replaysTextOnly?: boolean;
	/** Its last chunk always says why the reply ended, so a stream without that was cut. */
	alwaysNamesEnd?: boolean;
	/** Each chunk that counts output tokens counts all of them so far. */
	countsOutputInFull?: boolean;
	/** Given a signal, its client streams, which loses the reason why the reply ended. */
	streamsWithSignal?: boolean;
	/** Call options that hold the answer to a schema, in a request without tools. */
	format?(schema: JsonRecord): JsonRecord;
	/** An assistant's message as it is sent, with the thinking that the client leaves out of it. */
	withReasoning?(message: JsonRecord, kept: JsonRecord): JsonRecord;
	/**
	 * Sets the model up for one attempt. `lacksThinking`: the loop's calls have no thinking from
	 * this model.
	 */
	prepare?(
		model: SuppliedModel,
		attempt: { interceptor: FetchInterceptor; lacksThinking: boolean },
	): void;
}
