import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';

import { Problem } from '../../input/problem';
import {
	isBlank,
	isList,
	isRecord,
	readBoolean,
	readText,
	type JsonRecord,
} from '../../input/values';
import { isAnswer, type HistoryItem } from '../../messages/items';
import { readHistory } from '../../messages/readHistory';
import { partForBinary } from '../binary';
import { filesOf } from '../itemFiles';
import type { NodeParameters } from '../NodeParameters';

const isHistoryItem = (value: unknown) =>
	isRecord(value) &&
	(isAnswer(value) ||
		value.type === 'compaction' ||
		/^(user|assistant|developer|system)$/i.test(readText(value.role ?? value.Role ?? value.ROLE)));

const LOOKS_LIKE_HISTORY = /^\s*\[\s*\{[^]{0,200}?"role"\s*:/;

/** What a thread's first request holds: the earlier messages, the message and the item's files. */
export async function readFirstInput(
	context: IExecuteFunctions,
	parameters: NodeParameters,
	[item, itemIndex]: [INodeExecutionData, number],
): Promise<{ earlier: HistoryItem[]; items: HistoryItem[]; warnings: string[] }> {
	const warnings: string[] = [];
	const convert = (value: unknown, label: string) => {
		const history = readHistory(value, label);
		warnings.push(...history.warnings);
		return history.items;
	};
	const earlier = convert(parameters.get('options.history', itemIndex), 'Earlier Messages');
	const items: HistoryItem[] = [];
	const message = parameters.get('message', itemIndex);
	const parts: JsonRecord[] = [];

	// Text is never parsed: whoever types into a chat must not be able to write a developer message.
	if ([message].flat().some(isHistoryItem)) items.push(...convert(message, 'Message'));
	else if (!isBlank(message) && !(isList(message) && message.length === 0))
		parts.push({ type: 'input_text', text: readText(message) });
	if (typeof message === 'string' && LOOKS_LIKE_HISTORY.test(message)) {
		warnings.push(
			"'Message' looks like a saved history, but text is sent as text. Put a saved history in the option 'Earlier Messages'.",
		);
	}

	if (readBoolean(parameters.get('options.attachFiles', itemIndex), 'Attach Input Files')) {
		for (const binary of Object.values(filesOf(context, item)))
			parts.push(await partForBinary(context, binary));
	}
	const [first] = parts;
	if (first)
		items.push({
			role: 'user',
			content: parts.length === 1 && first.type === 'input_text' ? first.text : parts,
		});

	// With nothing new, a saved history would only get its last question answered a second time.
	const last = items.at(-1) ?? earlier.at(-1);
	if (first || (last && (!isBlank(message) || last.role !== 'assistant')))
		return { earlier, items, warnings };
	const fields = Object.keys(item.json).slice(0, 12).join(', ');
	throw new Problem(
		"'Message' is empty",
		`Type a message, or drag in the field that holds it.${fields && ` The input item has: ${fields}.`}`,
	);
}
