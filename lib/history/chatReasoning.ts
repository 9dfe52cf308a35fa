import { tryParseJson } from '../input/json';
import { recordOr, stringOr, type JsonRecord } from '../input/values';
import type { HistoryItem } from './items';

const PREFIX = 'chat-model:';

/**
 * A reasoning item for what a chat model wants back with its turn, such as signed thinking. As
 * reasoning, it stays with its turn wherever a history is trimmed, saved or detached.
 */
export const chatReasoning = (owner: string, fields: JsonRecord, summary: string): HistoryItem => ({
	type: 'reasoning',
	summary: summary ? [{ type: 'summary_text', text: summary }] : [],
	encrypted_content: PREFIX + JSON.stringify({ owner, fields }),
});

/** The Responses API cannot read such an item. */
export const isChatReasoning = (item: HistoryItem): boolean =>
	item.type === 'reasoning' && stringOr(item.encrypted_content).startsWith(PREFIX);

/** What the item holds, if it is `owner`'s. No model can read another's. */
export function chatFieldsIn(item: HistoryItem, owner: string): JsonRecord | undefined {
	if (!isChatReasoning(item)) return undefined;
	const held = recordOr(tryParseJson(stringOr(item.encrypted_content).slice(PREFIX.length)));
	return held.owner === owner ? recordOr(held.fields) : undefined;
}
