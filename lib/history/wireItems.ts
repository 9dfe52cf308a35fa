import { readArguments } from '../input/exactJson';
import { tryParseJson } from '../input/json';
import { isRecord, recordOr, recordsIn, stringOr, type JsonRecord } from '../input/values';
import { asHistoryItem, isToolOutput, type HistoryItem } from './items';

function toWireItem(item: HistoryItem): HistoryItem {
	// The type is optional, but Azure Foundry refuses a message without it.
	if (!item.type && item.role) return { ...item, type: 'message' };
	if (item.type !== 'function_call') return item;
	// Servers that parse a replayed call refuse their own model's broken arguments.
	if (typeof item.arguments === 'string' && isRecord(tryParseJson(item.arguments))) return item;
	return { ...item, arguments: JSON.stringify(recordOr(readArguments(item.arguments)?.value)) };
}

const isTextPart = (part: JsonRecord) => part.type === 'input_text';

/** For a server whose tool results hold only text: their files follow in a user message. */
function withFilesApart(items: HistoryItem[]): HistoryItem[] {
	let moved: JsonRecord[] = [];
	return items.flatMap((item, index) => {
		if (!isToolOutput(item)) return [item];
		const takesParts = /^(function|custom_tool)_call_output$/.test(stringOr(item.type));
		const parts = takesParts ? recordsIn(item.output) : [];
		const files = parts.filter((part) => !isTextPart(part));
		const texts = parts.filter(isTextPart).map((part) => stringOr(part.text));
		if (files.length > 0) {
			texts.push('[The files of this result follow in the next message]');
			const text = `[Files from the result of the call ${stringOr(item.call_id)}, not from the user]`;
			moved.push({ type: 'input_text', text }, ...files);
		}
		const textOnly = parts.length > 0 ? asHistoryItem({ ...item, output: texts.join('\n') }) : item;
		if (moved.length === 0 || isToolOutput(items[index + 1] ?? {})) return [textOnly];
		const message = asHistoryItem({ type: 'message', role: 'user', content: moved });
		moved = [];
		return [textOnly, message];
	});
}

/**
 * A history as it goes on the wire. This changes only what no server minds, so that the same items
 * always give the same bytes. What only some servers refuse is changed once they have: see `HISTORY_REPAIRS`.
 */
export function toWireItems(items: readonly HistoryItem[], filesApart = false): HistoryItem[] {
	const fit = items.map(toWireItem);
	return filesApart ? withFilesApart(fit) : fit;
}
