import { isList, recordsIn, stringOr } from '../input/values';
import { asHistoryItem, isServerToolSearch, type HistoryItem } from './items';

const SERVER_BOUND = new Set<unknown>([
	'reasoning',
	'web_search_call',
	'file_search_call',
	'code_interpreter_call',
	'image_generation_call',
]);

export function withoutServerId<Item extends HistoryItem>(item: Item): Item {
	const copy = { ...item };
	delete copy.id;
	delete copy.status;
	return copy;
}

/**
 * The history without what only the server that wrote it can take back. The server pairs reasoning
 * with its siblings by their IDs, so where reasoning goes, those IDs must go too.
 */
export function detachFromServer(items: readonly HistoryItem[]): HistoryItem[] {
	return items.flatMap((item): HistoryItem[] => {
		if (SERVER_BOUND.has(item.type) || isServerToolSearch(item)) return [];
		if (item.type === 'mcp_call' && !item.approval_request_id) return [];
		if (item.type === 'function_call' || item.type === 'custom_tool_call')
			return [withoutServerId(item)];
		if (item.role !== 'assistant' || !isList(item.content)) return [item];
		const texts = recordsIn(item.content).map((part) => stringOr(part.text ?? part.refusal));
		return [asHistoryItem({ ...withoutServerId(item), content: texts.join('') })];
	});
}
