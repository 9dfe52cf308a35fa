import { readBoolean, recordOr, type JsonRecord } from './values';

/** All that the versions of Generation and Tool Calling differ in. */
export const defaultsAt = (version: number) => ({
	/** A list in 'Message' is history items, with their roles. */
	messageIsItems: version < 2,
	/** Results and errors hold the history. */
	includeMessages: version < 2,
	instructionsEachTurn: version < 2,
	addOutput: version >= 2,
	/** The item's images go with the message, unless 'Attach Input Files' is set. */
	attachImages: version >= 2,
	shapeRetries: version >= 2 ? 2 : 0,
	/** 'Structured Output' reads an example, and tidies an answer, as n8n's output parser does. */
	likeParser: version >= 2,
	/** An attached tool's input is the item with the arguments over it, as under the AI Agent. */
	toolsLikeAgent: version >= 2,
	/** The fallback model also takes over after a refused key or request. */
	alwaysFallBack: version >= 2,
	/** An MCP token goes to any address that has its label. */
	tokenFollowsLabel: version < 2,
	/** 'Include Input Fields' keeps a chat visitor's field that is named like one of the result's. */
	keepPostedResultFields: version < 2,
	/** A streaming chat is sent a tool's error, as n8n does it. */
	streamToolErrors: version < 2,
	/** Functions are nodes behind one output, and no list with an output for each. */
	functionsAreNodes: version >= 3,
	/** The Memory connector is always there, and a memory on it is used. */
	usesAttachedMemory: version >= 3,
	/** 'Tools From Input' is on where a Function Generator stands right before the node. */
	toolsFromGenerator: version >= 3,
	/** The arguments of a function that ends the loop stand in for the model's words. */
	showsEndingArguments: version < 3,
});

export type Defaults = ReturnType<typeof defaultsAt>;

/** The defaults of a node's version, overridden by the three options that take no expression. */
export function defaultsOf(node: { typeVersion: number; parameters: JsonRecord }): Defaults {
	const defaults = defaultsAt(node.typeVersion);
	const options = recordOr(node.parameters.options);
	const read = (
		name: 'messageIsItems' | 'includeMessages' | 'instructionsEachTurn',
		label: string,
	) => readBoolean(options[name], label) ?? defaults[name];
	return {
		...defaults,
		messageIsItems: read('messageIsItems', 'Message Is a List of Messages'),
		includeMessages: read('includeMessages', 'Include Messages'),
		instructionsEachTurn: read('instructionsEachTurn', 'Read Instructions on Every Turn'),
	};
}
