import type { OwnPrice } from '../cost/ownPrices';
import type { OutputFormat } from '../tools/structuredOutput';
import type { ToolChoice } from '../tools/toolChoice';
import type { Limits } from './limits';

/** How the agent treats one item. The host has parsed and checked every value. */
export interface AgentConfig {
	limits: Limits;
	toolChoice?: ToolChoice;
	/** The shape that the answer must have. */
	format?: OutputFormat;
	/** How often the model is asked again for an answer of that shape. */
	shapeRetries: number;
	/** Whether the arguments of a call that ends the loop may stand in for the model's words. */
	showsEndingArguments: boolean;
	/** Whether each reply is priced. A cost budget needs that. */
	countsCost: boolean;
	/** The user's own prices. Missing where they cannot be read, and no cost was asked for. */
	prices?: OwnPrice[];
	/** Whether listeners get the answer's text as it is written. */
	streamsText: boolean;
	/** Whether the item shows its turns and calls, as `trace` or `intermediateSteps`. */
	keepsTrace: boolean;
	/** Whether the item shows the provider's whole response. */
	includeResponse: boolean;
}
