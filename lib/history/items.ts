import { recordsIn, stringOr, type JsonRecord } from '../input/values';
import type { HistoryItem, ItemOfType } from './itemTypes';

export type { ContentPart, HistoryItem, ItemOfType } from './itemTypes';

/**
 * The one cast from a record that came from a server, a store or the user. It checks and copies
 * nothing, so that unknown types and fields pass through.
 */
export const asHistoryItem = (record: JsonRecord): HistoryItem => record as HistoryItem;

/** Each item type that waits for the client, and the type of the item that holds its output. */
export const OUTPUT_TYPES = {
	function_call: 'function_call_output',
	custom_tool_call: 'custom_tool_call_output',
	mcp_approval_request: 'mcp_approval_response',
	computer_call: 'computer_call_output',
	shell_call: 'shell_call_output',
	local_shell_call: 'local_shell_call_output',
	apply_patch_call: 'apply_patch_call_output',
	tool_search_call: 'tool_search_output',
	video_read_call: 'video_read_call_output',
	video_metadata_call: 'video_metadata_call_output',
} as const;

export type CallType = keyof typeof OUTPUT_TYPES;
export type CallItem = ItemOfType<CallType>;

const outputTypes = new Set<unknown>(Object.values(OUTPUT_TYPES));

export const isCall = (item: JsonRecord): item is CallItem =>
	typeof item.type === 'string' &&
	Object.hasOwn(OUTPUT_TYPES, item.type) &&
	item.execution !== 'server';

export const isToolOutput = (item: JsonRecord): boolean =>
	outputTypes.has(item.type) && item.execution !== 'server';

/** The server's own search for a deferred tool, or what that found. */
export const isServerToolSearch = ({ type, execution }: JsonRecord): boolean =>
	(type === 'tool_search_call' || type === 'tool_search_output') && execution === 'server';

/** The ID that ties a call to its output, read from either of the two. */
export const callIdOf = (item: JsonRecord): string =>
	String(item.approval_request_id ?? item.call_id ?? item.id);

/** A message's first text. */
export const firstTextOf = ({ content }: JsonRecord = {}): string =>
	stringOr(content, stringOr(recordsIn(content).find((part) => part.text)?.text));

/** The calls that have no output yet. An ID may return in a later turn, so order matters. */
export function findOpenCalls(items: readonly JsonRecord[]): CallItem[] {
	const open = new Map<string, CallItem>();
	for (const item of items) {
		if (isCall(item)) open.set(callIdOf(item), item);
		else if (isToolOutput(item)) open.delete(callIdOf(item));
	}
	return [...open.values()];
}
