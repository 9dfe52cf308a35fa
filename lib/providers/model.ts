import type { PricingContext } from '../cost/price';
import type { Usage } from '../cost/usage';
import type { JsonRecord } from '../input/values';
import type { Toolset } from '../tools/calls/plan';
import type { ParsedResponse } from './parsedResponse';
import type { RequestState } from './requestState';

/** Takes the answer's text as it is written. */
export interface TextStream {
	write: (text: string) => Promise<void>;
	/** Another attempt begins, so the text starts again. */
	restart(): void;
}

export interface ModelRequest {
	instructions: string;
	toolset: Toolset;
	/** In the form of the Responses API. */
	toolChoice?: unknown;
	stream?: TextStream;
	/** Hears of each attempt that fails, whether or not another follows. */
	onAttemptFailed?: (error: unknown) => void;
}

export interface Reply {
	parsed: ParsedResponse;
	/** Images and files that the model made, as n8n binary data. */
	files: object[];
	pricing: PricingContext;
	/** What the server sent for its bill, where `parsed` lacks some of it. */
	billed?: { usage: Partial<Usage>; output: JsonRecord[] };
	/** The status of a background response that has not ended. */
	runningAs?: string;
	/** The provider's whole response, without secrets. */
	raw(): JsonRecord;
}

/** All that the loop knows of a model. Histories are Responses items, whoever answers. */
export interface Model {
	readonly name: string;
	/** One for each model that may answer, so that a budget is checked before any is asked. */
	readonly pricings: PricingContext[];
	/**
	 * Gets the reply to what is pending, with retries. Even where it throws, it may have saved in
	 * `requestState` a new conversation, a repaired history or a warning.
	 */
	respond(requestState: RequestState, request: ModelRequest): Promise<Reply>;
}
