import { recordsIn, stringOr, type JsonRecord } from '../input/values';

/**
 * One entry of a history, in the form of the Responses API. It stays an open record, because item
 * types that are newer than the SDK must pass through untouched.
 */
export type HistoryItem = JsonRecord;

/** Each item type that waits for the client, and the type of the item that answers it. */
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
export type CallItem = HistoryItem & { type: CallType };

const outputTypes = new Set<unknown>(Object.values(OUTPUT_TYPES));

export const isCall = (item: HistoryItem): item is CallItem =>
	typeof item.type === 'string' &&
	Object.hasOwn(OUTPUT_TYPES, item.type) &&
	item.execution !== 'server';

export const isToolOutput = (item: HistoryItem): boolean =>
	outputTypes.has(item.type) && item.execution !== 'server';

/** The server's own search for a deferred tool, or what that found. */
export const isServerToolSearch = ({ type, execution }: HistoryItem): boolean =>
	(type === 'tool_search_call' || type === 'tool_search_output') && execution === 'server';

/** The ID that ties a call to its answer, read from either of the two. */
export const callIdOf = (item: HistoryItem): string =>
	String(item.approval_request_id ?? item.call_id ?? item.id);

/** A message's first text. */
export const firstTextOf = ({ content }: HistoryItem = {}): string =>
	stringOr(content, stringOr(recordsIn(content).find((part) => part.text)?.text));

/** The calls that have no answer yet. An ID may return in a later turn, so order matters. */
export function findOpenCalls(items: readonly HistoryItem[]): CallItem[] {
	const open = new Map<string, CallItem>();
	for (const item of items) {
		if (isCall(item)) open.set(callIdOf(item), item);
		else if (isToolOutput(item)) open.delete(callIdOf(item));
	}
	return [...open.values()];
}
