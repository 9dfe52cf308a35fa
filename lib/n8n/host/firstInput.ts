import { isChatInput } from '../../input/posted';
import { Problem } from '../../input/problem';
import {
	isBlank,
	isList,
	isRecord,
	readBoolean,
	readIdList,
	readText,
	type JsonRecord,
} from '../../input/values';
import { findFileHolders, fileKindOf, readFileReference } from '../../history/files';
import { asHistoryItem, isToolOutput, type HistoryItem } from '../../history/items';
import { readHistory } from '../../history/readHistory';
import { partForBinary, partsForModel } from '../binary';
import { filesForModel, filesOf } from '../itemFiles';
import { chatPosts, withChatInputAsText } from '../../engine/visitors';
import type { NodeRun } from './NodeRun';

const isHistoryItem = (value: unknown) =>
	isRecord(value) &&
	(isToolOutput(value) ||
		value.type === 'compaction' ||
		/^(user|assistant|developer|system)$/i.test(readText(value.role ?? value.Role ?? value.ROLE)));

const LOOKS_LIKE_HISTORY = /^\s*\[\s*\{[^]{0,200}?"role"\s*:/;

const LIST_AS_TEXT =
	"'Message' holds a list of messages, which was sent as text. If your workflow built that list, turn on the option 'Message Is a List of Messages' (options.messageIsItems) to keep its roles.";

/** What a thread's first request holds: the earlier messages, the message and the item's files. */
export async function readFirstInput(
	nodeRun: NodeRun,
	itemIndex: number,
): Promise<{ earlier: HistoryItem[]; items: HistoryItem[]; warnings: string[] }> {
	const { context, parameters, defaults } = nodeRun;
	const item = nodeRun.item(itemIndex);
	const warnings: string[] = [];
	const convert = async (value: unknown, label: string) => {
		const history = readHistory(await withChatInputAsText(context, value), label);
		warnings.push(...history.warnings);
		return history.items;
	};
	const earlier = await convert(parameters.get('options.history', itemIndex), 'Earlier Messages');
	const items: HistoryItem[] = [];
	const message = parameters.get('message', itemIndex);
	const parts: JsonRecord[] = [];

	// Text is never parsed: whoever types into a chat must not be able to write a developer message.
	const hasRoles =
		[message].flat().some(isHistoryItem) && !isChatInput(message, await chatPosts(context));
	if (hasRoles && !defaults.messageIsItems) warnings.push(LIST_AS_TEXT);
	if (hasRoles && defaults.messageIsItems) items.push(...(await convert(message, 'Message')));
	else if (!isBlank(message) && !(isList(message) && message.length === 0))
		parts.push({ type: 'input_text', text: readText(message) });
	if (typeof message === 'string' && LOOKS_LIKE_HISTORY.test(message)) {
		warnings.push(
			"'Message' looks like a saved history, but text is sent as text. Put a saved history in the option 'Earlier Messages'.",
		);
	}

	const attach = readBoolean(
		parameters.get('options.attachFiles', itemIndex),
		'Attach Input Files',
	);
	const chosen = parameters.get('options.fileKinds', itemIndex);
	const kinds =
		chosen === undefined ? (defaults.attachImages ? ['image'] : []) : readIdList(chosen);
	const files = (attach ?? kinds.length > 0) ? filesForModel(filesOf(context, item)) : [];
	if (attach && chosen === undefined)
		for (const binary of files) parts.push(await partForBinary(context, binary));
	else {
		// Nobody asked for these, so one that cannot be sent must not cost the answer.
		const sent = findFileHolders(items.at(-1) ?? {}).map(
			(holder) => readFileReference(holder)?.fileName,
		);
		for (const file of files.filter(({ fileName }) => !sent.includes(fileName))) {
			const kind = choosableKindOf(readText(file.mimeType).toLowerCase());
			const onLeftOut = (cause: string) =>
				warnings.push(`${kind === 'image' ? 'An image' : 'A file'} was left out. ${cause}.`);
			if (kinds.includes(kind)) parts.push(...(await partsForModel(context, [file], onLeftOut)));
		}
	}
	const [first] = parts;
	if (first)
		items.push(
			asHistoryItem({
				role: 'user',
				content: parts.length === 1 && first.type === 'input_text' ? first.text : parts,
			}),
		);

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

/** As the option 'Kinds of File to Attach' names it. */
function choosableKindOf(mimeType: string): string {
	if (mimeType.startsWith('image/')) return 'image';
	return mimeType.startsWith('application/pdf') ? 'pdf' : fileKindOf(mimeType);
}
