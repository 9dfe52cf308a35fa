import type { HistoryItem } from './items';

/**
 * `items`, with each that `earlier` has too replaced by that one, since n8n saves a shared object once.
 * Two equal items of one history stay two objects.
 */
export function shareItems(items: HistoryItem[], earlier: readonly HistoryItem[]): HistoryItem[] {
	if (earlier.length === 0) return items;
	const unused = Map.groupBy(earlier, (item) => JSON.stringify(item));
	return items.map((item) => unused.get(JSON.stringify(item))?.pop() ?? item);
}
