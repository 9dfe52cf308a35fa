import { readBoolean, recordOr, type JsonRecord } from './values';

/** All that the versions of Generation and Tool Calling differ in. */
export interface Defaults {
	/** A list in 'Message' is history items, with their roles. */
	messageIsItems: boolean;
	/** Results and errors hold the history. */
	includeMessages: boolean;
	instructionsEachTurn: boolean;
	addOutput: boolean;
	/** The item's images go with the message, unless 'Attach Input Files' is set. */
	attachImages: boolean;
	shapeRetries: number;
	/** The fallback model also takes over after a refused key or request. */
	alwaysFallBack: boolean;
	/** An MCP token goes to any address that has its label. */
	tokenFollowsLabel: boolean;
	/** 'Include Input Fields' keeps a chat visitor's field that is named like one of the result's. */
	keepPostedResultFields: boolean;
	/** A streaming chat is sent a tool's error, as n8n does it. */
	streamToolErrors: boolean;
}

const VERSION_1: Defaults = {
	messageIsItems: true,
	includeMessages: true,
	instructionsEachTurn: true,
	addOutput: false,
	attachImages: false,
	shapeRetries: 0,
	alwaysFallBack: false,
	tokenFollowsLabel: true,
	keepPostedResultFields: true,
	streamToolErrors: true,
};

const VERSION_2: Defaults = {
	messageIsItems: false,
	includeMessages: false,
	instructionsEachTurn: false,
	addOutput: true,
	attachImages: true,
	shapeRetries: 2,
	alwaysFallBack: true,
	tokenFollowsLabel: false,
	keepPostedResultFields: false,
	streamToolErrors: false,
};

/** The defaults of a node's version, under its three switches that take no expression. */
export function defaultsOf({
	typeVersion,
	parameters,
}: {
	typeVersion: number;
	parameters: JsonRecord;
}): Defaults {
	const defaults = typeVersion >= 2 ? VERSION_2 : VERSION_1;
	const options = recordOr(parameters.options);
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
