import type { JsonRecord } from '../input/values';

/** A function as it travels in an item's `tools` list: plain JSON, with the schema as written. */
export interface FunctionDefinition {
	type: 'function';
	name: string;
	description?: string;
	parameters: JsonRecord;
	/** `false` sends the schema as written. Otherwise it is made strict where that is possible. */
	strict?: boolean;
	/** Calling it ends the loop, and its arguments become `json_output`. Never sent to the model. */
	ends_loop?: boolean;
	/** How an OpenAPI operation's arguments become a request. Never sent to the model. */
	route?: JsonRecord;
	/** Further fields of the API's function tool, such as `defer_loading`, sent unchanged. */
	extra?: JsonRecord;
}

/** An item's `tools` list, split into our functions and tools that go to the API as they are. */
export interface ToolList {
	functions: FunctionDefinition[];
	others: JsonRecord[];
}

export type Checked = { ok: true; value: unknown } | { ok: false; error: string };

export interface PreparedSchema {
	/** What the API gets. */
	schema: JsonRecord;
	/** What values are checked against. */
	root: JsonRecord;
	strict: boolean;
	/** Why the schema could not be made strict, where the user did not ask for that. */
	warning?: string;
	/** Validates what the model wrote, and makes optional fields that came as null absent again. */
	check(value: unknown): Checked;
}
